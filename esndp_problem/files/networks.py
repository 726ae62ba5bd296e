"""Reading a network with its demand, from any of the formats."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from esndp_problem.files.centroids import with_centroids
from esndp_problem.files.datasets import open_dataset
from esndp_problem.files.delays import noting_delays
from esndp_problem.files.demand import read_trips
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.formats.tntp import is_tntp
from esndp_problem.files.links import network_from_table
from esndp_problem.files.nodes import nodes_from_grids, read_nodes, with_details
from esndp_problem.files.scope import Scope
from esndp_problem.files.sources import Sources
from esndp_problem.files.tntp_network import read_tntp_network
from esndp_problem.files.turns import with_turns
from esndp_problem.files.zones import place_trips
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import count, warn
from esndp_problem.model.settings import NetworkSettings, Source

_WEIGHTS = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "distance_weight"}


class Dataset(NamedTuple):
    """What a network's files hold. The settings are completed by what they state."""

    network: Network
    demands: list[Demand]
    settings: NetworkSettings
    companions: Companions


def _read_links(
    settings: NetworkSettings, node_source: Source | None, sources: Sources, scope: Scope
) -> tuple[Network, Companions, Mapping[str, float]]:
    """The network, what came with it, and any factors that a TNTP file states."""
    source = sources.locate(settings.links)
    if isinstance(source, Path) and is_tntp(source):
        network, factors = read_tntp_network(source, settings, scope)
        if node_source is not None:
            placed = with_details(network.nodes, read_nodes(node_source, settings, settings.crs))
            network = dataclasses.replace(network, nodes=placed)
        elif settings.node_columns:
            warn("node_columns have no effect, since there is no table of nodes.")
        return network, Companions(), factors
    table, companions, notes = open_dataset(source, settings, sources, scope)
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
    network = network_from_table(table, companions, nodes, details, settings, scope)
    return network.noting(**notes), companions, {}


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


def read_dataset(
    settings: NetworkSettings, tables: Sequence[NetworkSettings], sources: Sources, scope: Scope
) -> Dataset:
    """The network without its turns, and the trips that each of `tables` names."""
    links = sources.locate(settings.links)
    located = [sources.locate(table.trips) for table in tables if table.trips is not None]
    try:
        node_source = None if settings.nodes is None else sources.locate(settings.nodes)
    except InputError:  # Only a download fails here, and it serves only the map.
        warn("The node coordinates could not be fetched.")
        node_source = None
    network, companions, of_links = _read_links(settings, node_source, sources, scope)
    demands, zones, factors = [], [], dict(of_links)
    for source, table in zip(located, tables, strict=True):
        labelled = read_trips(source, network.nodes, table)
        demand, named = place_trips(labelled, network, settings)
        multiplier = {**of_links, **labelled.factors}.get("DEMAND MULTIPLIER", 1.0)
        demands.append(demand.scaled(settings.demand * multiplier))
        zones.append(named)
        factors |= labelled.factors
    for tag in (tag for tag, value in of_links.items() if value != factors[tag]):
        warn(f"{links}: its <{tag}> has no effect, since the trips file states {factors[tag]:g}.")
    settings, applied = _with_factors(settings, factors)
    every = Demand.of_all(demands)
    network = with_centroids(network, every, np.concatenate(zones), settings.centroids)
    network = noting_delays(network)
    notes = {"Tags applied": applied, "Coordinates": _about_coordinates(network, settings)}
    return Dataset(network.noting(**notes), demands, settings, companions)


def add_turns(network: Network, dataset: Dataset, sources: Sources, scope: Scope) -> Network:
    """Those that the settings name, or else those that came with the links. "" stands for none."""
    settings, movements = dataset.settings, dataset.companions.movements
    if scope.is_format_1:
        if movements:
            warn(
                f"{movements} is not read, and so without effect: every turn is allowed, at no "
                "penalty. Set format = 2 to read it."
            )
        return network
    source = movements if settings.turns is None else None
    if settings.turns is not None and not (isinstance(settings.turns, str) and not settings.turns):
        return with_turns(
            network, sources.locate(settings.turns), settings, dataset.companions.uses
        )
    return with_turns(network, source, settings, dataset.companions.uses)


def read_network(
    settings: NetworkSettings, sources: Sources
) -> tuple[Network, Demand, NetworkSettings]:
    """With one table of trips. Also returns the settings, completed by what the files state."""
    dataset = read_dataset(settings, [settings], sources, Scope())
    return (
        add_turns(dataset.network, dataset, sources, Scope()),
        dataset.demands[0],
        dataset.settings,
    )
