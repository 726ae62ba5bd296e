"""Where each origin's trips have a choice of equally short ways.

An origin's shortest routes form a tree, and a few further links that close cycles with it. Only
the links on those cycles can carry more or less of its trips. They are its ties.
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import LANES, Graph, Trips, every
from esndp_problem.equilibrium.records import Index, Indices, Records, int64, record_type
from esndp_problem.equilibrium.routes import Routes, RouteSet, add_along, most_steps, sum_along
from esndp_problem.equilibrium.trees import Trees, grow, make_trees
from esndp_problem.model.arrays import Floats, Integers


class Tie:
    """A link that one origin's trips of one class may take, between two of its meetings."""

    share: float  # Of the flow into its head.
    tail: Index  # Meeting 0 stands for every point that traffic reaches with no choice.
    head: Index
    link: Index
    vehicle_class: Index


class Meeting:
    """A node on one origin's cycles. Its ties end at `stop`, and start at the last meeting's."""

    leaving: float  # The flow that ends here, or goes on with no choice.
    through: float
    value: float  # Room for a pass.
    stop: Index


class _Visit:
    """A node, for the origin in hand."""

    through: float
    stamp: int  # The search that saw it last.
    waiting: int  # Its links onwards that are still to be ordered.
    rank: int  # Upstream nodes rank higher.
    begin: int  # Its links inwards are `found[begin:end]`.
    end: int
    meeting: int  # 0 if it is on no cycle.


_TIE, _MEETING, _VISIT = record_type(Tie), record_type(Meeting), record_type(_Visit)


class Ties(NamedTuple):
    tie: Records[Tie]
    meeting: Records[Meeting]  # Each comes after those that lead to it.
    settled: Floats  # [class, link]: the flow that has no choice.


class Entries(NamedTuple):
    """Node v is entered by `link[first[v]:first[v + 1]]`."""

    first: Integers
    link: Integers


class _Search(NamedTuple):
    graph: Graph
    entries: Entries
    trees: Trees
    tolerance: float
    visit: Records[_Visit]
    seen: Indices
    order: Indices
    found: Indices
    cost: Floats  # By step of the block's routes.
    kept: Floats  # Likewise: the flow that keeps the route that ends there.


def make_entries(graph: Graph) -> Entries:
    link = np.argsort(graph.head, kind="stable")
    return Entries(np.searchsorted(graph.head[link], np.arange(graph.n_nodes + 1)), link)


@leaf
def _see(search: _Search, node: int, stamp: int, n_seen: int) -> int:
    visit = search.visit[node]
    if visit.stamp == stamp:
        return n_seen
    visit.stamp, visit.through, visit.waiting, visit.meeting = stamp, 0.0, 0, 0
    search.seen[n_seen] = node
    return n_seen + 1


@leaf
def _is_tied(search: _Search, link: int, lane: int, origin: int) -> bool:
    """Whether a link is as short as the tree's, and does not lead round a cycle of no cost."""
    tail, distance = search.graph.tail, search.trees.distance
    node, head = tail[link], search.graph.head[link]
    if distance[node, lane] + search.trees.cost[link] > distance[head, lane] + search.tolerance:
        return False
    for _ in range(search.graph.n_nodes):
        if node == head or distance[node, lane] < distance[head, lane] or int64(node) == origin:
            break
        node = tail[search.trees.entry[node, lane]]
    return bool(node != head)


@leaf
def _look_back(search: _Search, lane: int, origin: int, stamp: int, n_seen: int) -> int:
    """Find all shortest ways to the nodes seen. Returns the number of nodes on them."""
    done = n_found = 0
    while done < n_seen:
        node = search.seen[done]
        search.visit[node].begin = n_found
        for i in range(search.entries.first[node], search.entries.first[node + 1]):
            a = search.entries.link[i]
            in_tree = a == search.trees.entry[node, lane]
            if node != origin and (in_tree or _is_tied(search, a, lane, origin)):
                search.found[n_found] = a
                n_found += 1
                n_seen = _see(search, int64(search.graph.tail[a]), stamp, n_seen)
                search.visit[search.graph.tail[a]].waiting += 1
        search.visit[node].end = n_found
        done += 1
    return n_seen


@leaf
def _put_in_order(search: _Search, n_seen: int) -> bool:
    """Each node before those that lead to it. False if links of no cost make that impossible."""
    visit, n = search.visit, 0
    for k in range(n_seen):
        if visit[search.seen[k]].waiting == 0:
            search.order[n] = search.seen[k]
            n += 1
    for rank in range(n_seen):
        if rank == n:
            return False
        own = visit[search.order[rank]]
        own.rank = rank
        for i in range(own.begin, own.end):
            tail = search.graph.tail[search.found[i]]
            visit[tail].waiting -= 1
            if visit[tail].waiting == 0:
                search.order[n] = tail
                n += 1
    return True


@leaf
def _load_tree(search: _Search, lane: int, n_seen: int, settled: Floats) -> None:
    """Send all trips along the tree, mark the nodes on cycles, and settle the other links."""
    visit, tail, entry = search.visit, search.graph.tail, search.trees.entry
    for rank in range(n_seen - 1):  # The last is the origin.
        node = search.order[rank]
        for i in range(visit[node].begin, visit[node].end):
            one, other = node, tail[search.found[i]]
            while search.found[i] != entry[node, lane] and one != other:
                if visit[one].rank > visit[other].rank:
                    one, other = other, one
                visit[one].meeting = 1
                one = tail[entry[one, lane]]
        visit[tail[entry[node, lane]]].through += visit[node].through
        if not visit[node].meeting:
            settled[entry[node, lane]] += visit[node].through


@leaf
def _write(search: _Search, lane: int, n_seen: int, ties: Ties, last: int, own: int) -> int:
    """Append the origin's meetings and ties after the meeting `last`, and return the new last."""
    visit, n_ties = search.visit, int64(ties.meeting[last].stop)
    for rank in range(n_seen - 2, -1, -1):
        node = visit[search.order[rank]]
        if not node.meeting:
            continue
        node.meeting = last = last + 1
        ties.meeting[last].leaving = node.through
        for i in range(node.begin, node.end):
            tie, a = ties.tie[n_ties], search.found[i]
            tie.tail, tie.head = visit[search.graph.tail[a]].meeting, last
            tie.link, tie.vehicle_class = a, own
            if a == search.trees.entry[search.order[rank], lane]:
                ties.meeting[tie.tail].leaving -= node.through
            n_ties += 1
        ties.meeting[last].stop = n_ties
    return last


@step
def _with_room(ties: Ties, last: int, graph: Graph) -> Ties:
    """For another origin. There are never more meetings than ties, but for meeting 0."""
    n_ties = ties.meeting[last].stop
    if n_ties + len(graph.tail) < len(ties.tie):
        return ties
    size = 2 * (len(ties.tie) + len(graph.tail))
    wider = Ties(np.empty(size, _TIE), np.empty(size, _MEETING), ties.settled)
    for k in range(n_ties + 1):
        wider.tie[k], wider.meeting[k] = ties.tie[k], ties.meeting[k]
    return wider


@leaf
def _follows_ties(search: _Search, routes: Routes, last: int, lane: int, origin: int) -> bool:
    """A shortest route may not: it can cross a link of no cost against the tree's direction."""
    while last >= LANES:
        a = int64(routes.link[last])
        is_free = search.trees.cost[a] <= search.tolerance
        is_off = is_free and a != search.trees.entry[search.graph.head[a], lane]
        if is_off and not _is_tied(search, a, lane, origin):
            return False
        last = int64(routes.before[last])
    return True


@leaf
def _short_flow(
    search: _Search, routes: Routes, p: int, least: float, lane: int, origin: int
) -> float:
    """A pair's flow on its shortest routes. What a solve left on other ones is kept there."""
    flow = 0.0
    for r in range(routes.first[p], routes.first[p + 1]):
        last = int64(routes.last[r])
        is_short = search.cost[last] <= least + search.tolerance
        if is_short and _follows_ties(search, routes, last, lane, origin):
            flow += routes.flow[r]
        else:
            search.kept[routes.last[r]] += routes.flow[r]
    return flow


@kernel
def find_ties(
    graph: Graph,
    entries: Entries,
    trips: Trips,
    links: LinkStates,
    blocks: RouteSet,
    tolerance: float,
) -> Ties:
    """Ways that differ by no more than `tolerance` are equal."""
    seen, order = np.empty(graph.n_nodes, np.uint32), np.empty(graph.n_nodes, np.uint32)
    visit, found = np.empty(graph.n_nodes, _VISIT), np.empty(len(links), np.uint32)
    for node in range(graph.n_nodes):
        visit[node].stamp = -1
    trees = make_trees(graph, trips, links)
    n_steps = most_steps(blocks, every(len(blocks)))
    cost, kept = np.empty(n_steps), np.zeros(n_steps)
    search = _Search(graph, entries, trees, tolerance, visit, seen, order, found, cost, kept)
    ties = Ties(np.empty(1, _TIE), np.empty(1, _MEETING), np.zeros(trips.surcharge.shape))
    ties.meeting[0].stop, ties.meeting[0].leaving = 0, 0.0
    last = begin = int64(0)
    for block in range(len(blocks)):
        grow(trees, graph, trips, links, block)
        routes, own = blocks[block], int64(trips.vehicle_class[block])
        sum_along(routes, trees.cost, cost)
        while begin < trips.first[block + 1]:
            lane, end, n_seen = int64(trips.lane[begin]), begin, int64(0)
            origin = int64(trips.origin[block, lane])
            while end < trips.first[block + 1] and trips.lane[end] == lane:
                node, p = int64(trips.destination[end]), end - trips.first[block]
                flow = _short_flow(search, routes, p, trees.distance[node, lane], lane, origin)
                n_seen = _see(search, node, begin, n_seen)
                visit[node].through += flow
                end += 1
            n_seen = _look_back(search, lane, origin, begin, n_seen)
            if _put_in_order(search, n_seen):
                _load_tree(search, lane, n_seen, ties.settled[own])
                ties = _with_room(ties, last, graph)
                last = _write(search, lane, n_seen, ties, last, own)
            else:
                span = routes.first[begin - trips.first[block] : end - trips.first[block] + 1]
                for r in range(span[0], span[-1]):
                    kept[routes.last[r]] = 0.0
                for r in range(span[0], span[-1]):  # A pair that is listed twice shares its steps.
                    kept[routes.last[r]] += routes.flow[r]
            begin = end
        add_along(routes, kept, ties.settled[own])
    return Ties(ties.tie[: ties.meeting[last].stop], ties.meeting[: last + 1], ties.settled)
