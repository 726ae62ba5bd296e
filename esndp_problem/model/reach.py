"""Which trips have a route at all."""

import warnings

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from cro_core import CROWarning, InputError
from esndp_problem.model.arrays import Flags, Integers
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.supply import Supply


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
    count = len(network.nodes.id)
    leaving = np.arange(count) + count * network.nodes.centroid  # A twin that nothing enters.
    ends = np.array([leaving[network.links.tail], network.links.head], np.int32)[:, is_open]
    forwards = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(2 * count, 2 * count))
    backwards = forwards.T.tocsr()
    # Nearly all trips can go by way of the largest part in which every node reaches every other.
    parts = connected_components(forwards, connection="strong")[1]
    hub = int((parts == np.bincount(parts).argmax()).argmax())
    origin, destination = leaving[demand.origin], demand.destination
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
    count, more = len(lost.volume), ", ..." * (len(lost.volume) > 5)
    return f"{lost.volume.sum():,.10g} trips in {count:,} pair{'s' * (count > 1)} ({pairs}{more})"


def reachable_demand(network: Network, demand: Demand, supply: Supply, may_drop: bool) -> Demand:
    """The demand that has a route. Any other is an error, unless it may be dropped."""
    lost = stranded(network, demand, (supply.capacity > 0) & (supply.free_time < np.inf))
    if not lost.any():
        return demand
    what = describe_pairs(network, demand.take(lost))
    if not may_drop:
        raise InputError(
            f"There is no route for {what}. Check one-way and closed links there, or leave these "
            "trips out with --drop-unreachable (in a scenario: drop_unreachable = true)."
        )
    warnings.warn(f"Dropped, as they have no route: {what}.", CROWarning, stacklevel=2)
    return demand.take(~lost)
