"""Corridors: the stretches of road, both ways, that a planner would widen as one project."""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.network import Network, flattened

# Our own round figures. A shorter stretch runs on through its junction, and a scrap, such as the
# link across a median, joins any neighbour. Side roads do not end a corridor until it is long.
_SCRAP_KM, _SHORT_KM, _LONG_KM = 0.1, 0.5, 3.0
_SHARPEST_TURN = np.radians(50)  # At a junction, unless the road keeps its name.


class _Node(IntEnum):
    PLAIN = 0  # No other road meets this one.
    SIDE_ROAD = 1  # Only roads of less capacity do.
    JUNCTION = 2


class _Piece(NamedTuple):
    """One link, with its way back if it has one."""

    links: list[int]
    tail: int
    head: int
    km: float
    capacity: float


class Corridor(NamedTuple):
    links: Integers
    ends: tuple[int, int]  # Nodes.
    km: float


def _pieces(network: Network, is_road: Flags) -> list[_Piece]:
    links, km, by_ends = network.links, network.km, defaultdict[frozenset[int], list[int]](list)
    for a in np.flatnonzero(is_road & (links.tail != links.head)).tolist():
        by_ends[frozenset((links.tail[a], links.head[a]))].append(a)
    return [
        _Piece(
            own, links.tail[own[0]], links.head[own[0]], km[own].max(), links.capacity[own].max()
        )
        for own in by_ends.values()
    ]


def _misfit(
    network: Network, position: Floats, node: int, one: _Piece, other: _Piece
) -> tuple[bool, bool, float] | None:
    """How badly two pieces continue each other at a junction; None if they do not."""
    links, a, b = network.links, one.links[0], other.links[0]
    is_two_way = [len(set(links.tail[piece.links])) > 1 for piece in (one, other)]
    if not any(is_two_way) and (one.head == node) == (other.head == node):
        return None
    back, on = (position[p.tail + p.head - node] - position[node] for p in (one, other))
    turn = np.nan_to_num(abs(np.angle(-complex(*on) * complex(*back).conjugate())))
    keeps_name = links.name[a] == links.name[b] != ""
    if turn > (np.pi - _SHARPEST_TURN if keeps_name else _SHARPEST_TURN):
        return None
    unlike = abs(np.log(one.capacity / other.capacity)) + (is_two_way[0] != is_two_way[1])
    return not keeps_name, links.kind[a] != links.kind[b], float(turn + unlike)


def _joins(
    network: Network, pieces: list[_Piece], at: dict[int, list[int]]
) -> Iterator[tuple[_Node, int, int]]:
    """At each node, the pairs of pieces that continue each other best."""
    position = network.nodes.position
    position = flattened(position, position) if network.is_lon_lat else position
    for node, meeting in at.items():
        if len(meeting) == 2:
            yield _Node.PLAIN, meeting[0], meeting[1]
            continue
        fits = [
            (misfit, one, other)
            for one, other in combinations(meeting, 2)
            if (misfit := _misfit(network, position, node, pieces[one], pieces[other]))
        ]
        free = set(meeting)
        for _, one, other in sorted(fits):
            if {one, other} <= free:
                free -= {one, other}
                crossing = max(pieces[p].capacity for p in meeting if p not in (one, other))
                is_main = crossing < min(pieces[one].capacity, pieces[other].capacity)
                yield _Node.SIDE_ROAD if is_main else _Node.JUNCTION, one, other


def _ends(pieces: list[_Piece]) -> tuple[int, int]:
    """The loose ends of the longest pieces; any node of a ring."""
    nodes = [n for piece in sorted(pieces, key=lambda p: -p.km) for n in (piece.tail, piece.head)]
    first, second, *_ = [node for node in nodes if nodes.count(node) == 1] + nodes[:1] * 2
    return min(first, second), max(first, second)


def find_corridors(network: Network, is_road: Flags) -> list[Corridor]:
    """Every road is in exactly one. Two carriageways between the same nodes share theirs."""
    pieces, at = _pieces(network, is_road), defaultdict[int, list[int]](list)
    for place, piece in enumerate(pieces):
        at[piece.tail].append(place)
        at[piece.head].append(place)
    sets, km = DisjointSet(range(len(pieces))), [piece.km for piece in pieces]

    def join(one: int, other: int) -> None:
        together = km[sets[one]] + km[sets[other]]
        if sets.merge(one, other):
            km[sets[one]] = together

    for node, one, other in sorted(_joins(network, pieces, at)):
        lengths = km[sets[one]], km[sets[other]]
        goes_on = node == _Node.SIDE_ROAD and sum(lengths) <= _LONG_KM
        if node == _Node.PLAIN or goes_on or min(lengths) < _SHORT_KM:
            join(one, other)
    for place, piece in enumerate(pieces):
        others = [p for p in at[piece.tail] + at[piece.head] if not sets.connected(p, place)]
        if others and km[sets[place]] < _SCRAP_KM:
            join(place, min(others, key=lambda p: abs(pieces[p].capacity - piece.capacity)))

    by_ends = defaultdict[object, list[list[_Piece]]](list)
    for members in sets.subsets():
        chain = [pieces[place] for place in sorted(members)]
        is_one_way = all(len(piece.links) == 1 for piece in chain)
        by_ends[_ends(chain) if is_one_way else min(members)].append(chain)
    return [
        Corridor(
            np.sort([a for chain in chains for piece in chain for a in piece.links]),
            _ends(chains[0]),
            max(sum(piece.km for piece in chain) for chain in chains),
        )
        for chains in by_ends.values()
    ]
