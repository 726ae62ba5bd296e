"""Placing trips between zones at the nodes of a network."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.lookup import Lookup, loosely
from esndp_problem.model.network import MOST_ZONES, Demand, Network
from esndp_problem.model.notices import count, warn
from esndp_problem.model.reach import stranded
from esndp_problem.model.settings import NetworkSettings

MOST_PAIRS = 50_000_000


class LabelledTrips(NamedTuple):
    """Trips between zones that are still known by their labels."""

    labels: Sequence[str]
    origin: Integers
    destination: Integers
    volume: Floats
    where: Callable[[int], str]
    by_node: bool = False  # The labels are node ids, even if nodes name zones.
    factors: Mapping[str, float] = MappingProxyType({})  # As a TNTP file states them.


def _nodes_of_zones(trips: LabelledTrips, network: Network) -> dict[int, list[int]]:
    """Where each zone's trips start: its centroid, the node with its id, or any nodes in it."""
    nodes, is_entry = network.nodes, network.nodes.centroid & network.is_linked
    lookup, members = Lookup(nodes.id, "zone or node"), dict[str, list[int]]()
    for node in () if trips.by_node else np.flatnonzero(nodes.zone != ""):
        members.setdefault(loosely(nodes.zone[node]), []).append(int(node))
    # Most models number a centroid as its zone, even one that is drawn inside a neighbour.
    own = sum(lookup.get(zone) in inside for zone, inside in members.items())
    places = {}
    for code, label in enumerate(trips.labels):
        inside, namesake = members.get(loosely(label), []), lookup.get(label)
        is_meant = namesake in inside or not inside or own > 0.9 * len(members)
        by_name = [namesake] if namesake is not None and is_meant else []
        places[code] = [node for node in inside if is_entry[node]] or by_name or inside
    return places


def _check_zones(trips: LabelledTrips, is_unknown: Flags, may_drop: bool) -> None:
    """A zone that the network lacks has no route, which matters unless its trips stay in it."""
    lost = is_unknown[trips.origin] | is_unknown[trips.destination]
    rows = np.flatnonzero(lost & (trips.origin != trips.destination)).tolist()
    if not rows:
        return
    ends = int(trips.origin[rows[0]]), int(trips.destination[rows[0]])
    label = next(trips.labels[end] for end in ends if is_unknown[end])
    cause = (
        f"{trips.where(rows[0])}: unknown zone or node '{label}', so there is no route for "
        f"{trips.labels[ends[0]]} -> {trips.labels[ends[1]]}; in all, for "
        f"{trips.volume[rows].sum():,.10g} trips in {len(rows):,} such pairs."
    )
    if not may_drop:
        raise InputError(
            f"{cause} Correct the id, or leave these trips out with --drop-unreachable (in a "
            "scenario: drop_unreachable = true)."
        )
    warn(f"{cause} They are dropped.")


def _with_routes(demand: Demand, rows: Integers, network: Network) -> Demand:
    """Move each row's trips to those of its node pairs that have a route, if any has."""
    has_route = ~stranded(network, demand, network.links.is_open)
    n_pairs, n_usable = np.bincount(rows)[rows], np.bincount(rows, has_route)[rows]
    volume = demand.volume * np.where(n_usable > 0, n_pairs / np.maximum(n_usable, 1), 1)
    return Demand(demand.origin, demand.destination, volume).take(has_route | (n_usable == 0))


def place_trips(
    trips: LabelledTrips, network: Network, settings: NetworkSettings
) -> tuple[Demand, Integers]:
    """The demand, and the nodes of all zones that it mentions."""
    mentioned = _nodes_of_zones(trips, network)
    zones = np.array([node for found in mentioned.values() for node in found], np.int64)
    used = np.bincount(np.concatenate([trips.origin, trips.destination]), minlength=len(mentioned))
    places = {code: found for code, found in mentioned.items() if used[code]}
    counts = np.zeros(len(trips.labels), np.int64)
    counts[list(places)] = [len(found) for found in places.values()]
    _check_zones(trips, counts == 0, settings.drop_unreachable)
    if len(places) > MOST_ZONES or counts[trips.origin] @ counts[trips.destination] > MOST_PAIRS:
        raise InputError(
            f"{trips.where(0)}: the limits are {MOST_ZONES:,} zones and {MOST_PAIRS:,} pairs with "
            "trips. Merge zones, or mark one centroid in each."
        )
    if (counts > 1).any():
        warn(
            f"In {count(int((counts > 1).sum()), 'zone')}, such as "
            f"'{trips.labels[int(counts.argmax())]}', several nodes share their trips equally, "
            "where they have a route. Mark one linked node in each as its centroid."
        )
    flat = np.array([node for found in places.values() for node in found], np.int64)
    first = np.cumsum(counts) - counts
    shares = counts[trips.origin] * counts[trips.destination]
    rows = np.repeat(np.arange(len(shares)), shares)
    nth = np.arange(len(rows)) - (np.cumsum(shares) - shares)[rows]
    which_origin, which_destination = np.divmod(nth, counts[trips.destination[rows]])
    demand = Demand(
        flat[first[trips.origin[rows]] + which_origin],
        flat[first[trips.destination[rows]] + which_destination],
        trips.volume[rows] / shares[rows],
    )
    return _with_routes(demand, rows, network) if (counts > 1).any() else demand, zones
