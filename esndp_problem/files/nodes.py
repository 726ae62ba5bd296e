"""Nodes and their positions, from a table, a TNTP node file or GeoJSON."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np

from cro_core import CROWarning, InputError
from cro_core.support import read_text
from esndp_problem.files.tables.columns import NODES
from esndp_problem.files.tables.grids import Grid, is_path, open_grids
from esndp_problem.files.tables.headers import read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import Nodes
from esndp_problem.model.settings import NetworkSettings, Source


def names_lon_lat(crs: str) -> bool:
    return any(name in crs.upper().replace(" ", "") for name in ("4326", "CRS84", "4269", "4258"))


def _geojson_grid(file: Path, encoding: str | None) -> tuple[Grid, bool]:
    """The points' properties as a table, and whether they are in longitude and latitude."""
    try:
        document = json.loads(read_text(file, encoding))
        records = []
        for feature in document["features"]:
            if (feature.get("geometry") or {}).get("type") == "Point":
                x, y = feature["geometry"]["coordinates"][:2]
                own = {"id": feature["id"]} if "id" in feature else {}
                given = {str(k).lower(): v for k, v in (feature.get("properties") or {}).items()}
                records.append(own | given | {"longitude": x, "latitude": y})
        is_lon_lat = not document.get("crs") or names_lon_lat(json.dumps(document["crs"]))
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}. Export it again.") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{file} must be a GeoJSON FeatureCollection of points. Check it."
        ) from None
    if not records:
        raise InputError(f"{file} has no points. Export the nodes, each with an 'id' property.")
    titles = list(dict.fromkeys(key for record in records for key in record))
    cells = ([record.get(title) for title in titles] for record in records)
    plain = ([str(c) if isinstance(c, list | dict) else c for c in row] for row in cells)
    return Grid(str(file), [(0, titles)], enumerate(plain, 1), line_word="point"), is_lon_lat


def _from_table(table: Table) -> Nodes:
    is_named = "lon" in table and "lat" in table
    axes = [table.numbers(axis, signed=True) for axis in (("lon", "lat") if is_named else "xy")]
    is_typed = np.array(["centroid" in text.lower() for text in table.texts("type")])
    return Nodes(
        id=table.ids("id", unique=True),
        centroid=table.flags("centroid", False) | is_typed,
        zone=table.ids("zone", required=False),
        position=np.column_stack(axes),
        is_lon_lat=is_named or None,
    )


def read_nodes(source: Source, settings: NetworkSettings) -> Nodes:
    if is_path(source) and Path(source).suffix.lower() in (".geojson", ".json"):
        grid, is_lon_lat = _geojson_grid(Path(source), settings.encoding)
        nodes = _from_table(read_table([grid], NODES, settings.node_columns, None))
        return dataclasses.replace(nodes, is_lon_lat=is_lon_lat)
    grids = open_grids(source, "nodes", settings.encoding)
    if is_path(source) and Path(source).suffix.lower() == ".tntp":
        words = next(grid for grid in grids if grid.delimiter == " ")
        if words.top and str(words.top[0][1][0]).isdigit():  # Some have no header.
            words.top.insert(0, (0, ["node", "x", "y"]))
        words.top = [(line, [c for c in cells if c != "~"] or [""]) for line, cells in words.top]
        return _from_table(
            read_table([words], NODES, settings.node_columns, settings.decimal or ".")
        )
    return _from_table(read_table(grids, NODES, settings.node_columns, settings.decimal))


def with_details(nodes: Nodes, details: Nodes, source: object) -> Nodes:
    """`nodes`, with the positions, zones and centroid marks that `details` has for them."""
    lookup = Lookup(details.id, "node")
    rows = np.array([-1 if (row := lookup.get(name)) is None else row for name in nodes.id])
    known = rows >= 0
    if not known.all():
        warnings.warn(
            f"{source if is_path(source) else 'The nodes table'} lacks {(~known).sum()} of the "
            f"network's nodes, such as '{nodes.id[known.argmin()]}'. Maps place them by guess.",
            CROWarning,
            stacklevel=2,
        )
    return Nodes(
        id=nodes.id,
        centroid=nodes.centroid | (known & details.centroid[rows]),
        zone=np.where(known & (details.zone[rows] != ""), details.zone[rows], nodes.zone),
        position=np.where(known[:, None], details.position[rows], np.nan),
        is_lon_lat=details.is_lon_lat,
    )
