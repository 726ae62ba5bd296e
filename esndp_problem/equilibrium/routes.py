"""Each pair's routes, stored block by block, and the search for shorter ones."""

from collections.abc import MutableSequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numba.typed import List

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import Graph, Trips
from esndp_problem.equilibrium.links import MISPLACED, SHORTEST, SPENT, set_flow
from esndp_problem.equilibrium.records import (
    Indices,
    Keys,
    Share,
    int64,
)
from esndp_problem.equilibrium.trees import Trees, grow, make_trees, trace
from esndp_problem.model.arrays import Flags, Floats

_ROUNDING = 2e-15  # Two sums of the same costs, in different orders, may differ by this share.


class Routes(NamedTuple):
    """A block's routes. Only `flow` is ever changed in place, so copies share the rest."""

    first: Indices  # The block's pair p has the routes `first[p]:first[p + 1]`.
    start: Indices  # Route r has the links `link[start[r]:start[r + 1]]`, last link first.
    link: Indices
    key: Keys
    flow: Floats


RouteSet: TypeAlias = MutableSequence[Routes]  # Numba's typed list, with an entry for each block.


@step
def _allocate(n_pairs: int, n_routes: int, n_links: int) -> Routes:
    first, start = np.empty(n_pairs + 1, np.uint32), np.empty(n_routes + 1, np.uint32)
    first[:] = 0
    start[0] = 0
    link = np.empty(n_links, np.uint32)
    return Routes(first, start, link, np.empty(n_routes, np.uint64), np.empty(n_routes))


@kernel
def no_routes(trips: Trips) -> RouteSet:
    blocks: RouteSet = List()
    for block in range(len(trips.origin)):
        blocks.append(_allocate(trips.first[block + 1] - trips.first[block], 0, 0))
    return blocks


@kernel
def copy_routes(blocks: RouteSet) -> RouteSet:
    copies: RouteSet = List()
    for block in range(len(blocks)):
        old = blocks[block]
        copies.append(Routes(old.first, old.start, old.link, old.key, old.flow.copy()))
    return copies


@leaf
def sum_along(routes: Routes, r: int, values: Floats) -> float:
    total = 0.0
    for i in range(routes.start[r], routes.start[r + 1]):
        total += values[routes.link[i]]
    return total


@leaf
def add_along(routes: Routes, r: int, values: Floats, amount: float) -> None:
    for i in range(routes.start[r], routes.start[r + 1]):
        values[routes.link[i]] += amount


@leaf
def _add_flows(routes: Routes, flows: Floats) -> None:
    for r in range(len(routes.flow)):
        add_along(routes, r, flows, routes.flow[r])


@kernel
def class_flows(blocks: RouteSet, trips: Trips) -> Floats:
    """[class, link], in cars."""
    flows = np.zeros(trips.surcharge.shape)
    for block in range(len(blocks)):
        _add_flows(blocks[block], flows[trips.vehicle_class[block]])
    return flows


@kernel
def load_routes(blocks: RouteSet, links: LinkStates) -> None:
    """Set the links' flows to the sum of the routes' flows."""
    flows = np.empty(len(links))
    flows[:] = 0.0
    for block in range(len(blocks)):
        _add_flows(blocks[block], flows)
    for a in range(len(links)):
        set_flow(links[a], flows[a])


@leaf
def _review(
    routes: Routes, trees: Trees, trips: Trips, offset: int, keep: Flags, lacks: Flags
) -> tuple[float, float, int]:
    """Mark the routes to keep and the pairs that lack their shortest route.

    Returns the cost of the block's trips on their shortest routes and on their present ones, and
    how many pairs lack one.
    """
    shortest, spent, n_lacking = 0.0, 0.0, 0
    for p in range(len(lacks)):
        pair = np.uint64(offset + p)
        least = trees.distance[trips.destination[pair], trips.lane[pair]]
        best = np.inf
        for r in range(routes.first[p], routes.first[p + 1]):
            cost = sum_along(routes, r, trees.cost)
            best, spent = min(best, cost), spent + cost * routes.flow[r]
            keep[r] = (routes.flow[r] > 0.0) | (cost <= least * (1.0 + 2 * _ROUNDING))
        shortest += min(least, best) * trips.volume[pair]
        lacks[p] = least < best * (1.0 - _ROUNDING)
        n_lacking += lacks[p]
    return shortest, spent, n_lacking


@leaf
def _key(graph: Graph, route: Indices) -> np.uint64:
    key = np.uint64(0)
    for a in route:
        key += graph.key[a]
    return key


@leaf
def _copy_links(new: Routes, old: Routes, r: int, begin: int, end: int) -> None:
    """Copy the links of the old routes `begin:end`, which have been written up to route `r`."""
    length = old.start[end] - old.start[begin]
    target, source = new.link[new.start[r] - length :], old.link[old.start[begin] :]
    for i in range(length):
        target[i] = source[i]


@leaf
def _rewrite(
    new: Routes,
    old: Routes,
    graph: Graph,
    trips: Trips,
    trees: Trees,
    block: int,
    marks: tuple[Flags, Flags],
) -> int:
    """Write the kept routes and the lacking ones. Returns their number, or -1 for no room."""
    keep, lacks = marks
    r = uncopied = int64(0)
    for p in range(len(lacks)):
        for source in range(int64(old.first[p]), int64(old.first[p + 1])):
            if keep[source]:
                new.start[r + 1] = new.start[r] + old.start[source + 1] - old.start[source]
                new.key[r], new.flow[r] = old.key[source], old.flow[source]
                r += 1
            else:
                _copy_links(new, old, r, uncopied, source)
                uncopied = source + 1
        if lacks[p]:
            _copy_links(new, old, r, uncopied, int64(old.first[p + 1]))
            uncopied = int64(old.first[p + 1])
            if new.start[r] + graph.n_nodes + len(old.link) - old.start[uncopied] > len(new.link):
                return -1
            pair = trips.first[block] + p
            room = new.link[new.start[r] :]
            length = trace(trees, graph, trips, block, pair, room)
            new.start[r + 1], new.key[r] = new.start[r] + length, _key(graph, room[:length])
            new.flow[r] = trips.volume[pair] if r == new.first[p] else 0.0
            r += 1
        new.first[p + 1] = r
    _copy_links(new, old, r, uncopied, len(old.flow))
    return r


@step
def _renew(
    old: Routes, graph: Graph, trips: Trips, trees: Trees, block: int, totals: Floats
) -> Routes:
    n_pairs = len(old.first) - 1
    keep, lacks = np.empty(len(old.flow), np.bool_), np.empty(n_pairs, np.bool_)
    totals[SHORTEST], spent, n_lacking = _review(old, trees, trips, trips.first[block], keep, lacks)
    totals[SPENT] = spent if len(trips.surcharge) else 0.0
    if n_lacking == 0:
        return old
    typical = len(old.link) / len(old.flow) if len(old.flow) else graph.n_nodes**0.5
    room = int(1.5 * typical * n_lacking) + graph.n_nodes
    while True:
        new = _allocate(n_pairs, len(old.flow) + n_lacking, len(old.link) + room)
        n = _rewrite(new, old, graph, trips, trees, block, (keep, lacks))
        if n >= 0:
            link = new.link[: new.start[n]]
            return Routes(new.first, new.start[: n + 1], link, new.key[:n], new.flow[:n])
        room *= 2


@leaf
def _misplaced(trees: Trees, trips: Trips, block: int) -> float:
    """The surplus that is lost by trips too many or too few: a triangle under each demand curve."""
    elasticity, _, _, worth = trips.curves
    if not len(worth) or elasticity[block] == 0.0:
        return 0.0
    total = 0.0
    for pair in range(trips.first[block], trips.first[block + 1]):
        if worth[pair] > 0.0:
            least = trees.distance[trips.destination[pair], trips.lane[pair]]
            total += trips.volume[pair] * (least - worth[pair]) ** 2 / worth[pair]
    return float(-0.5 * elasticity[block] * total)


@kernel
def survey(
    graph: Graph,
    trips: Trips,
    links: LinkStates,
    blocks: RouteSet,
    totals: Floats,
    share: Share,
) -> None:
    """Give each pair its shortest route, and note each block's totals."""
    trees = make_trees(graph, trips, links)
    for block in range(share[0], len(blocks), share[1]):
        grow(trees, graph, trips, links, block)
        totals[block, MISPLACED] = _misplaced(trees, trips, block)
        blocks[block] = _renew(blocks[block], graph, trips, trees, block, totals[block])
