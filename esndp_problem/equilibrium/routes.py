"""Each pair's routes, stored block by block.

Routes from one origin mostly begin alike, so they are kept as a trie: a step is a link, with the
step before it. One pass over the steps then sums costs along all routes, or loads all their flows.
"""

from collections.abc import MutableSequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numba.typed import List

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import LANES, Trips, every
from esndp_problem.equilibrium.links import set_flow
from esndp_problem.equilibrium.records import Indices, Keys, Share
from esndp_problem.model.arrays import Floats


class Routes(NamedTuple):
    """A block's routes. Only `flow` is ever changed in place, so copies share the rest."""

    first: Indices  # The block's pair p has the routes `first[p]:first[p + 1]`.
    last: Indices  # By route: its last step.
    key: Keys
    flow: Floats
    link: Indices  # By step. The first steps stand for the origins, one to a lane, and have none.
    before: Indices  # By step: the one before it, which has a lower number.
    n_tidy: int  # How many steps there were when the unused ones were last removed.


RouteSet: TypeAlias = MutableSequence[Routes]  # Numba's typed list, with an entry for each block.


@step
def allocate(n_pairs: int, n_routes: int, link: Indices, before: Indices) -> Routes:
    first, last = np.empty(n_pairs + 1, np.uint32), np.empty(n_routes, np.uint32)
    first[:] = 0
    return Routes(
        first, last, np.empty(n_routes, np.uint64), np.empty(n_routes), link, before, len(link)
    )


@kernel
def no_routes(trips: Trips) -> RouteSet:
    blocks: RouteSet = List()
    origins = np.empty(LANES, np.uint32)
    origins[:] = 0
    for block in range(len(trips.origin)):
        blocks.append(allocate(trips.first[block + 1] - trips.first[block], 0, origins, origins))
    return blocks


@kernel
def copy_routes(blocks: RouteSet) -> RouteSet:
    copies: RouteSet = List()
    for block in range(len(blocks)):
        old = blocks[block]
        copies.append(
            Routes(old.first, old.last, old.key, old.flow.copy(), old.link, old.before, old.n_tidy)
        )
    return copies


@step
def most_steps(blocks: RouteSet, share: Share) -> int:
    """In any of these blocks: the room that a pass needs."""
    most = 0
    for block in range(*share):
        most = max(most, len(blocks[block].link))
    return most


@kernel
def size_of(blocks: RouteSet) -> int:
    """In bytes."""
    size = 0
    for block in range(len(blocks)):
        size += (
            4 * len(blocks[block].first)
            + 20 * len(blocks[block].flow)
            + 8 * len(blocks[block].link)
        )
    return size


@leaf
def sum_along(routes: Routes, values: Floats, sums: Floats) -> None:
    """For each step, the sum of the links' values up to it."""
    for lane in range(LANES):
        sums[lane] = 0.0
    for s in range(np.uint32(LANES), np.uint32(len(routes.link))):
        sums[s] = sums[routes.before[s]] + values[routes.link[s]]


@leaf
def add_along(routes: Routes, amounts: Floats, flows: Floats) -> None:
    """Add to the links what ends at each step. That leaves the `amounts` at 0."""
    for back in range(np.uint32(len(routes.link) - LANES)):
        s = np.uint32(len(routes.link) - 1 - back)
        flows[routes.link[s]] += amounts[s]
        amounts[routes.before[s]] += amounts[s]
        amounts[s] = 0.0


@kernel
def route_flows(blocks: RouteSet, trips: Trips, flows: Floats) -> None:
    """Add the routes' cars to link flows, which have a row for each class or one for all."""
    amounts = np.zeros(most_steps(blocks, every(len(blocks))))
    for block in range(len(blocks)):
        routes = blocks[block]
        for r in range(len(routes.flow)):
            amounts[routes.last[r]] += routes.flow[r]
        add_along(routes, amounts, flows[trips.vehicle_class[block] % len(flows)])


@kernel
def load_routes(blocks: RouteSet, trips: Trips, links: LinkStates) -> None:
    """Set the links' flows to the sum of the routes' flows."""
    flows = np.zeros((1, len(links)))
    route_flows(blocks, trips, flows)
    for a in range(len(links)):
        set_flow(links[a], flows[0, a])
