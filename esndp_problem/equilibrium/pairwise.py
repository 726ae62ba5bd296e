"""Path equilibration: look for shorter routes, balance the known ones, and repeat."""

import numpy as np

from esndp_problem.equilibrium.balancing import balance
from esndp_problem.equilibrium.compiling import kernel
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import Graph, Trips
from esndp_problem.equilibrium.links import relative_gap, set_flows, total_cost
from esndp_problem.equilibrium.records import Share, int64
from esndp_problem.equilibrium.routes import (
    RouteSet,
    copy_routes,
    load_routes,
    no_routes,
    survey,
)
from esndp_problem.equilibrium.swaps import pool_swaps, share_shifts
from esndp_problem.model.arrays import Floats

# Flows on nearly empty links hardly show in the gap, yet they make noise. So the last rounds go
# well beyond the target, which costs little once Newton steps converge.
_BEYOND_TARGET, _FINE_TARGET, _BEYOND_FINE_TARGET = 0.2, 1e-10, 1e-4
# The share of the gap that a round leaves. Less saves rounds, but only if no new route is found.
_REDUCTION, _REDUCTION_PER_GAP = 0.04, 1000
_ROUNDING = 1e-17


@kernel
def _improve(blocks: RouteSet, links: LinkStates, gap: float, target: float) -> None:
    """Balance the known routes, more exactly as the gap falls and new routes grow rare."""
    enough = target * (_BEYOND_TARGET if target > _FINE_TARGET else _BEYOND_FINE_TARGET)
    this_round = gap * min(_REDUCTION, gap * _REDUCTION_PER_GAP)
    tolerance = max(enough, this_round, _ROUNDING) * total_cost(links)
    swaps = pool_swaps(blocks, len(links))
    balance(swaps, links, tolerance)
    share_shifts(swaps, blocks)


@kernel
def _iterate(
    graph: Graph, trips: Trips, links: LinkStates, blocks: RouteSet, target: float, most: int
) -> tuple[float, int]:
    shortest, done = np.empty(len(blocks)), 0
    while True:
        survey(graph, trips, links, blocks, shortest, (int64(0), int64(1)))
        gap = relative_gap(links, shortest)
        if gap <= target or gap == np.inf or done == most:
            return gap, done
        _improve(blocks, links, gap, target)
        done += 1


class Pairwise:
    """A solve in progress by pairwise steps."""

    stride = 12
    most_iterations = 1000

    def __init__(self, graph: Graph, trips: Trips, links: LinkStates) -> None:
        self._bundles = (graph, trips, links)
        self.links = links
        self.routes: RouteSet

    def start_cold(self) -> None:
        self.routes = no_routes(self._bundles[1])

    def start_from(self, flows: Floats, routes: RouteSet | None) -> None:
        assert routes is not None
        set_flows(self.links, flows)
        self.routes = copy_routes(routes)

    def search(self, shortest: Floats, share: Share) -> None:
        survey(*self._bundles, self.routes, shortest, share)

    def load(self) -> None:
        load_routes(self.routes, self.links)

    def improve(self, gap: float, target: float) -> None:
        _improve(self.routes, self.links, gap, target)

    def iterate(self, target: float, most: int) -> tuple[float, int]:
        return _iterate(*self._bundles, self.routes, target, most)

    def refresh(self) -> None:
        """Clear the rounding errors that link flows gather from many small steps."""
        self.load()
