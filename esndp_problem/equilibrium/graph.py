"""The network and its trips, arranged for searching from many origins at once."""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.hierarchy import Hierarchy, make_hierarchy
from esndp_problem.equilibrium.records import (
    Indices,
    Keys,
)
from esndp_problem.model.arrays import Floats, Integers

LANES = 16  # Origins in a block: their distances to a node are relaxed as one vector.


class Graph(NamedTuple):
    n_nodes: int
    tail: Indices
    head: Indices
    key: Keys  # Random; a route is recognised by the sum over its links.
    hierarchy: Hierarchy


class Trips(NamedTuple):
    """Origin-destination pairs, in blocks of origins."""

    origin: Indices  # [block, lane]
    first: Integers  # Block b has the pairs `first[b]:first[b + 1]`.
    lane: Indices
    destination: Indices
    volume: Floats
    row: Integers  # Where each pair stood in the caller's arrays.
    total: float


def make_graph(tail: Indices, head: Indices, n_nodes: int) -> Graph:
    key = np.random.PCG64(0).random_raw(len(tail))
    by_tail = np.argsort(tail, kind="stable")
    return Graph(n_nodes, tail, head, key, make_hierarchy(tail, head, by_tail, n_nodes))


def make_trips(origin: Indices, destination: Indices, volume: Floats) -> Trips:
    is_origin = np.bincount(origin) > 0
    origins = np.flatnonzero(is_origin).astype(np.uint32)
    n_blocks = -(-len(origins) // LANES)
    row = np.argsort(origin, kind="stable")
    slot = (np.cumsum(is_origin) - 1).astype(np.uint32)[origin[row]]
    first = np.searchsorted(slot, np.arange(n_blocks + 1, dtype=np.uint32) * LANES)
    blocks = np.resize(origins, (n_blocks, LANES))
    return Trips(
        blocks, first, slot % LANES, destination[row], volume[row], row, float(volume.sum())
    )
