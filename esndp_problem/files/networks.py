"""Reading a network with its demand, from any of the formats."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np

from cro_core import CROWarning, InputError
from esndp_problem.files import downloads
from esndp_problem.files.demand import read_demand
from esndp_problem.files.formats.gmns import find_file, read_gmns
from esndp_problem.files.formats.tntp import is_tntp, read_tntp_network
from esndp_problem.files.links import network_from_table, stated_units
from esndp_problem.files.nodes import read_nodes, with_details
from esndp_problem.files.tables.columns import LINKS
from esndp_problem.files.tables.grids import is_path, open_grids, split_sheet
from esndp_problem.files.tables.headers import read_table
from esndp_problem.model.arrays import Flags
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.settings import NetworkSettings, Source


class Sources:
    """Finds the files that a scenario names, and remembers them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files: list[Path] = []

    def locate(self, source: Source) -> Source:
        if not is_path(source):
            return source
        if str(source).startswith(downloads.PREFIX):
            path = downloads.fetch(str(source).removeprefix(downloads.PREFIX))
        else:  # A scenario written on Windows should work elsewhere too.
            path = self._folder / Path(str(source).strip().replace("\\", "/")).expanduser()
        self.files += sorted(path.glob("*.csv")) if path.is_dir() else [split_sheet(path)[0]]
        return path


def _read_links(source: Source, node_source: Source | None, settings: NetworkSettings) -> Network:
    details = None if node_source is None else read_nodes(node_source, settings)
    units = stated_units(settings)
    if isinstance(source, Path) and source.is_dir():
        network = read_gmns(source, settings)
    elif isinstance(source, Path) and is_tntp(source):
        nodes, links = read_tntp_network(source, settings)
        network = Network(nodes, links, units["time"], units["length"], units["speed"])
    else:
        grids = open_grids(source, "links", settings.encoding)
        table = read_table(grids, LINKS, settings.columns, settings.decimal)
        if (
            isinstance(source, Path)
            and source.name.lower() == "link.csv"
            and table.title("from") == "'from_node_id'"
            and find_file(source.parent, "node.csv")
        ):
            return _read_links(source.parent, node_source, settings)  # Its capacity is per lane.
        return network_from_table(table, details, units)
    if details is None:
        return network
    return dataclasses.replace(network, nodes=with_details(network.nodes, details, node_source))


def _centroids(network: Network, demand: Demand, rule: str) -> Flags:
    nodes, links = network.nodes, network.links
    if rule != "auto":
        return np.isin(np.arange(len(nodes.id)), demand.zones if rule == "zones" else [])
    if nodes.centroid.any():
        return nodes.centroid
    # Travel models number a centroid as its zone, and never join two of them by a link.
    zones = set(nodes.zone)
    own = np.array([name in zones for name in nodes.id])
    touches = own[links.tail] | own[links.head]
    is_plausible = not (own[links.tail] & own[links.head]).any() and touches.mean() < 0.6
    return (
        own if is_plausible and (nodes.id == nodes.zone).sum() > 0.9 * own.sum() else nodes.centroid
    )


def read_network(settings: NetworkSettings, sources: Sources) -> tuple[Network, Demand]:
    links, trips = sources.locate(settings.links), sources.locate(settings.trips)
    try:
        node_source = None if settings.nodes is None else sources.locate(settings.nodes)
    except InputError:  # Only a download fails here, and it serves only the map.
        warnings.warn("The node coordinates could not be fetched.", CROWarning, stacklevel=2)
        node_source = None
    network = _read_links(links, node_source, settings)
    demand = read_demand(trips, network.nodes, settings).scaled(settings.demand)
    centroid = _centroids(network, demand, settings.centroids)
    connector = (
        network.links.connector | centroid[network.links.tail] | centroid[network.links.head]
    )
    return dataclasses.replace(
        network,
        nodes=dataclasses.replace(network.nodes, centroid=centroid),
        links=dataclasses.replace(network.links, connector=connector),
    ), demand
