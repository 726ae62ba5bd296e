"""What a link that opens would offer, and what closing one would take, at the present costs."""

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import LANES, Graph, Trips
from esndp_problem.equilibrium.trees import Trees, grow, grow_from, make_trees
from esndp_problem.model.arrays import Floats, Integers


@leaf
def _add_advantages(
    trees: Trees, trips: Trips, block: int, tail: int, onward: Floats, sums: Floats
) -> None:
    for pair in range(trips.first[block], trips.first[block + 1]):
        end, lane = trips.destination[pair], trips.lane[pair]
        advantage = trees.distance[end, lane] - trees.distance[tail, lane] - onward[end]
        if advantage > 0.0:
            sums[0] += trips.volume[pair]
            sums[1] += trips.volume[pair] * advantage


@kernel
def advantages(
    graph: Graph, trips: Trips, links: LinkStates, new: Integers, cost: Floats
) -> Floats:
    """For each new link at this cost: the cars that it would help, and all that they would save."""
    trees, heads = make_trees(graph, trips, links), np.empty(LANES, np.uint32)
    onward, sums = np.empty((len(new), graph.n_nodes)), np.zeros((len(new), 2))
    for block in range(len(trips.origin)):
        own = trips.vehicle_class[block]
        if block == 0 or own != trips.vehicle_class[block - 1]:
            for k in range(len(new)):
                if k % LANES == 0:
                    for lane in range(LANES):
                        heads[lane] = graph.head[new[min(k + lane, len(new) - 1)]]
                    grow_from(trees, graph, trips, links, own, heads)
                paid = cost[k] + (trips.surcharge[own, new[k]] if len(trips.surcharge) else 0.0)
                for node in range(graph.n_nodes):
                    onward[k, node] = paid + trees.distance[node, k % LANES]
        grow(trees, graph, trips, links, block)
        for k in range(len(new)):
            _add_advantages(trees, trips, block, graph.tail[new[k]], onward[k], sums[k])
    return sums


@kernel
def detours(graph: Graph, trips: Trips, links: LinkStates, closing: Integers) -> Floats:
    """How much more than each link the best other way between its ends costs the first class."""
    others, extra = links.copy(), np.empty(len(closing))
    trees, tails = make_trees(graph, trips, others), np.empty(LANES, np.uint32)
    for k in range(len(closing)):
        a = closing[k]
        tails[:], others[a].cost, trees.priced_for[0] = graph.tail[a], np.inf, -1
        grow_from(trees, graph, trips, others, trips.vehicle_class[0], tails)
        others[a].cost = links[a].cost
        paid = trips.surcharge[trips.vehicle_class[0], a] if len(trips.surcharge) else 0.0
        extra[k] = trees.distance[graph.head[a], 0] - links[a].cost - paid
    return extra
