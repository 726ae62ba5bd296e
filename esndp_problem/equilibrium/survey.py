"""Giving each pair its shortest route, and measuring how far all are from theirs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import LANES, Graph, Trips
from esndp_problem.equilibrium.links import MISPLACED, SHORTEST, SPENT
from esndp_problem.equilibrium.records import Indices, Keys, Share, int64
from esndp_problem.equilibrium.routes import Routes, RouteSet, allocate, most_steps, sum_along
from esndp_problem.equilibrium.trees import Trees, grow, grow_without_shortcuts, make_trees
from esndp_problem.model.arrays import Flags, Floats

_ROUNDING = 2e-15  # Two sums of the same costs, in different orders, may differ by this share.
_OFF_TREE, _UNSEEN, _UNKNOWN = 2**8 - 1, 2**8 - 2, 2**32 - 1  # In place of a lane, and of a step.
# Tidying a block's steps takes several passes over them all. It is done if one pair in so many
# needs a new route, or if the steps have grown by this factor. Otherwise steps are only added.
_TIDY_ONE_IN, _TIDY_GROWTH = 4, 1.3


class _Room(NamedTuple):
    """One thread's room for a block's steps."""

    cost: Floats
    place: Indices  # Where an old step goes; 0 if it is dropped.
    link: Indices  # This and the next three are for the new steps.
    before: Indices
    key: Keys
    lane: NDArray[np.uint8]  # The tree that a step lies on.
    step_to: Indices  # [lane, node]: the step that ends the tree's route there, or `_UNKNOWN`.
    path: Indices


@leaf
def _review(
    routes: Routes,
    cost: Floats,
    trees: Trees,
    trips: Trips,
    offset: int,
    marks: tuple[Flags, Flags],
) -> tuple[float, float, int]:
    """Mark the routes to keep and the pairs that lack their shortest route.

    Returns the cost of the block's trips on their shortest routes and on their present ones, and
    how many pairs lack one.
    """
    (keep, lacks), shortest, spent, n_lacking = marks, 0.0, 0.0, 0
    for p in range(len(lacks)):
        pair = np.uint64(offset + p)
        least = trees.distance[trips.destination[pair], trips.lane[pair]]
        best = np.inf
        for r in range(routes.first[p], routes.first[p + 1]):
            own = cost[routes.last[r]]
            best, spent = min(best, own), spent + own * routes.flow[r]
            keep[r] = (routes.flow[r] > 0.0) | (own <= least * (1.0 + 2 * _ROUNDING))
        shortest += min(least, best) * trips.volume[pair]
        lacks[p] = least < best * (1.0 - _ROUNDING)
        n_lacking += lacks[p]
    return shortest, spent, n_lacking


@leaf
def _keep_steps(old: Routes, keep: Flags, room: _Room, graph: Graph, entry: Indices) -> int:
    """Copy the steps of the routes to keep, and note those on the trees. Returns their number."""
    place, size = room.place, np.uint32(len(old.link))
    place[:size] = 0
    for r in range(len(keep)):
        place[old.last[r]] |= keep[r]
    for back in range(np.uint32(size - LANES)):
        later = np.uint32(size - 1 - back)
        place[old.before[later]] |= place[later]
    for lane in range(LANES):
        place[lane], room.lane[lane], room.key[lane] = lane, lane, 0
        room.link[lane] = room.before[lane] = 0
    n = np.uint32(LANES)
    for s in range(np.uint32(LANES), size):
        if place[s]:
            a, before = old.link[s], place[old.before[s]]
            place[s], room.link[n], room.before[n], tree = n, a, before, room.lane[before]
            room.lane[n] = _OFF_TREE
            if tree != _OFF_TREE and entry[graph.head[a], tree] == a:
                room.lane[n], room.key[n] = tree, room.key[before] + graph.key[a]
                room.step_to[tree, graph.head[a]] = n
            n = np.uint32(n + 1)
    return int64(n)


@leaf
def _copy_steps(old: Routes, room: _Room) -> int:
    """All of them, in their places, with none but the origins yet known to be on a tree."""
    for s in range(len(old.link)):
        room.link[s] = old.link[s]
    for s in range(len(old.link)):
        room.before[s] = old.before[s]
    for s in range(len(old.link)):
        room.lane[s] = _UNSEEN
    for lane in range(LANES):
        room.lane[lane], room.key[lane] = lane, 0
    return len(old.link)


@leaf
def _follow(room: _Room, last: int, graph: Graph, entry: Indices) -> None:
    """Note which steps of one route are on its tree."""
    length = 0
    while room.lane[last] == _UNSEEN:
        room.path[length], room.lane[last] = last, _OFF_TREE
        last, length = int64(room.before[last]), length + 1
    tree = room.lane[last]
    for i in range(length - 1, -1, -1):
        s = room.path[i]
        a = room.link[s]
        if tree == _OFF_TREE or entry[graph.head[a], tree] != a:
            return
        room.lane[s], room.key[s] = tree, room.key[room.before[s]] + graph.key[a]
        room.step_to[tree, graph.head[a]] = s


@leaf
def _extend(
    room: _Room, trees: Trees, graph: Graph, origins: Indices, end: tuple[int, int], n: int
) -> int:
    """Add the steps that the tree's route to a (node, lane) lacks. Returns the steps' number."""
    (node, lane), length = end, 0
    while room.step_to[lane, node] == _UNKNOWN:
        if length == graph.n_nodes:
            grow_without_shortcuts(trees, graph, origins)
            node, length = end[0], 0
        room.path[length] = trees.entry[node, lane]
        node = int64(graph.tail[room.path[length]])
        length += 1
    before = int64(room.step_to[lane, node])
    for i in range(length - 1, -1, -1):
        a = room.path[i]
        room.link[n], room.before[n], room.key[n] = a, before, room.key[before] + graph.key[a]
        room.step_to[lane, graph.head[a]] = before = n
        n += 1
    return n


@leaf
def _rewrite(
    new: Routes,
    old: Routes,
    room: _Room,
    found: tuple[Graph, Trips, Trees],
    block: int,
    marks: tuple[Flags, Flags],
    is_tidied: bool,
) -> tuple[int, int]:
    """Write the kept routes and the lacking ones. Returns their number, and that of the steps."""
    (graph, trips, trees), (keep, lacks), r = found, marks, 0
    for lane in range(LANES):
        known = room.step_to[lane]
        for node in range(len(known)):
            known[node] = _UNKNOWN
    n_steps = (
        _keep_steps(old, keep, room, graph, trees.entry) if is_tidied else _copy_steps(old, room)
    )
    for lane in range(LANES):
        room.step_to[lane, trips.origin[block, lane]] = lane
    for p in range(len(lacks)):
        for source in range(old.first[p], old.first[p + 1]):
            if keep[source]:
                new.last[r] = room.place[old.last[source]] if is_tidied else old.last[source]
                new.key[r], new.flow[r] = old.key[source], old.flow[source]
                r += 1
        if lacks[p]:
            if not is_tidied:
                for source in range(old.first[p], old.first[p + 1]):
                    _follow(room, int64(old.last[source]), graph, trees.entry)
            pair = trips.first[block] + p
            end = int64(trips.destination[pair]), int64(trips.lane[pair])
            n_steps = _extend(room, trees, graph, trips.origin[block], end, n_steps)
            new.last[r] = room.step_to[end[1], end[0]]
            new.key[r] = room.key[new.last[r]]
            new.flow[r] = trips.volume[pair] if r == new.first[p] else 0.0
            r += 1
        new.first[p + 1] = r
    return r, n_steps


@step
def _renew(
    old: Routes, room: _Room, found: tuple[Graph, Trips, Trees], block: int, totals: Floats
) -> Routes:
    (_, trips, trees), n_pairs = found, len(old.first) - 1
    marks = np.empty(len(old.flow), np.bool_), np.empty(n_pairs, np.bool_)
    sum_along(old, trees.cost, room.cost)
    totals[SHORTEST], spent, n_lacking = _review(
        old, room.cost, trees, trips, trips.first[block], marks
    )
    totals[SPENT] = spent
    if n_lacking == 0:
        return old
    new = allocate(n_pairs, len(old.flow) + n_lacking, room.link, room.before)
    is_tidied = _TIDY_ONE_IN * n_lacking > n_pairs or len(old.link) > _TIDY_GROWTH * old.n_tidy
    n, n_steps = _rewrite(new, old, room, found, block, marks, is_tidied)
    n_tidy = n_steps if is_tidied else old.n_tidy
    link, before = room.link[:n_steps].copy(), room.before[:n_steps].copy()
    return Routes(new.first, new.last[:n], new.key[:n], new.flow[:n], link, before, n_tidy)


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
    graph: Graph, trips: Trips, links: LinkStates, blocks: RouteSet, totals: Floats, share: Share
) -> None:
    """Give each pair its shortest route, and note each block's totals."""
    trees, n_old = make_trees(graph, trips, links), most_steps(blocks, share)
    n_new = n_old + LANES * graph.n_nodes
    room = _Room(
        np.empty(n_old),
        np.empty(n_old, np.uint32),
        np.empty(n_new, np.uint32),
        np.empty(n_new, np.uint32),
        np.empty(n_new, np.uint64),
        np.empty(n_old, np.uint8),
        np.empty((LANES, graph.n_nodes), np.uint32),
        np.empty(graph.n_nodes + 1, np.uint32),
    )
    for block in range(*share):
        grow(trees, graph, trips, links, block)
        totals[block, MISPLACED] = _misplaced(trees, trips, block)
        blocks[block] = _renew(blocks[block], room, (graph, trips, trees), block, totals[block])
