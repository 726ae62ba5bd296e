"""Frank-Wolfe with exact line search, and its conjugate and bi-conjugate forms.

The conjugate directions follow Mitradjieva and Lindberg, Transportation Science 47 (2013).
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import Graph, Trips, every
from esndp_problem.equilibrium.links import N_TOTALS, SHORTEST, line_search, relative_gap, set_flows
from esndp_problem.equilibrium.records import Indices, Share
from esndp_problem.equilibrium.routes import RouteSet
from esndp_problem.equilibrium.trees import Trees, grow, make_trees, trace
from esndp_problem.model.arrays import Floats

_MOST_OLD_WEIGHT = 1e5  # A target made almost wholly of old ones would jam the method.
_LINE_TOLERANCE = 1e-10  # Directions are conjugate only after an exact line search.
_SHORTEST_STEP = 1e-12  # After a shorter one, the old directions are forgotten.


class _State(NamedTuple):
    loads: Floats  # [block, link]: all trips on their shortest routes.
    targets: Floats  # [age, link]: the flows aimed at now, last time and the time before.
    memory: Floats  # The last step's length, and how many earlier targets are usable.
    depth: int  # How many earlier directions a new one is conjugate to.


@leaf
def _load_block(
    trees: Trees, graph: Graph, trips: Trips, block: int, load: Floats, room: Indices
) -> float:
    for a in range(len(load)):
        load[a] = 0.0
    shortest = 0.0
    for pair in range(trips.first[block], trips.first[block + 1]):
        if trees.distance[trips.destination[pair], trips.lane[pair]] == np.inf:
            return np.inf
        cost = 0.0
        for a in room[: trace(trees, graph, trips, block, pair, room)]:
            load[a] += trips.volume[pair]
            cost += trees.cost[a]
        shortest += cost * trips.volume[pair]
    return shortest


@kernel
def _all_or_nothing(
    graph: Graph, trips: Trips, links: LinkStates, loads: Floats, totals: Floats, share: Share
) -> None:
    trees, room = make_trees(graph, trips, links), np.empty(graph.n_nodes, np.uint32)
    for block in range(*share):
        grow(trees, graph, trips, links, block)
        totals[block, SHORTEST] = _load_block(trees, graph, trips, block, loads[block], room)


@leaf
def _conjugate_weights(links: LinkStates, state: _State) -> tuple[float, float]:
    """The weights of the last two targets, beside 1 for the all-or-nothing flows."""
    new, last, older = state.targets[0], state.targets[1], state.targets[2]
    length, usable = state.memory[0], state.memory[1]
    if usable == 0:
        return 0.0, 0.0
    last_new = last_last = older_new = older_older = 0.0
    for a in range(len(links)):
        flow, slope = links[a].flow, links[a].slope
        last_new += (last[a] - flow) * slope * (new[a] - flow)
        last_last += (last[a] - flow) ** 2 * slope
        before = length * last[a] + (1 - length) * older[a] - flow
        older_new += before * slope * (new[a] - flow)
        older_older += before * slope * (older[a] - last[a])
    second = max(0.0, -older_new / older_older) if usable == 2 and older_older != 0.0 else 0.0
    first = max(0.0, -last_new / last_last + second * length / (1 - length))
    return (first, second) if first + second < _MOST_OLD_WEIGHT else (0.0, 0.0)


@kernel
def _improve(links: LinkStates, state: _State) -> None:
    targets = state.targets
    for a in range(len(links)):
        targets[2, a], targets[1, a], targets[0, a] = targets[1, a], targets[0, a], 0.0
    for block in range(len(state.loads)):
        for a in range(len(links)):
            targets[0, a] += state.loads[block, a]
    first, second = _conjugate_weights(links, state)
    for a in range(len(links)):
        mixed = targets[0, a] + first * targets[1, a] + second * targets[2, a]
        targets[0, a] = mixed / (1 + first + second)
        links[a].change = targets[0, a] - links[a].flow
    length = line_search(links, _LINE_TOLERANCE, 0.0)
    state.memory[0] = length
    state.memory[1] = min(state.memory[1] + 1, state.depth) if _SHORTEST_STEP < length < 1.0 else 0


@kernel
def _iterate(
    graph: Graph, trips: Trips, links: LinkStates, state: _State, target: float, most: int
) -> tuple[float, int]:
    totals, done = np.zeros((len(state.loads), N_TOTALS)), 0
    while True:
        _all_or_nothing(graph, trips, links, state.loads, totals, every(len(state.loads)))
        gap = relative_gap(links, totals)
        if gap <= target or gap == np.inf or done == most:
            return gap, done
        _improve(links, state)
        done += 1


class FrankWolfe:
    """A solve in progress, with directions conjugate to `depth` earlier ones."""

    stride = 500
    most_iterations = 20_000
    routes: RouteSet | None = None

    def __init__(self, graph: Graph, trips: Trips, links: LinkStates, depth: int) -> None:
        self._bundles = (graph, trips, links)
        self.trips, self.links = trips, links
        loads = np.zeros((len(trips.origin), len(links)))
        self._state = _State(loads, np.zeros((3, len(links))), np.zeros(2), depth)

    def start_cold(self) -> None:
        """Nothing to prepare: the method keeps no routes."""

    def start_from(self, routes: RouteSet | None) -> None:
        """The flows that the links carry are all it needs."""

    def search(self, totals: Floats, share: Share) -> None:
        _all_or_nothing(*self._bundles, self._state.loads, totals, share)

    def load(self) -> None:
        set_flows(self.links, self._state.loads.sum(axis=0))

    def improve(self, gap: float, target: float) -> None:
        _improve(self.links, self._state)

    def iterate(self, target: float, most: int) -> tuple[float, int]:
        return _iterate(*self._bundles, self._state, target, most)

    def refresh(self) -> None:
        """Nothing to clear: each step mixes feasible flows."""
