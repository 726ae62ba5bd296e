"""Shortest-path trees from a block of origins at once, a few vector instructions an arc."""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import LANES, Graph, Trips
from esndp_problem.equilibrium.links import total_cost
from esndp_problem.equilibrium.records import Indices
from esndp_problem.equilibrium.relaxing import relax
from esndp_problem.model.arrays import Floats, Integers

# A share of a trip's cost. So much on free links nearly always keeps cycles out of the trees.
_LEAST_COST = 1e-14


class Trees(NamedTuple):
    """One thread's room for searching at the present link costs."""

    distance: Floats  # [node, lane]
    entry: Indices  # [node, lane]: the last link of the shortest route.
    reached: Indices  # By node: the pass in which it last came nearer in any lane, or 0.
    cost: Floats  # By link; denser than the records.
    arc_cost: Floats
    arc_entry: Indices  # The last link of the arc's shortest route.
    priced_for: Integers  # Holds the class whose costs these are.
    floor: float  # The least cost of an arc.


@leaf
def _price_arcs(trees: Trees, graph: Graph, links: LinkStates, surcharge: Floats) -> None:
    cost, entry = trees.arc_cost, trees.arc_entry
    for arc in range(len(cost)):
        cost[arc] = np.inf
    for a in range(len(links)):
        own = links[a].cost + (surcharge[trees.priced_for[0], a] if len(surcharge) else 0.0)
        trees.cost[a] = own
        arc = graph.hierarchy.arc_of_link[a]
        if max(own, trees.floor) < cost[arc]:
            cost[arc], entry[arc] = max(own, trees.floor), a
    triangles = graph.hierarchy.triangles
    for t in range(len(triangles)):
        second, shortcut = triangles[t, 1], triangles[t, 2]
        through = cost[triangles[t, 0]] + cost[second]
        entry[shortcut] = entry[second if through < cost[shortcut] else shortcut]
        cost[shortcut] = min(through, cost[shortcut])


@leaf
def _typical_trip_cost(trips: Trips, links: LinkStates) -> float:
    """The mean trip's cost; before any flow is loaded, a generous guess at it."""
    loaded, unloaded = total_cost(links) / trips.total, 0.0
    for a in range(len(links)):
        if links[a].cost < np.inf:
            unloaded += links[a].cost
    return loaded if loaded > 0.0 else unloaded / len(links) ** 0.5


@step
def make_trees(graph: Graph, trips: Trips, links: LinkStates) -> Trees:
    n_arcs = len(graph.hierarchy.arcs)
    trees = Trees(
        np.empty((graph.n_nodes, LANES)),
        np.empty((graph.n_nodes, LANES), np.uint32),
        np.empty(graph.n_nodes, np.uint32),
        np.empty(len(links)),
        np.empty(n_arcs),
        np.empty(n_arcs, np.uint32),
        np.empty(1, np.int64),
        _LEAST_COST * _typical_trip_cost(trips, links),
    )
    trees.priced_for[0] = -1
    return trees


@leaf
def _plant(trees: Trees, origins: Indices) -> None:
    for node in range(len(trees.reached)):
        trees.reached[node] = 0
        for lane in range(LANES):
            trees.distance[node, lane] = np.inf
    for lane in range(LANES):
        trees.distance[origins[lane], lane] = 0.0
        trees.reached[origins[lane]] = 1


@leaf
def grow_from(
    trees: Trees, graph: Graph, trips: Trips, links: LinkStates, own: int, origins: Indices
) -> None:
    """Find the shortest routes of the class `own` from an origin in each lane to every node."""
    if trees.priced_for[0] != own:
        trees.priced_for[0] = own
        _price_arcs(trees, graph, links, trips.surcharge)
    _plant(trees, origins)
    distance, entry, reached, _, cost, last, _, _ = trees
    _, _, arcs, n_rising, n_core = graph.hierarchy
    for i in range(np.uint32(n_rising)):
        if reached[arcs[i, 0]]:
            reached[arcs[i, 1]] = 1
            relax(distance, entry, arcs[i, 0], arcs[i, 1], cost[i], last[i])
    now, latest = 1, 1
    while latest >= now:  # An arc is relaxed only if its tail came nearer in this pass or the last.
        now += 1
        for nth in range(np.uint32(n_core)):
            k = np.uint32(n_rising + (n_core - 1 - nth if now % 2 else nth))
            tail, head = arcs[k, 0], arcs[k, 1]
            if reached[tail] >= now - 1 and relax(distance, entry, tail, head, cost[k], last[k]):
                reached[head] = latest = now
    for i in range(np.uint32(n_rising + n_core), np.uint32(len(arcs))):
        relax(distance, entry, arcs[i, 0], arcs[i, 1], cost[i], last[i])


@leaf
def grow(trees: Trees, graph: Graph, trips: Trips, links: LinkStates, block: int) -> None:
    grow_from(trees, graph, trips, links, trips.vehicle_class[block], trips.origin[block])


@leaf
def grow_without_shortcuts(trees: Trees, graph: Graph, origins: Indices) -> None:
    """The slow way, after Bellman and Ford, whose trees never hold a cycle.

    Shortcuts settle ties separately, so `grow` may lead round a cycle that costs nothing.
    """
    _plant(trees, origins)
    changed = True
    while changed:
        changed = False
        for a in range(np.uint32(len(trees.cost))):
            tail, head = graph.tail[a], graph.head[a]
            changed |= relax(trees.distance, trees.entry, tail, head, trees.cost[a], a)


@leaf
def trace(trees: Trees, graph: Graph, trips: Trips, block: int, pair: int, out: Indices) -> int:
    """Write a pair's shortest route in `out`, last link first, and return its length.

    `out` needs a place for each node.
    """
    lane = trips.lane[pair]
    origin = trips.origin[block, lane]
    while True:
        node = trips.destination[pair]
        for i in range(np.uint32(graph.n_nodes)):
            out[i] = trees.entry[node, lane]
            node = graph.tail[out[i]]
            if node == origin:
                return i + 1
        grow_without_shortcuts(trees, graph, trips.origin[block])


@kernel
def shortest_costs(graph: Graph, trips: Trips, links: LinkStates) -> Floats:
    """Each pair's least route cost, in the caller's order; infinite if it has no route."""
    trees = make_trees(graph, trips, links)
    least = np.empty(len(trips.volume))
    for block in range(len(trips.origin)):
        grow(trees, graph, trips, links, block)
        for pair in range(trips.first[block], trips.first[block + 1]):
            least[trips.row[pair]] = trees.distance[trips.destination[pair], trips.lane[pair]]
    return least


@kernel
def along_shortest(graph: Graph, trips: Trips, links: LinkStates, values: Floats) -> Floats:
    """Rows of each pair's least cost, and of the sum of `values` on that route; or infinity."""
    trees, room = make_trees(graph, trips, links), np.empty(graph.n_nodes, np.uint32)
    sums = np.empty((2, len(trips.volume)))
    for block in range(len(trips.origin)):
        grow(trees, graph, trips, links, block)
        for pair in range(trips.first[block], trips.first[block + 1]):
            cost = total = np.inf
            if trees.distance[trips.destination[pair], trips.lane[pair]] < np.inf:
                cost = total = 0.0
                for a in room[: trace(trees, graph, trips, block, pair, room)]:
                    cost, total = cost + trees.cost[a], total + values[a]
            sums[0, trips.row[pair]], sums[1, trips.row[pair]] = cost, total
    return sums
