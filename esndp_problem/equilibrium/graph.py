"""The network and its trips, arranged for searching from many origins at once."""

from functools import cache
from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import leaf
from esndp_problem.equilibrium.hierarchy import Hierarchy, make_hierarchy
from esndp_problem.equilibrium.records import Indices, Keys, Share, int64
from esndp_problem.model.arrays import Floats, Integers

LANES = 16  # Origins in a block: their distances to a node are relaxed as one vector.
# More shortcuts leave a smaller core to search, but each takes memory and is priced in every
# round. Turns need many, so a network of moderate size gets the larger allowance.
_TRIANGLES_PER_LINK, _MORE_TRIANGLES_PER_LINK, _CHEAP_TRIANGLES = 60, 240, 4_000_000


class Graph(NamedTuple):
    n_nodes: int
    tail: Indices
    head: Indices
    key: Keys  # Random; a route is recognised by the sum over its links.
    hierarchy: Hierarchy


class DemandCurves(NamedTuple):
    """A pair makes `usual_volume (worth / usual_cost)^elasticity` trips. Empty if none varies."""

    elasticity: Floats  # By block.
    usual_volume: Floats  # By pair.
    usual_cost: Floats
    worth: Floats  # The cost at which it makes exactly its present trips; 0 if those are fixed.


class Trips(NamedTuple):
    """Origin-destination pairs, in blocks of origins. All trips of a block are of one class."""

    origin: Indices  # [block, lane]
    vehicle_class: Indices  # By block.
    first: Integers  # Block b has the pairs `first[b]:first[b + 1]`.
    lane: Indices
    destination: Indices
    volume: Floats  # In cars.
    row: Integers  # Where each pair stood in the caller's arrays.
    total: float
    # [class, link]: what a class pays beyond the link's cost. With one class it has no rows.
    surcharge: Floats
    curves: DemandCurves


@leaf
def every(n_blocks: int) -> Share:
    return int64(0), int64(n_blocks), int64(1)


@cache
def _keys(count: int) -> Keys:
    return np.random.PCG64(0).random_raw(count)


def make_graph(tail: Indices, head: Indices, n_nodes: int) -> Graph:
    key = _keys(1 << len(tail).bit_length())[: len(tail)]  # Seeding takes as long as a small solve.
    more = min(_MORE_TRIANGLES_PER_LINK * len(tail), _CHEAP_TRIANGLES)
    by_tail, most = tail.argsort(kind="stable"), max(_TRIANGLES_PER_LINK * len(tail), more)
    return Graph(n_nodes, tail, head, key, make_hierarchy(tail, head, by_tail, n_nodes, most))
