"""Reading a network with its demand, from any of the formats."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cro_core import InputError
from esndp_problem.files.centroids import with_centroids
from esndp_problem.files.datasets import open_dataset
from esndp_problem.files.demand import read_trips
from esndp_problem.files.formats.tntp import is_tntp
from esndp_problem.files.links import network_from_table
from esndp_problem.files.nodes import nodes_from_grids, read_nodes, with_details
from esndp_problem.files.sources import Sources
from esndp_problem.files.tntp_network import read_tntp_network
from esndp_problem.files.zones import place_trips
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import count, warn
from esndp_problem.model.settings import NetworkSettings, Source

_WEIGHTS = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "distance_weight"}


def _read_links(
    source: Source, node_source: Source | None, settings: NetworkSettings, sources: Sources
) -> tuple[Network, Mapping[str, float]]:
    """The network, and any factors that a TNTP file states."""
    if isinstance(source, Path) and is_tntp(source):
        network, factors = read_tntp_network(source, settings)
        if node_source is not None:
            placed = with_details(network.nodes, read_nodes(node_source, settings, settings.crs))
            network = dataclasses.replace(network, nodes=placed)
        elif settings.node_columns:
            warn("node_columns have no effect, since there is no table of nodes.")
        return network, factors
    table, companions, notes = open_dataset(source, settings, sources)
    crs = settings.crs or companions.crs or table.grid.crs
    given = None if node_source is None else read_nodes(node_source, settings, crs)
    if companions.nodes is None or (given is not None and not companions.has_every_node):
        nodes, details = given, None
    else:
        # A mapping is for the user's own table, if there is one.
        plain = settings if given is None else settings.model_copy(update={"node_columns": {}})
        own = nodes_from_grids(companions.nodes, plain, crs)
        nodes, details = (own, given) if companions.has_every_node else (None, own)
    if settings.node_columns and nodes is None and details is None:
        warn("node_columns have no effect, since there is no table of nodes.")
    return network_from_table(table, companions, nodes, details, settings).noting(**notes), {}


def _with_factors(
    settings: NetworkSettings, factors: Mapping[str, float]
) -> tuple[NetworkSettings, str]:
    """The settings with the weights that TNTP's tags give, unless the user gave them."""
    weights, notes = dict[str, float](), list[str]()
    for tag, value in factors.items():
        name = _WEIGHTS.get(tag)
        if name is None or name not in settings.model_fields_set:
            weights |= {name: value} if name and value else {}
            notes.append(f"<{tag}> {value:g}")
        elif getattr(settings, name) != value:
            warn(f"<{tag}> {value:g} has no effect, since {name} is {getattr(settings, name):g}.")
    return settings.model_copy(update=weights), ", ".join(notes)


def _about_coordinates(network: Network, settings: NetworkSettings) -> str:
    nodes, n_shapes = network.nodes, sum(shape is not None for shape in network.links.shape)
    if not np.isfinite(nodes.position).any():
        if settings.crs:
            warn("crs has no effect, since there are no coordinates.")
        return "none"
    system = "longitude and latitude" if network.is_lon_lat else "in an unknown system (set crs)"
    return system + f", with shapes for {count(n_shapes, 'link')}" * bool(n_shapes)


def read_network(
    settings: NetworkSettings, sources: Sources
) -> tuple[Network, Demand, NetworkSettings]:
    """Also returns the settings, completed by what the files state."""
    links, trips = sources.locate(settings.links), sources.locate(settings.trips)
    try:
        node_source = None if settings.nodes is None else sources.locate(settings.nodes)
    except InputError:  # Only a download fails here, and it serves only the map.
        warn("The node coordinates could not be fetched.")
        node_source = None
    network, of_links = _read_links(links, node_source, settings, sources)
    labelled = read_trips(trips, network.nodes, settings)
    demand, zones = place_trips(labelled, network, settings)
    factors = {**of_links, **labelled.factors}
    for tag in (tag for tag, value in of_links.items() if value != factors[tag]):
        warn(f"{links}: its <{tag}> has no effect, since the trips file states {factors[tag]:g}.")
    settings, applied = _with_factors(settings, factors)
    demand = demand.scaled(settings.demand * factors.get("DEMAND MULTIPLIER", 1.0))
    network = with_centroids(network, demand, zones, settings.centroids)
    notes = {"Tags applied": applied, "Coordinates": _about_coordinates(network, settings)}
    return network.noting(**notes), demand, settings
