"""Pairwise steps, pooled over all the pairs that face the same choice.

Moving flow from a pair's main route to another of its routes changes only the links that the
two do not share. Many pairs have the very same choice of links, so they are pooled into one
swap, with one variable and plain bounds. Thousands of pairs leave a few hundred swaps.
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.graph import Trips
from esndp_problem.equilibrium.records import (
    Index,
    Indices,
    Key,
    Keys,
    Records,
    Share,
    int64,
    record_type,
)
from esndp_problem.equilibrium.routes import Routes, RouteSet
from esndp_problem.model.arrays import Floats

_USUAL_LENGTH = 100  # Links of a swap. Too few means copying them; unused room costs nothing.
_ODD_BITS = np.uint64(0x0E37_79B9_7F4A_7C15)  # Any will do that scatter small numbers.


class Swap:
    """A positive `shift` adds flow to `link[start:split]` and takes it from `link[split:stop]`."""

    key: Key
    low: float
    high: float
    shift: float
    surcharge: float  # What its class pays more on the gaining side.
    start: Index
    split: Index
    stop: Index


class _Member:
    """A route in a swap: it gains `sign` times the shift, and at most `room`, from `main`."""

    room: float
    sign: float
    key: Key
    route: Index
    main: Index
    swap: Index


_SWAP, _MEMBER = record_type(Swap), record_type(_Member)


class Swaps(NamedTuple):
    swap: Records[Swap]
    link: Indices
    member: Records[_Member]  # Block b has `member[first[b]:first[b + 1]]`.
    first: Indices


@leaf
def _list_members(routes: Routes, members: Records[_Member], salt: np.uint64) -> None:
    n = 0
    for p in range(len(routes.first) - 1):
        begin, end = routes.first[p], routes.first[p + 1]
        if end - begin < 2:
            continue
        main = begin
        for r in range(begin, end):
            if routes.flow[r] > routes.flow[main]:
                main = r
        for r in range(begin, end):
            if r != main:
                member = members[n]
                member.route, member.main = r, main
                # Equal claims on the main route's flow keep the swaps' bounds independent.
                member.room = routes.flow[main] / (end - begin - 1)
                there, back = routes.key[r] - routes.key[main], routes.key[main] - routes.key[r]
                member.key = min(there, back) + salt
                member.sign = 1.0 if there < back else -1.0
                n += 1


@leaf
def _pool(
    routes: Routes, members: Records[_Member], swaps: Records[Swap], table: Indices, n: int
) -> int:
    """Enter members in their swaps, and return the swaps' number."""
    mask = np.uint64(len(table) - 1)
    for m in range(len(members)):
        member = members[m]
        slot = member.key & mask
        while table[slot] and swaps[table[slot] - 1].key != member.key:
            slot = (slot + np.uint64(1)) & mask
        if not table[slot]:
            swap = swaps[n]
            swap.key, swap.low, swap.high, swap.shift, swap.stop = member.key, 0.0, 0.0, 0.0, 0
            swap.surcharge = 0.0
            n += 1
            table[slot] = n
        member.swap = table[slot] - 1
        swap, flow = swaps[member.swap], routes.flow[member.route]
        swap.low -= flow if member.sign > 0 else member.room
        swap.high += member.room if member.sign > 0 else flow
    return n


@leaf
def _unshared(routes: Routes, last: int, other: int, fork: int, marks: Keys, out: Indices) -> int:
    """Write the links from the step `fork` to `last` that the route `other` does not have."""
    s, n = int64(routes.last[other]), 0
    while s != fork:
        marks[routes.link[s]] = routes.key[other]
        s = int64(routes.before[s])
    while last != fork:
        out[n] = routes.link[last]
        n += marks[routes.link[last]] != routes.key[other]
        last = int64(routes.before[last])
    return n


@leaf
def _describe(
    routes: Routes, member: _Member, swap: Swap, marks: Keys, out: Indices, end: int
) -> int:
    """Write a swap's links from `end` on, and return the new end."""
    gains = int64(member.route if member.sign > 0 else member.main)
    loses = int64(member.main if member.sign > 0 else member.route)
    fork, other = int64(routes.last[gains]), int64(routes.last[loses])
    while fork != other:
        fork, other = min(fork, other), int64(routes.before[max(fork, other)])
    split = end + _unshared(routes, int64(routes.last[gains]), loses, fork, marks, out[end:])
    stop = split + _unshared(routes, int64(routes.last[loses]), gains, fork, marks, out[split:])
    swap.start, swap.split, swap.stop = end, split, stop
    return stop


@leaf
def _describe_new(
    routes: Routes,
    members: Records[_Member],
    swaps: Records[Swap],
    marks: Keys,
    out: Indices,
    end: int,
) -> tuple[int, bool]:
    """Those that have no links yet. Returns the new end, and whether there was room for all."""
    for m in range(len(members)):
        swap = swaps[members[m].swap]
        if swap.stop == 0:
            if end + len(marks) >= len(out):
                return end, False
            end = _describe(routes, members[m], swap, marks, out, end)
    return end, True


@leaf
def signed_sum(swap: Swap, link: Indices, values: Floats) -> float:
    total = 0.0
    for i in range(swap.start, swap.split):
        total += values[link[i]]
    for i in range(swap.split, swap.stop):
        total -= values[link[i]]
    return total


@leaf
def _salt(trips: Trips, block: int) -> np.uint64:
    """Classes pool their swaps only if they pay alike."""
    surcharge, own = trips.surcharge, trips.vehicle_class[block]
    for other in range(len(surcharge)):
        a = 0
        while a < surcharge.shape[1] and surcharge[other, a] == surcharge[own, a]:
            a += 1
        if a == surcharge.shape[1]:
            return np.uint64(other) * _ODD_BITS
    return np.uint64(0)


@kernel
def pool_swaps(blocks: RouteSet, trips: Trips, n_links: int, share: Share) -> Swaps:
    """Pool the choices of these blocks' pairs that have several routes."""
    first = np.empty(len(blocks) + 1, np.uint32)
    first[0] = 0
    for b in range(len(blocks)):
        is_taken = share[0] <= b < share[1] and (b - share[0]) % share[2] == 0
        first[b + 1] = first[b] + is_taken * (len(blocks[b].flow) - (len(blocks[b].first) - 1))
    members, swaps = np.empty(first[-1], _MEMBER), np.empty(first[-1], _SWAP)
    size = 2
    while size < 1.5 * len(members) + 1:
        size *= 2
    table, marks = np.empty(size, np.uint32), np.empty(n_links, np.uint64)
    table[:] = 0
    marks[:] = 0
    n = end = done = int64(0)
    salt = np.uint64(0)
    for b in range(*share):
        if b == share[0] or trips.vehicle_class[b] != trips.vehicle_class[b - share[2]]:
            salt = _salt(trips, b)
        _list_members(blocks[b], members[first[b] : first[b + 1]], salt)
        n = _pool(blocks[b], members[first[b] : first[b + 1]], swaps, table, n)
    link = np.empty(n_links + 1 + _USUAL_LENGTH * n, np.uint32)
    for b in range(*share):
        while True:
            end, is_done = _describe_new(
                blocks[b], members[first[b] : first[b + 1]], swaps, marks, link, end
            )
            if is_done:
                break
            link, full = np.empty(2 * len(link), np.uint32), link
            for i in range(end):
                link[i] = full[i]
        while len(trips.surcharge) and done < n and swaps[done].stop:
            own = trips.surcharge[trips.vehicle_class[b]]
            swaps[done].surcharge = signed_sum(swaps[done], link, own)
            done += 1
    return Swaps(swaps[:n], link[:end], members, first)


@leaf
def _share_out(routes: Routes, members: Records[_Member], swaps: Records[Swap]) -> None:
    for m in range(len(members)):
        member = members[m]
        swap = swaps[member.swap]
        if swap.shift == 0.0:
            continue
        part = swap.shift / (swap.high if swap.shift > 0.0 else swap.low)
        gains = swap.shift * member.sign > 0.0
        moved = part * (member.room if gains else -routes.flow[member.route])
        routes.flow[member.route] += moved
        routes.flow[member.main] = max(0.0, routes.flow[member.main] - moved)


@step
def share_shifts(swaps: Swaps, blocks: RouteSet) -> None:
    """Share each swap's shift among its routes, in proportion to what they can take or give."""
    for b in range(len(blocks)):
        _share_out(blocks[b], swaps.member[swaps.first[b] : swaps.first[b + 1]], swaps.swap)
