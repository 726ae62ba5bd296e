"""Which nodes are zone centroids, through which no route may pass."""

import dataclasses
import re

import numpy as np

from esndp_problem.model.arrays import Flags, Integers
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import warn
from esndp_problem.model.reach import stranded

_MOST_CONNECTORS = 0.6  # Of the links. More would leave hardly any roads.
_OWN_NUMBERS = 0.9  # Of the nodes numbered like a zone, the share that must lie in that zone.
_BLOCK_SHARE = 0.5  # Of the nodes numbered between the zones, the share that must be zones.
_FEW_JOINED = 0.2  # Of the zones' links. If more join two zones, the zones are plain junctions.
_WIDE_CONNECTORS = 3  # Links with this many times the others' capacity are not meant as roads.
_SETTING = 'centroids = "{0}" (--centroids {0})'


def _with(network: Network, centroid: Flags) -> Network:
    return dataclasses.replace(network, nodes=dataclasses.replace(network.nodes, centroid=centroid))


def _touching(network: Network, marked: Flags) -> Flags:
    return marked[network.links.tail] | marked[network.links.head]


def _joined(network: Network, marked: Flags) -> Flags:
    """The links between two marked nodes. Travel models never join two centroids."""
    links = network.links
    joined: Flags = marked[links.tail] & marked[links.head] & (links.tail != links.head)
    return joined


def _cuts_off_trips(network: Network, demand: Demand, marked: Flags) -> bool:
    lost = stranded(_with(network, marked), demand, network.links.is_open)
    passable = _with(network, np.zeros(len(marked), bool))
    return (
        bool(lost.any()) and not stranded(passable, demand.take(lost), network.links.is_open).all()
    )


def _numbered_as_zones(network: Network) -> Flags | None:
    nodes = network.nodes
    zones = set(nodes.zone.tolist())
    own = np.array([name in zones for name in nodes.id])
    is_own = own.any() and (nodes.id == nodes.zone).sum() > _OWN_NUMBERS * own.sum()
    leaves_roads = _touching(network, own).mean() < _MOST_CONNECTORS
    return own if is_own and leaves_roads and not _joined(network, own).any() else None


def _block(network: Network, zones: Flags) -> Flags:
    """The nodes whose ids lie among those of the zones, with numbers in their natural order.

    A run of numbers that holds them counts whole, unless a link joins two of it.
    """
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in network.nodes.id]
    own = [key for key, is_zone in zip(padded, zones.tolist(), strict=True) if is_zone]
    first, last = min(own), max(own)
    among = np.array([first <= key <= last for key in padded])
    if not (first.isdecimal() and last.isdecimal()):
        return among
    numbers, low, high = {int(key) for key in padded if key.isdecimal()}, int(first), int(last)
    while low - 1 in numbers:
        low -= 1
    while high + 1 in numbers:
        high += 1
    run = np.array([key.isdecimal() and low <= int(key) <= high for key in padded])
    return among if _joined(network, run).any() else run


def _can_be_passed(network: Network, zones: Flags) -> bool:
    """Whether some zone leads on from one node to another."""
    links, is_open = network.links, network.links.is_open
    pairs = np.unique(np.sort([links.tail[is_open], links.head[is_open]], axis=0), axis=1)
    neighbours = np.bincount(pairs.ravel(), minlength=len(zones))
    through = np.intersect1d(links.tail[is_open], links.head[is_open])
    return bool((zones & (neighbours > 1))[through].any())


def _warn_if_passable(network: Network, zones: Flags, sign: str) -> None:
    if _can_be_passed(network, zones) and zones.sum() > 2:
        warn(
            f"No node is marked as a centroid, so routes may pass through the zones, though "
            f'{sign}. If they may not, set {_SETTING.format("zones")}; "none" confirms it.'
        )


def _inferred(network: Network, demand: Demand, named: Integers) -> tuple[Flags, str] | None:
    """The zones, if the network treats them as travel models treat centroids."""
    links, zones = network.links, np.isin(np.arange(len(network.nodes.id)), named)
    touches = _touching(network, zones)
    if touches.all() or not touches.any():
        return None
    if n_joined := int(_joined(network, zones).sum()):
        if n_joined <= _FEW_JOINED * touches.sum() and touches.mean() < _MOST_CONNECTORS:
            _warn_if_passable(network, zones, "few links join two")
        return None
    block, is_open = _block(network, zones), links.is_open
    capacities = [links.capacity[side & is_open] for side in (touches, ~touches)]
    are_wide = all(map(len, capacities)) and capacities[0].min() >= _WIDE_CONNECTORS * np.median(
        capacities[1]
    )
    is_block = zones.sum() >= _BLOCK_SHARE * block.sum() and not _joined(network, block).any()
    leaves_roads = touches.mean() < _MOST_CONNECTORS
    is_clear = (
        links.connector[touches].all()
        or (are_wide and _can_be_passed(network, zones))
        or (leaves_roads and (is_block or are_wide))
    )
    if is_clear and not _cuts_off_trips(network, demand, zones):
        # A zone with no trips is a centroid all the same.
        wider = block if is_block else zones
        chosen = zones if _cuts_off_trips(network, demand, wider) else wider
        remedy = f"If routes may pass through them, set {_SETTING.format('none')}"
        return chosen, f"the zones' nodes, since no link joins two. {remedy}"
    _warn_if_passable(network, zones, "no link joins two")
    return None


def _choose(network: Network, demand: Demand, named: Integers, rule: str) -> tuple[Flags, str]:
    nodes, none = network.nodes, np.zeros(len(network.nodes.id), bool)
    if rule == "zones":
        zones = np.isin(np.arange(len(none)), demand.zones)
        return zones, "the nodes with trips, as the setting says"
    if rule == "none":
        return none, "as the setting says"
    if nodes.centroid.all() and _cuts_off_trips(network, demand, nodes.centroid):
        warn("Every node is marked as a centroid, so routes are allowed to pass through them.")
        return none, "since every node is marked as one"
    if nodes.centroid.any() or nodes.states_centroids:
        unlinked = int((nodes.centroid & ~network.is_linked).sum())
        return nodes.centroid, "as the files say" + f"; no link touches {unlinked:,}" * bool(
            unlinked
        )
    if (own := _numbered_as_zones(network)) is not None:
        return own, "the nodes numbered as their zones"
    otherwise = (
        f"so routes may pass through the zones. If they may not, set {_SETTING.format('zones')}"
    )
    return _inferred(network, demand, named) or (none, otherwise)


def with_centroids(network: Network, demand: Demand, named: Integers, rule: str) -> Network:
    """`named` are the nodes of all zones that the demand mentions, with or without trips."""
    centroid, reason = _choose(network, demand, named, rule)
    connector = network.links.connector | _touching(network, centroid)
    links = dataclasses.replace(network.links, connector=connector)
    network = dataclasses.replace(_with(network, centroid), links=links)
    return network.noting(
        Centroids=f"{centroid.sum():,}, {reason}" if centroid.any() else f"none, {reason}"
    )
