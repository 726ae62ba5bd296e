"""A contraction hierarchy that holds for any link costs.

Nodes are removed one by one, and each way through a removed node becomes a shortcut. Every
shortest route then climbs to later nodes and descends again, so one pass over the rising arcs
and one over the falling arcs finds them all, with no priority queue. Nodes that would need too
many shortcuts stay as a core, which is searched until nothing changes.

The ideas are those of customizable contraction hierarchies (Dibbelt, Strasser and Wagner) and
of PHAST (Delling, Goldberg, Nowatzyk and Werneck).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.records import Indices, int32, int64
from esndp_problem.model.arrays import Integers

_MOST_SHORTCUTS_PER_NODE = 10_000  # A node that needs more is quicker to search in the core.
# The limit on shortcuts grows by a fifth once a pass removes under a twentieth of the nodes.
# Slower growth finds a slightly better order, in many more passes.
_GROWTH_DIVISOR, _STALLED_DIVISOR = 5, 20

_OUT, _IN = 0, 1  # Columns of the adjacency arrays; also an arc's tail and head.
_NONE = -1


class Hierarchy(NamedTuple):
    arc_of_link: Indices  # Parallel links share an arc.
    triangles: Indices  # Rows of (first arc, second arc, the shortcut over both).
    arcs: Indices  # Rows of (tail, head): rising arcs, then the core's, then falling arcs.
    n_rising: int
    n_core: int


class _Workspace(NamedTuple):
    ends: NDArray[np.int32]  # [arc, side]
    following: NDArray[np.int32]  # [arc, side]: the next arc in the same node's list.
    latest: NDArray[np.int32]  # [node, side]: the start of its list.
    degree: NDArray[np.int32]  # [node, side]: arcs to nodes not yet removed.
    removed: NDArray[np.int32]  # [node]
    arc_to: NDArray[np.int32]  # [node]: the arc to it from the tail last looked at.
    place: NDArray[np.int32]  # [arc]: counts up from 1 if it rises, down from -1 if it falls.
    triangles: NDArray[np.int32]
    totals: NDArray[np.int32]  # Of arcs, triangles, rising arcs and falling arcs.


@leaf
def _look_from(work: _Workspace, tail: int) -> None:
    """Index a node's outgoing arcs by their heads, and forget those to removed nodes."""
    arc, previous = work.latest[tail, _OUT], _NONE
    while arc != _NONE:
        following = work.following[arc, _OUT]
        if not work.removed[work.ends[arc, _IN]]:
            work.arc_to[work.ends[arc, _IN]] = arc
            previous = arc
        elif previous == _NONE:
            work.latest[tail, _OUT] = following
        else:
            work.following[previous, _OUT] = following
        arc = following


@leaf
def _arc(work: _Workspace, tail: int, head: int) -> int:
    """Find or make an arc from the node last looked from."""
    arc: int = work.arc_to[head]
    if arc != _NONE and work.ends[arc, _OUT] == tail:
        return arc
    arc = work.arc_to[head] = work.totals[0]
    work.totals[0] += 1
    work.place[arc] = 0
    for side, node in enumerate((tail, head)):
        work.ends[arc, side], work.following[arc, side] = node, work.latest[node, side]
        work.latest[node, side] = arc
        work.degree[node, side] += 1
    return int32(arc)


@leaf
def _bypass(work: _Workspace, entering: int, node: int) -> None:
    """Join an arc into `node` to each arc out of it."""
    tail, leaving = work.ends[entering, _OUT], work.latest[node, _OUT]
    _look_from(work, tail)
    while leaving != _NONE:
        head = work.ends[leaving, _IN]
        if head != tail:
            triangle = work.triangles[work.totals[1]]
            triangle[0], triangle[1], triangle[2] = entering, leaving, _arc(work, tail, head)
            work.totals[1] += 1
        leaving = work.following[leaving, _OUT]


@leaf
def _remove(work: _Workspace, node: int) -> None:
    _look_from(work, node)
    work.removed[node] = 1
    for side in range(2):
        arc = work.latest[node, side]
        while arc != _NONE:
            other = work.ends[arc, 1 - side]
            if not work.removed[other]:
                work.degree[other, 1 - side] -= 1
                work.totals[2 + side] += 1
                work.place[arc] = work.totals[2] if side == _OUT else -work.totals[3]
                if side == _IN:
                    _bypass(work, arc, node)
            arc = work.following[arc, side]


@leaf
def _contract(work: _Workspace) -> None:
    """Remove the nodes that need the fewest shortcuts first."""
    limit = 0
    while limit <= _MOST_SHORTCUTS_PER_NODE:
        n_left = n_removed = 0
        for node in range(len(work.removed)):
            if work.removed[node]:
                continue
            shortcuts = int64(work.degree[node, _OUT]) * work.degree[node, _IN]
            if shortcuts > limit:
                n_left += 1
            elif work.totals[1] + shortcuts > len(work.triangles):
                return
            else:
                _remove(work, int64(node))
                n_removed += 1
        if n_left == 0:
            return
        if _STALLED_DIVISOR * n_removed < n_left:
            limit += 1 + limit // _GROWTH_DIVISOR


@step
def _workspace(n_nodes: int, n_links: int, n_triangles: int) -> _Workspace:
    # Pages that are never written cost no memory, so room for the worst case is cheap.
    n_arcs = n_links + n_triangles
    work = _Workspace(
        np.empty((n_arcs, 2), np.int32),
        np.empty((n_arcs, 2), np.int32),
        np.empty((n_nodes, 2), np.int32),
        np.empty((n_nodes, 2), np.int32),
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes, np.int32),
        np.empty(n_arcs, np.int32),
        np.empty((n_triangles, 3), np.int32),
        np.empty(4, np.int32),
    )
    for node in range(n_nodes):
        work.removed[node], work.arc_to[node] = 0, _NONE
        for side in range(2):
            work.latest[node, side], work.degree[node, side] = _NONE, 0
    for i in range(4):
        work.totals[i] = 0
    return work


@kernel
def make_hierarchy(
    tail: Indices, head: Indices, by_tail: Integers, n_nodes: int, most_triangles: int
) -> Hierarchy:
    """Contract a network with no link from a node to itself. `by_tail` sorts the links."""
    work = _workspace(n_nodes, len(tail), most_triangles)
    arc_of_link = np.empty(len(tail), np.uint32)
    for a in by_tail:
        arc_of_link[a] = _arc(work, int32(tail[a]), int32(head[a]))
    _contract(work)
    n_arcs, n_triangles, n_rising, _ = work.totals
    arcs, n_core = np.empty((n_arcs, 2), np.uint32), 0
    for arc in range(n_arcs):
        place = work.place[arc]
        n_core += place == 0
        place = place - 1 if place > 0 else n_arcs + place if place < 0 else n_rising + n_core - 1
        work.place[arc] = place
        arcs[place, 0], arcs[place, 1] = work.ends[arc, 0], work.ends[arc, 1]
    triangles = np.empty((n_triangles, 3), np.uint32)
    for t in range(n_triangles):
        for corner in range(3):
            triangles[t, corner] = work.place[work.triangles[t, corner]]
    for a in range(len(tail)):
        arc_of_link[a] = work.place[arc_of_link[a]]
    return Hierarchy(arc_of_link, triangles, arcs, int64(n_rising), n_core)
