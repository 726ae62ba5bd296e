"""Which trips have a route at all."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from cro_core import InputError
from esndp_problem.model.arrays import Flags, Integers
from esndp_problem.model.junctions import lay_out
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import breakdown, count, warn

CLOSED_TO = "closed to "  # Before a class's name, as the reason for a closure.


class UnreachableError(InputError):
    """Some of the demand has no route, and may not be dropped."""


def _reached(graph: csr_array, start: int) -> Flags:
    reached = np.zeros(graph.shape[0], bool)
    reached[breadth_first_order(graph, start, return_predecessors=False)] = True
    return reached


def _joined(graph: csr_array, starts: Integers, ends: Integers) -> Flags:
    """Whether each start leads to its end, by one search for each different start."""
    joined, order = np.zeros(len(starts), bool), np.argsort(starts, kind="stable")
    distinct, first = np.unique(starts[order], return_index=True)
    for start, rows in zip(distinct.tolist(), np.split(order, first[1:]), strict=False):
        joined[rows] = _reached(graph, start)[ends[rows]]
    return joined


def stranded(network: Network, demand: Demand, is_open: Flags) -> Flags:
    """The trips that have no route over the open links, without passing through a centroid."""
    links = network.links
    laid = lay_out(links.tail, links.head, network.nodes.centroid, network.turns, demand.zones)
    usable = np.pad(is_open, (0, len(laid.inner_time)), constant_values=True)
    ends = np.array([laid.tail, laid.head], np.int32)[:, usable]
    forwards = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(laid.n_nodes,) * 2)
    backwards = forwards.T.tocsr()
    # Nearly all trips can go by way of the largest part in which every node reaches every other.
    parts = connected_components(forwards, connection="strong")[1]
    hub = int((parts == np.bincount(parts).argmax()).argmax())
    origin, destination = laid.leaving[demand.origin], laid.arriving[demand.destination]
    gets_in, gets_out = _reached(backwards, hub)[origin], _reached(forwards, hub)[destination]
    lost: Flags = (demand.volume > 0) & (demand.origin != destination) & ~(gets_in & gets_out)
    outer_origin, outer_destination = lost & ~gets_in, lost & gets_in
    lost[outer_origin] = ~_joined(forwards, origin[outer_origin], destination[outer_origin])
    lost[outer_destination] = ~_joined(
        backwards, destination[outer_destination], origin[outer_destination]
    )
    return lost


def describe_pairs(network: Network, lost: Demand) -> str:
    ids, largest = network.nodes.id, np.argsort(-lost.volume, kind="stable")[:5]
    pairs = ", ".join(f"{ids[lost.origin[k]]} -> {ids[lost.destination[k]]}" for k in largest)
    more = ", ..." * (len(lost.volume) > 5)
    return f"{lost.volume.sum():,.10g} trips in {count(len(lost.volume), 'pair')} ({pairs}{more})"


def _by_closures(network: Network, lost: Demand, is_open: Flags) -> str:
    """Name the fewest kinds of closure whose links would have carried these trips."""
    reasons = np.where(
        network.links.closure == "", "unbuilt, or closed by a project", network.links.closure
    )
    guilty = ~is_open
    for reason in dict.fromkeys(reasons[guilty]):
        if not stranded(network, lost, is_open | (guilty & (reasons != reason))).any():
            guilty &= reasons != reason
    ends = np.isin(network.links.tail, lost.origin) | np.isin(network.links.head, lost.destination)
    nearby = int((guilty & ends).argmax()) if (guilty & ends).any() else None
    example = "" if nearby is None else f", such as link {network.links.id[nearby]}"
    kinds = breakdown(f"{reason}:" for reason in reasons[guilty])
    hint = "; car_uses under [network] opens a use or a road type to cars"
    is_by_class = all(reason.startswith(CLOSED_TO) for reason in reasons[guilty])
    remedy = f"Correct those{hint * (not is_by_class)}"
    return f"would need links that are closed ({kinds}){example}. {remedy}."


def _causes(network: Network, lost: Demand, is_open: Flags) -> Iterator[tuple[int, str]]:
    """How many pairs each obstacle strands, found by lifting one after another."""
    nodes, links, every = network.nodes, network.links, np.ones(len(is_open), bool)
    unruled = dataclasses.replace(network, turns=None)
    passable = dataclasses.replace(
        unruled, nodes=dataclasses.replace(nodes, centroid=np.zeros(len(nodes.id), bool))
    )
    turned = dataclasses.replace(links, tail=links.head, head=links.tail)
    two_way = dataclasses.replace(passable, links=links.followed_by(turned))
    through = (
        "would have to pass through a centroid. Check which nodes are marked as such, or allow it "
        'with centroids = "none" (--centroids none).'
    )
    against = "would have to go the wrong way along a link. Check the one-way links there."
    if not set(zip(links.tail, links.head, strict=True)) & set(
        zip(links.head, links.tail, strict=True)
    ):
        against += " Every link is read as one-way: if some are not, add a two_way column."
    trials = [
        (network, every, None),
        (unruled, every, "would need a turn that is banned. Check the turns there."),
        (passable, every, through),
        (two_way, np.tile(every, 2), against),
    ]
    for eased, usable, cause in trials:
        still = stranded(eased, lost, usable)
        if not still.all():
            yield int((~still).sum()), cause or _by_closures(network, lost.take(~still), is_open)
        lost = lost.take(still)
    if len(lost.volume):
        lone = np.setdiff1d(lost.zones, [links.tail, links.head])
        example = f" No link touches node {nodes.id[lone[0]]}." if len(lone) else ""
        yield (
            len(lost.volume),
            f"would have to cross between pieces of the network that no link joins.{example}",
        )


def reachable_demand(
    network: Network, demand: Demand, is_open: Flags, may_drop: bool, whose: str = ""
) -> Demand:
    """The demand that has a route. Any other is an error, unless it may be dropped."""
    if not (lost := stranded(network, demand, is_open)).any():
        return demand
    what = describe_pairs(network, demand.take(lost)) + whose
    causes = _causes(network, demand.take(lost), is_open)
    why = " ".join(f"{count(number, 'pair')} {cause}" for number, cause in causes)
    if not may_drop:
        raise UnreachableError(
            f"There is no route for {what}. {why} Or leave these trips out with "
            "--drop-unreachable (in a scenario: drop_unreachable = true)."
        )
    warn(f"Dropped, as they have no route: {what}. {why}")
    return demand.take(~lost)
