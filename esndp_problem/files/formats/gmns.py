"""Folders in the General Modeling Network Specification (GMNS)."""

import dataclasses
import warnings
from pathlib import Path

from cro_core import CROWarning, InputError
from esndp_problem.files.links import network_from_table, stated_units
from esndp_problem.files.nodes import names_lon_lat, read_nodes
from esndp_problem.files.tables.columns import GMNS_CONFIG, GMNS_USES, LINKS, Layout
from esndp_problem.files.tables.grids import open_grids
from esndp_problem.files.tables.headers import read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.network import Network
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.units import parse_unit


def find_file(folder: Path, name: str) -> Path | None:
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), None)


def _table(folder: Path, name: str, layout: Layout, settings: NetworkSettings) -> Table | None:
    file = find_file(folder, name)
    if file is None:
        return None
    mapping = settings.columns if layout is LINKS else {}
    return read_table(
        open_grids(file, layout.role, settings.encoding), layout, mapping, settings.decimal
    )


def _units(config: Table | None, settings: NetworkSettings) -> dict[str, float | None]:
    """The scenario's units where it gives them, and else those of config.csv."""
    units = stated_units(settings)
    for quantity in ("length", "speed"):
        if config and units[quantity] is None and (text := config.texts(quantity)[0]):
            try:
                units[quantity] = parse_unit(quantity, text)
            except InputError as error:
                config.fail(0, str(error))
    return units


def read_gmns(folder: Path, settings: NetworkSettings) -> Network:
    table, node_file = _table(folder, "link.csv", LINKS, settings), find_file(folder, "node.csv")
    if table is None or node_file is None:
        raise InputError(f"{folder} is a folder without GMNS's link.csv and node.csv. Name a file.")
    config = _table(folder, "config.csv", GMNS_CONFIG, settings)
    nodes = read_nodes(node_file, settings)
    if config and (crs := config.texts("crs")[0]):
        nodes = dataclasses.replace(nodes, is_lon_lat=names_lon_lat(crs))
    if (blank := table.texts("directed") == "").any():
        warnings.warn(
            f"{table.source}: 'directed' is empty for {blank.sum():,} links, which are taken as "
            "one-way. Set it to false for two-way links.",
            CROWarning,
            stacklevel=2,
        )
    groups = _table(folder, "use_group.csv", GMNS_USES, settings)
    return network_from_table(table, nodes, _units(config, settings), per_lane=True, groups=groups)
