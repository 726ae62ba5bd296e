"""The lines or the points of a GeoJSON file."""

import dataclasses
import json
from pathlib import Path

import shapely

from cro_core import InputError
from cro_core.support import read_text
from esndp_problem.files.tables.grids import Grid, as_cell, record_grid
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.network import MOST_LINKS

SUFFIXES = (".geojson", ".json")

_KINDS = {"links": "LineString", "nodes": "Point"}


def geojson_grid(file: Path, role: str, encoding: str | None) -> Grid:
    """The properties and shapes of the features that can serve in a role."""
    kind, text = _KINDS.get(role, ""), read_text(file, encoding)
    if text.count('"geometry"') > MOST_LINKS:
        raise InputError(f"{file} has more features than the limit of {MOST_LINKS:,}. Cut it down.")
    try:
        document = json.loads(text)
        records = []
        for feature in document["features"]:
            geometry = feature.get("geometry")
            # A link with no shape is still a link.
            if kind in geometry["type"] if geometry else role != "nodes":
                given = feature.get("properties") or {}
                record: dict[str, Cell] = {str(key): as_cell(value) for key, value in given.items()}
                if "id" in feature and "id" not in map(str.lower, record):
                    record["id"] = as_cell(feature["id"])
                record["geometry"] = shapely.geometry.shape(geometry).wkb if geometry else None
                records.append(record)
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else "CRS84"
    except json.JSONDecodeError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}. Export it again.") from None
    except (
        LookupError,
        TypeError,
        AttributeError,
        ValueError,
        RecursionError,
        shapely.errors.ShapelyError,
    ):
        raise InputError(
            f"{file} must be a GeoJSON FeatureCollection of the {role}. Check it."
        ) from None
    if not records:
        raise InputError(f"{file} has no {kind} features. Export the {role}.")
    return dataclasses.replace(record_grid(str(file), records, "feature"), crs=crs)
