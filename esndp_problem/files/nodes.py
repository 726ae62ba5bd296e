"""Nodes and their positions: from a table of their own, or as the links imply them."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely

from cro_core import InputError
from esndp_problem.files.coordinates import to_lon_lat
from esndp_problem.files.layouts import NODES
from esndp_problem.files.shapes import Lines, geometries
from esndp_problem.files.sources import open_grids
from esndp_problem.files.tables.grids import Grid, is_path
from esndp_problem.files.tables.headers import read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.lookup import Lookup, loosely
from esndp_problem.model.network import Nodes
from esndp_problem.model.notices import count, warn
from esndp_problem.model.settings import NetworkSettings, Source

# Lines meet if their ends agree to this many decimals: about a centimetre in either case.
_DECIMALS_OF_DEGREES, _DECIMALS_PROJECTED = 7, 2
_NEAR = 100  # Times that precision. A node further from any line's end is reported as moved.


def _positions(table: Table, crs: str | None) -> tuple[Floats, bool | None]:
    points = geometries(table.cells("shape"))
    if "shape" in table and not shapely.is_missing(points).all():
        points[shapely.is_empty(points)] = None
        centres = shapely.centroid(points)
        position = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        return to_lon_lat(position, table.grid.crs, crs, table.source)
    is_named = "lon" in table and "lat" in table
    axes = [table.numbers(axis, signed=True) for axis in (("lon", "lat") if is_named else "xy")]
    return to_lon_lat(
        np.column_stack(axes), "CRS84" if is_named else table.grid.crs, crs, table.source
    )


def nodes_from_grids(grids: Iterable[Grid], settings: NetworkSettings, crs: str | None) -> Nodes:
    """`crs` is for coordinates whose file states none."""
    table = read_table(grids, NODES, settings.node_columns, settings.decimal)
    kinds = table.texts("type") + table.texts("spare_type")
    position, is_lon_lat = _positions(table, crs)
    return Nodes(
        id=table.ids("id", unique=True),
        centroid=table.flags("centroid", False)
        | np.array(["centroid" in k.lower() for k in kinds]),
        zone=table.ids("zone", required=False),
        position=position,
        is_lon_lat=is_lon_lat,
        states_centroids="centroid" in table and table.has_values("centroid"),
    )


def read_nodes(source: Source, settings: NetworkSettings, crs: str | None) -> Nodes:
    grids = open_grids(source, "nodes", settings.encoding)
    if is_path(source) and Path(source).suffix.lower() == ".tntp":
        words = next(grid for grid in grids if grid.delimiter == " ")
        if words.top and str(words.top[0][1][0]).isdigit():  # Some have no header.
            words.top.insert(0, (0, ["node", "x", "y"]))
        words.top = [(line, [c for c in cells if c != "~"] or [""]) for line, cells in words.top]
        grids, settings = (
            iter([words]),
            settings.model_copy(update={"decimal": settings.decimal or "."}),
        )
    return nodes_from_grids(grids, settings, crs)


def with_details(nodes: Nodes, details: Nodes) -> Nodes:
    """`nodes`, with the positions, zones and centroid marks that `details` has for them."""
    lookup = Lookup(details.id, "node")
    rows = np.array([-1 if (row := lookup.get(name)) is None else row for name in nodes.id])
    known = rows >= 0
    if not known.all():
        warn(
            f"The table of nodes lacks {(~known).sum()} of the network's nodes, such as "
            f"'{nodes.id[known.argmin()]}'. Maps place them by guess."
        )
    placed = details if np.isfinite(details.position).any() else None
    return Nodes(
        id=nodes.id,
        centroid=nodes.centroid | (known & details.centroid[rows]),
        zone=np.where(known & (details.zone[rows] != ""), details.zone[rows], nodes.zone),
        position=np.where(known[:, None], placed.position[rows], np.nan)
        if placed
        else nodes.position,
        is_lon_lat=(placed or nodes).is_lon_lat,
        states_centroids=nodes.states_centroids or details.states_centroids,
    )


def ends_by_id(table: Table, nodes: Nodes | None) -> tuple[Nodes, Integers, Integers]:
    """The nodes, by default those that the links name, with each row's tail and head."""
    tails, heads = table.ids("from"), table.ids("to")
    if nodes is None:
        spellings: dict[str, str] = {}
        for name in dict.fromkeys(np.column_stack([tails, heads]).ravel().tolist()):
            if (first := spellings.setdefault(loosely(name), name)) != name:
                warn(
                    f"{table.source}: '{first}' and '{name}' are taken to be one node. If they are "
                    "two, give a node table."
                )
        nodes = Nodes.named(list(spellings.values()))
    lookup = Lookup(nodes.id, "node")
    return nodes, lookup.find_all(tails, table.where), lookup.find_all(heads, table.where)


def ends_by_place(
    table: Table, lines: Lines, points: Nodes | None
) -> tuple[Nodes, Integers, Integers]:
    """Likewise for lines that name no nodes: those that end in one place are joined there.

    Each of `points` gives its id and zone to the nearest such place.
    """
    from scipy.spatial import KDTree

    ends = lines.ends()
    table.refuse(np.isnan(ends[:, 0, 0]), "there is no line, and no 'from' and 'to'. Add either.")
    if points is None or np.isnan(points.position).any():
        raise InputError(
            f"{table.source} has no 'from' and 'to' columns. Map them under [network.columns], or "
            "give the zones as points with coordinates: set nodes under [network], or pass --nodes."
        )
    decimals = _DECIMALS_OF_DEGREES if lines.is_lon_lat else _DECIMALS_PROJECTED
    places, which = np.unique(ends.reshape(-1, 2).round(decimals), axis=0, return_inverse=True)
    nodes = Nodes.named([f"({x:.{decimals}f} {y:.{decimals}f})" for x, y in places.tolist()])
    distance, nearest = KDTree(places).query(points.position)
    if distance.max() > np.ptp(places, axis=0).max() or len(set(nearest.tolist())) < len(nearest):
        raise InputError(
            f"The nodes do not each have their own line end in {table.source}. Check that both are "
            "in one coordinate system, or add 'from' and 'to' columns."
        )
    if moved := int((distance > _NEAR * 10.0**-decimals).sum()):
        warn(
            f"{table.source}: no line ends at {count(moved, 'node')}, so each moves to the "
            "nearest end."
        )
    nodes.id[nearest], nodes.zone[nearest] = points.id, points.zone
    nodes.centroid[nearest] = points.centroid
    tail, head = which.reshape(-1, 2).T
    return dataclasses.replace(nodes, states_centroids=points.states_centroids), tail, head
