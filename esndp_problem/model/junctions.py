"""Rules about nodes, turned into plain links, so that the kernels need to know none of them.

A node that may not be passed is left from a twin that nothing enters. Where turns are ruled, a
link ends at a node of its own, from which a further link of constant cost makes each allowed turn.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


def _with_turns(plain: Junctions, turns: Turns, barred: Flags, is_zone: Flags) -> Junctions:
    tail, head, arriving = plain.tail.copy(), plain.head.copy(), plain.arriving.copy()
    ruled = np.unique(turns.from_link)
    ruled = ruled[head[ruled] < len(barred)]  # A loop leads nowhere.
    ruled = ruled[~barred[head[ruled]]]
    nodes = np.unique(head[ruled])
    onward = np.flatnonzero(np.isin(tail, nodes))
    entering, exiting = ways = following(tail, head, ruled)
    time = _times(turns, ways, len(tail))
    # Traffic under no rule, and trips that start or end there, use the junction's own node.
    zones, is_free = nodes[is_zone[nodes]], np.zeros(plain.n_nodes, bool)
    is_free[np.delete(head, ruled)] = is_free[zones] = True
    ending, unruled = ruled[is_zone[head[ruled]]], onward[is_free[tail[onward]]]
    new = plain.n_nodes + np.arange(len(ruled) + len(onward) + len(zones))
    head[ruled], tail[onward], arriving[zones] = np.split(new, np.cumsum([len(ruled), len(onward)]))
    allowed = time < np.inf
    inner: NDArray[np.int64] = np.hstack(
        [
            [head[entering[allowed]], tail[exiting[allowed]]],
            [plain.tail[unruled], tail[unruled]],
            [head[ending], arriving[plain.head[ending]]],
            [zones, arriving[zones]],
        ]
    )
    times = np.pad(time[allowed], (0, inner.shape[1] - int(allowed.sum())))
    ends = np.hstack([[tail, head], inner])
    return Junctions(ends[0], ends[1], plain.n_nodes + len(new), plain.leaving, arriving, times)


def lay_out(
    tail: Integers, head: Integers, barred: Flags, turns: Turns | None, zones: Integers
) -> Junctions:
    """No route passes a `barred` node. If there are turns, only `zones` may have trips."""
    nodes = np.arange(len(barred))
    leaving = np.where(barred, len(nodes) + np.cumsum(barred) - 1, nodes)
    spare, is_loop = len(nodes) + int(barred.sum()), tail == head  # Loops join two spare nodes.
    ends = np.where(is_loop, spare, leaving[tail]), np.where(is_loop, spare + 1, head)
    plain = Junctions(*ends, spare + 2, leaving, nodes, np.empty(0))
    if turns is None or not len(turns.time):
        return plain
    return _with_turns(plain, turns, barred, np.bincount(zones, minlength=len(nodes)) > 0)
