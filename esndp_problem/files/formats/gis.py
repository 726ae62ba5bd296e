"""Layers of shapefiles, DBF tables, GeoPackages and SpatiaLite databases, read with GDAL."""

import contextlib
import dataclasses
import itertools
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from cro_core import InputError
from cro_core.support import require_extra, require_file, suggest
from esndp_problem.files.tables.grids import Grid, as_cell, make_grid
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.network import MOST_LINKS

DATABASES = (".gpkg", ".sqlite", ".db", ".spatialite")
SUFFIXES = (".shp", ".dbf", *DATABASES)

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KINDS = {"links": "LineString", "nodes": "Point"}
_USUAL_NAMES = {"links": ("links", "link", "edges"), "nodes": ("nodes", "node")}


def parts_of(file: Path) -> dict[str, Path]:
    """A shapefile's files by suffix. They often come from Windows, with names in mixed case."""
    beside = sorted(file.parent.iterdir()) if file.parent.is_dir() else []
    own = [p for p in beside if p.stem.lower() == file.stem.lower() and p.suffix.lower() in _PARTS]
    return {path.suffix.lower(): path for path in sorted(own, key=lambda p: p.stem == file.stem)}


def _require_whole(file: Path) -> None:
    """GDAL reads what it can of a file that is cut short, and guesses a format from the content."""
    with require_file(file).open("rb") as opened:
        head = opened.read(100)

    def number(start: int, stop: int, is_big: bool) -> int:
        return int.from_bytes(head[start:stop], "big" if is_big else "little")

    if file.suffix.lower() == ".dbf":
        is_known = len(head) > 32 and number(8, 10, False) > 32
        size = number(8, 10, False) + number(4, 8, False) * number(10, 12, False)
    elif file.suffix.lower() in DATABASES:
        is_known = head.startswith(b"SQLite format 3\0")
        size = number(16, 18, True) * number(28, 32, True)
    else:
        is_known, size = number(0, 4, True) == 9994, 2 * number(24, 28, True)
    if not is_known or file.stat().st_size < size:
        raise InputError(
            f"{file} is cut short, or is no {file.suffix} file. Export or copy it again."
        )


@contextlib.contextmanager
def _readable(file: Path) -> Iterator[ModuleType]:
    pyogrio = require_extra("pyogrio", "gis", f"Reading {file.name}")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield pyogrio
    except InputError:
        raise
    except (RuntimeError, ValueError, sqlite3.Error) as error:
        raise InputError(f"{file} is damaged ({str(error)[:120]}). Export it again.") from error


@contextlib.contextmanager
def _gathered(file: Path) -> Iterator[Path]:
    """A copy of a shapefile or a DBF table, under names that GDAL finds."""
    parts = parts_of(require_file(file))
    if file.suffix.lower() == ".shp" and (lost := [s for s in (".shx", ".dbf") if s not in parts]):
        raise InputError(f"{file} lacks its {lost[0]} file. Copy all the files of that name.")
    is_layer = parts.keys() >= {".shp", ".shx"}
    with tempfile.TemporaryDirectory() as folder:
        for suffix, part in parts.items():
            if suffix in (".dbf", ".cpg") or (is_layer and suffix != ".prj"):
                if suffix in (".shp", ".shx", ".dbf"):
                    _require_whole(part)
                shutil.copyfile(require_file(part), Path(folder, "layer" + suffix))
        yield Path(folder, "layer.shp" if is_layer else "layer.dbf")


def layers(file: Path, role: str) -> list[str]:
    """The layers of a database that could serve in a role: those named for it, if there are any."""
    _require_whole(file)
    with _readable(file) as pyogrio:
        kinds = dict(pyogrio.list_layers(file).tolist())
    named = [name for name in kinds if name.lower() in _USUAL_NAMES.get(role, (role,))]
    return named or [name for name, kind in kinds.items() if _KINDS.get(role, "") in (kind or "")]


def query(file: Path, table: str) -> Iterator[list[Cell]]:
    """A table's titles and then its rows, each after its row id; nothing if there is none."""
    address = f"{file.resolve().as_uri()}?mode=ro"
    with _readable(file), contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        tables = database.execute("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        if (table.lower(),) not in tables.fetchall():
            return
        quoted = table.replace('"', '""')
        cursor = database.execute(f'SELECT rowid, * FROM "{quoted}" LIMIT {MOST_LINKS + 1}')
        rows = [[column[0] for column in cursor.description], *map(list, cursor)]
    yield from rows


def _mended(cell: Cell) -> Cell:
    """A DBF that states no encoding is read as Latin-1, though it is often UTF-8."""
    if isinstance(cell, str) and not cell.isascii():
        with contextlib.suppress(UnicodeError):
            return cell.encode("latin-1").decode("utf-8")
    return cell


def _read(file: Path, path: Path, layer: str | None, encoding: str | None) -> Grid:
    source = f"{file}#{layer}" if layer else str(file)
    with _readable(file) as pyogrio:
        about = pyogrio.read_info(path, layer=layer)
        if about["features"] > MOST_LINKS:
            raise InputError(
                f"{source} has {about['features']:,} features; the limit is {MOST_LINKS:,}. "
                "Is it the right file?"
            )
        details, ids, shapes, columns = pyogrio.raw.read(
            path, layer=layer, encoding=encoding, force_2d=True, return_fids=True
        )
    titles = list(details["fields"])
    values = [[_mended(as_cell(cell)) for cell in column.tolist()] for column in columns]
    # GDAL would cut SQLite's 0.5 lanes to 0, and ids to 32 bits, in a column declared INTEGER.
    if layer and about["driver"] == "SQLite" and (stored := list(query(file, layer))):
        by_id = {row[0]: row for row in stored[1:]}
        places = [stored[0].index(title, 1) for title in titles]
        values = [[by_id[own][place] for own in ids.tolist()] for place in places]
    if about["fid_column"] and about["fid_column"] not in titles:
        titles, values = [*titles, about["fid_column"]], [*values, ids.tolist()]
    if shapes is not None:
        titles = [f"{title} (text)" if title.lower() == "geometry" else title for title in titles]
        titles, values = [*titles, "geometry"], [*values, shapes.tolist()]
    rows = itertools.chain([titles], zip(*values, strict=True))
    grid = make_grid(source, enumerate(rows), "feature")
    return dataclasses.replace(grid, crs=details["crs"])


def layer_grid(file: Path, wanted: str | None, role: str, encoding: str | None) -> Grid:
    if file.suffix.lower() not in DATABASES:
        with _gathered(file) as path:
            grid = _read(file, path, None, encoding)
        # GDAL would refuse the whole layer for a fault in this file, which serves only the map.
        system = parts_of(file).get(".prj")
        crs = require_file(system).read_text("utf-8-sig", "replace").strip() if system else None
        return dataclasses.replace(grid, crs=crs or None)
    fitting = layers(file, role)
    if wanted is not None or not fitting:
        with _readable(file) as pyogrio:
            every = [name for name, _ in pyogrio.list_layers(file)]
        fitting = [name for name in every if wanted is None or name.lower() == wanted.lower()]
        if not fitting:
            raise InputError(
                f"{file} has no layer '{wanted or role}'. {suggest(wanted or '', every)}"
            )
    if len(fitting) > 1:
        options = " or ".join(f'"{file}#{name}"' for name in fitting[:4])
        raise InputError(f"Several layers could hold the {role}. Name one: {options}.")
    return _read(file, file, fitting[0], None)
