"""The network and its trips, arranged for searching from many origins at once."""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import leaf
from esndp_problem.equilibrium.hierarchy import Hierarchy, make_hierarchy
from esndp_problem.equilibrium.records import Indices, Keys, Share, int64
from esndp_problem.model.arrays import Floats, Integers

LANES = 16  # Origins in a block: their distances to a node are relaxed as one vector.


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


def make_graph(tail: Indices, head: Indices, n_nodes: int) -> Graph:
    key = np.random.PCG64(0).random_raw(len(tail))
    by_tail = np.argsort(tail, kind="stable")
    return Graph(n_nodes, tail, head, key, make_hierarchy(tail, head, by_tail, n_nodes))


def make_trips(
    origin: Indices, destination: Indices, volume: Floats, class_sizes: list[int]
) -> Trips:
    """The pairs come class after class, with so many in each."""
    blocks, rows, slots, start = list[Indices](), [], [], 0
    for own in np.split(origin, np.cumsum(class_sizes)[:-1]):
        is_origin, order = np.bincount(own) > 0, np.argsort(own, kind="stable")
        origins = np.flatnonzero(is_origin).astype(np.uint32)
        first_slot = LANES * sum(map(len, blocks))
        slots.append((np.cumsum(is_origin) - 1 + first_slot).astype(np.uint32)[own[order]])
        blocks.append(np.resize(origins, (-(-len(origins) // LANES), LANES)))
        rows.append(order + start)
        start += len(own)
    classes = np.repeat(np.arange(len(blocks), dtype=np.uint32), list(map(len, blocks)))
    row, slot = np.concatenate(rows), np.concatenate(slots)
    return Trips(
        origin=np.concatenate(blocks),
        vehicle_class=classes,
        first=np.searchsorted(slot, np.arange(len(classes) + 1, dtype=np.uint32) * LANES),
        lane=slot % LANES,
        destination=destination[row],
        volume=volume[row],
        row=row,
        total=float(volume.sum()),
        surcharge=np.empty((0, 0)),
        curves=DemandCurves(*np.empty((4, 0))),
    )
