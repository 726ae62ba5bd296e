"""Rules about nodes, turned into plain links, so that the kernels need to know none of them.

A node that may not be passed is left from a twin that nothing enters. Where turns are ruled, a
link ends at a node of its own, from which further links of constant cost make the allowed turns.
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.supply import Turns


class Junctions(NamedTuple):
    """The network's own links come first, and then those inside junctions."""

    tail: Integers
    head: Integers
    n_nodes: int
    leaving: Integers  # By the network's node: where its trips start,
    arriving: Integers  # and where they end.
    inner_time: Floats  # Of each link inside a junction.


def following(tail: Integers, head: Integers, links: Integers) -> tuple[Integers, Integers]:
    """Every turn from these links, as its two links."""
    by_tail = np.argsort(tail, kind="stable")
    first, last = (np.searchsorted(tail[by_tail], head[links], side) for side in ("left", "right"))
    sizes = last - first
    nth = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.repeat(links, sizes), by_tail[np.repeat(first, sizes) + nth]


def _times(turns: Turns, ways: tuple[Integers, Integers], n_links: int) -> Floats:
    stated, wanted = turns.from_link * n_links + turns.to_link, ways[0] * n_links + ways[1]
    order = np.argsort(stated)
    nearest = order[np.searchsorted(stated[order], wanted).clip(max=len(order) - 1)]
    return np.where(stated[nearest] == wanted, turns.time[nearest], 0.0)


def _marked(places: Integers, size: int) -> Flags:
    marks = np.zeros(size, bool)
    marks[places] = True
    return marks


def _with_turns(plain: Junctions, turns: Turns, barred: Flags, zones: Integers) -> Junctions:
    """A ruled junction keeps its node for the ways out that no rule names, and for trips' ends.

    Ways in that no rule names share one new node, with the trips that start there. Every other
    link gets a node of its own.
    """
    tail, head, n_nodes = plain.tail.copy(), plain.head.copy(), plain.n_nodes
    # No turn is made at a barred node, nor into or out of a loop.
    counts = _marked((~barred).nonzero()[0], n_nodes)[head[turns.from_link]]
    counts &= head[turns.from_link] == tail[turns.to_link]
    is_ruled = _marked(turns.from_link[counts], len(tail))
    is_named = _marked(turns.to_link[counts], len(tail))
    ruled, named = is_ruled.nonzero()[0], is_named.nonzero()[0]
    is_junction, is_zone = _marked(head[ruled], n_nodes), _marked(zones, n_nodes)
    has_exit = is_zone | _marked(tail[~is_named], n_nodes)
    free = (is_junction & (is_zone | _marked(head[~is_ruled], n_nodes))).nonzero()[0]

    entering, exiting = following(tail, head, ruled)
    time = _times(turns, (entering, exiting), len(tail))
    is_turn = is_named[exiting] & (time < np.inf)
    onward, passing = ruled[has_exit[head[ruled]]], free[has_exit[free]]
    entrance = np.arange(n_nodes)
    entrance[free] = n_nodes + np.arange(len(free))
    unruled = named[entrance[tail[named]] >= n_nodes]

    head = entrance[head]
    head[ruled] = n_nodes + len(free) + np.arange(len(ruled))
    tail[named] = n_nodes + len(free) + len(ruled) + np.arange(len(named))
    inner = [
        (head[entering[is_turn]], tail[exiting[is_turn]]),
        (head[onward], plain.head[onward]),
        (entrance[plain.tail[unruled]], tail[unruled]),
        (entrance[passing], passing),
    ]
    tail, head = map(np.concatenate, zip((tail, head), *inner, strict=True))
    times = np.zeros(len(tail) - len(plain.tail))
    times[: len(inner[0][0])] = time[is_turn]
    n_nodes += len(free) + len(ruled) + len(named)
    return Junctions(tail, head, n_nodes, entrance[plain.leaving], plain.arriving, times)


def lay_out(
    tail: Integers, head: Integers, barred: Flags, turns: Turns | None, zones: Integers
) -> Junctions:
    """No route passes a `barred` node. If there are turns, only `zones` may have trips."""
    nodes, twinned = np.arange(len(barred)), barred.nonzero()[0]
    leaving, spare = nodes.copy(), len(nodes) + len(twinned)
    leaving[twinned] = np.arange(len(nodes), spare)
    plain = Junctions(leaving[tail], head.copy(), spare + 2, leaving, nodes, np.empty(0))
    is_loop = tail == head
    plain.tail[is_loop], plain.head[is_loop] = spare, spare + 1  # Loops join two spare nodes.
    if turns is None or not len(turns.time):
        return plain
    return _with_turns(plain, turns, barred, zones)
