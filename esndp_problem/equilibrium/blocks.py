"""Sorting the trips into blocks of origins."""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.graph import LANES, DemandCurves, Trips
from esndp_problem.equilibrium.records import int64
from esndp_problem.model.arrays import Floats, Integers


class Pairs(NamedTuple):
    """The trips of all classes between the network's nodes. Class c ends at `stop[c]`."""

    origin: Integers
    destination: Integers
    cars: Floats
    stop: Integers


@leaf
def _moves(pairs: Pairs, p: int) -> bool:
    return bool(pairs.cars[p] > 0.0 and pairs.origin[p] != pairs.destination[p])


@step
def _count_by_origin(pairs: Pairs, n_nodes: int) -> tuple[Integers, int, int]:
    """The moving pairs by [class, node], their number, and that of the blocks that they fill."""
    count, begin = np.empty((len(pairs.stop), n_nodes), np.int64), 0
    count[:] = 0
    n_pairs = n_blocks = 0
    for own in range(len(pairs.stop)):
        n_origins = 0
        for p in range(begin, pairs.stop[own]):
            if _moves(pairs, p):
                n_origins += count[own, pairs.origin[p]] == 0
                count[own, pairs.origin[p]] += 1
                n_pairs += 1
        begin, n_blocks = pairs.stop[own], n_blocks + -(-n_origins // LANES)
    return count, n_pairs, n_blocks


@leaf
def _seat_origins(trips: Trips, count: Integers, leaving: Integers, by_start: Integers) -> None:
    """Give each origin its lane, and turn its count into the place of its first pair."""
    slot, place = int64(0), int64(0)
    for own in range(len(count)):
        first_slot = slot
        for node in by_start:
            n_pairs = count[own, node]
            if n_pairs > 0:
                block, lane = slot // LANES, slot % LANES
                trips.origin[block, lane], trips.vehicle_class[block] = leaving[node], own
                for p in range(place, place + n_pairs):
                    trips.lane[p] = lane
                count[own, node] = place
                place, slot = place + n_pairs, slot + 1
                trips.first[block + 1] = place
        while slot % LANES:  # Spare lanes repeat an origin.
            trips.origin[slot // LANES, slot % LANES] = trips.origin[first_slot // LANES, 0]
            slot += 1


@kernel
def make_trips(
    pairs: Pairs, leaving: Integers, arriving: Integers, by_start: Integers
) -> tuple[Trips, Integers]:
    """Those that use a link, and their places among all pairs. `by_start` sorts `leaving`."""
    place, n, n_blocks = _count_by_origin(pairs, len(leaving))
    none, moving = np.empty(0), np.empty(n, np.int64)
    trips = Trips(
        np.empty((n_blocks, LANES), np.uint32),
        np.empty(n_blocks, np.uint32),
        np.empty(n_blocks + 1, np.int64),
        np.empty(n, np.uint32),
        np.empty(n, np.uint32),
        np.empty(n),
        np.empty(n, np.int64),
        0.0,
        np.empty((0, 0)),
        DemandCurves(none, none, none, none),
    )
    trips.first[0] = begin = row = 0
    _seat_origins(trips, place, leaving, by_start)
    for own in range(len(pairs.stop)):
        for p in range(begin, pairs.stop[own]):
            if _moves(pairs, p):
                k = place[own, pairs.origin[p]]
                trips.destination[k] = arriving[pairs.destination[p]]
                trips.volume[k], trips.row[k], moving[row] = pairs.cars[p], row, p
                place[own, pairs.origin[p]], row = k + 1, row + 1
        begin = pairs.stop[own]
    return trips, moving
