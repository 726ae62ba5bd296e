"""Square trip matrices, with origins in rows: in a table, an array or an OMX file."""

import dataclasses
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cro_core import CROWarning, InputError
from cro_core.support import require_extra, suggest
from esndp_problem.files.tables.columns import Column
from esndp_problem.files.tables.grids import Grid
from esndp_problem.files.tables.numbers import parse_number
from esndp_problem.files.tables.table import TOTALS, Field, Table, as_id
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.arrays import Floats
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import MOST_ZONES

if TYPE_CHECKING:
    import openmatrix


class Matrix(NamedTuple):
    values: Floats
    labels: Sequence[str] | None
    source: str


class _Header(NamedTuple):
    row: int  # -1 if the matrix has no labels.
    first: int  # The column of the origins' labels.
    shift: int  # 1 if the header has no corner cell.


def _check_shape(shape: tuple[int, ...], source: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{source} has the shape {shape}. A trip matrix must be square, and a list of "
            "trips needs the titles origin, destination and trips."
        )
    if shape[0] > MOST_ZONES:
        raise InputError(
            f"{source} has {shape[0]:,} zones; the limit is {MOST_ZONES:,}. Merge some."
        )


def from_array(array: np.ndarray, labels: Sequence[Cell] | None, source: str) -> Matrix:
    _check_shape(array.shape, source)
    try:
        values = np.asarray(array, np.float64)
    except (ValueError, TypeError):
        raise InputError(f"{source} holds more than numbers. Correct it.") from None
    names = None if labels is None else [as_id(label) for label in labels]
    if names is not None and len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise InputError(f"{source}: the zone '{twice}' is a duplicate. Make the labels unique.")
    if (faulty := ~((values >= 0) & (values < np.inf))).any():
        row, column = np.unravel_index(faulty.argmax(), faulty.shape)
        raise InputError(
            f"{source}, row {row + 1}, column {column + 1}: {values[row, column]} trips. "
            "Use 0 or more."
        )
    return Matrix(values, names, source)


def _filled(cells: Sequence[Cell]) -> list[str]:
    texts = [as_id(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def find_matrix(grid: Grid, zones: Lookup) -> _Header | None:
    """The row of destinations: labels that the rows below repeat, most of them known zones."""
    rows = [_filled(cells) for _, cells in grid.top]
    for place, cells in enumerate(rows[:-1]):
        first = next(k for k, text in enumerate(rows[place + 1]) if text)
        origins = [row[first] for row in rows[place + 1 : place + 4] if len(row) > first]
        origins = [origin for origin in origins if origin.lower() not in TOTALS]
        for shift in (0, 1):
            labels = cells[first + 1 - shift :]
            known = {label for label in labels if zones.get(label) is not None}
            if len(known) > max(1, len(labels) / 2) and origins and set(origins) <= set(labels):
                return _Header(place, first, shift)
    numeric = all(parse_number(text, ".") is not None for row in rows[:2] for text in row[:50])
    if rows and numeric and len(rows[0]) > 1 and len(rows) == min(len(rows[0]), 50):
        return _Header(-1, 0, 0)
    return None


def from_grid(grid: Grid, zones: Lookup, decimal: str | None) -> Matrix:
    header = find_matrix(grid, zones)
    assert header is not None
    if header.row < 0:
        titles = [str(k + 1) for k in range(len(_filled(grid.top[0][1])))]
        grid, first = dataclasses.replace(grid, top=[(0, titles), *grid.top]), 0
    else:
        line, cells = grid.top[header.row]
        if not header.shift and re.fullmatch(r"[\d.]+", as_id(cells[header.first])):
            message = f"{grid.source}: its first row and column are taken as zone labels."
            warnings.warn(f"{message} Leave the corner empty to confirm.", CROWarning, stacklevel=2)
        titles, first = [""] * header.shift + _filled(cells), header.first + 1
        grid = dataclasses.replace(grid, top=[(line, titles), *grid.top[header.row + 1 :]])
    places = [k for k in range(first, len(titles)) if titles[k].lower() not in TOTALS]
    _check_shape((len(places), len(places)), grid.source)
    columns: dict[Field, Column] = {k: Column(k, f"trips to {titles[k]}", None) for k in places}
    columns["origin"] = Column(header.first, "the origin", None)
    table = Table(grid, 0, columns, decimal, MOST_ZONES + 1)
    if table.short_rows:
        table.fail(
            table.short_rows[0], "the row has fewer cells than there are zones. Is the file whole?"
        )
    values = np.column_stack([table.numbers(k, 0.0) for k in places])
    if header.row < 0:
        return from_array(values, None, grid.source)
    labels, origins = [titles[k] for k in places], table.ids("origin", unique=True)
    rows = [k for k, origin in enumerate(origins) if origin.lower() not in TOTALS]
    _check_shape((len(rows), len(labels)), grid.source)
    order = Lookup(labels, "destination column").find_all(
        origins[rows], lambda k: table.where(rows[k])
    )
    return from_array(values[rows][np.argsort(order)], labels, grid.source)


def read_omx(file: Path, name: str | None) -> Matrix:
    """The matrix called `name`, or the only one. Zones are labelled by the file's lookup."""
    omx = require_extra("openmatrix", "omx", f"Reading {file.name}")
    try:
        with omx.open_file(str(file), "r") as opened:
            names, lookups = opened.list_matrices(), opened.list_mappings()
            if name is None and len(names) != 1:
                raise InputError(
                    f"{file} holds the matrices {names}. Choose one: set matrix under [network], "
                    "or pass --matrix."
                )
            if name is not None and name not in names:
                raise InputError(f"{file} has no matrix '{name}'. {suggest(name, names)}")
            stored = opened[name or names[0]]
            _check_shape(tuple(map(int, stored.shape)), str(file))
            labels = _zone_labels(opened, lookups, file)
            values = np.array(stored)
    except InputError:
        raise
    except Exception as error:  # HDF5's errors have no common base.
        raise InputError(f"{file} is missing or is no readable OMX file. Check it.") from error
    if labels is not None and len(labels) != len(values):
        raise InputError(f"{file}: its zone lookup and its matrix differ in size. Export it again.")
    return from_array(values, labels, str(file))


def _zone_labels(opened: "openmatrix.File", lookups: list[str], file: Path) -> list[Cell] | None:
    named = [name for name in lookups if any(w in name.lower() for w in ("zone", "taz", "main"))]
    if len(named or lookups) > 1:
        raise InputError(f"{file} has the lookups {lookups}. Keep one that numbers the zones.")
    if not lookups:
        return None
    entries = np.array(opened.map_entries((named or lookups)[0])).tolist()
    return [entry.decode("utf-8") if isinstance(entry, bytes) else entry for entry in entries]
