"""Square trip matrices, with origins in rows: in a table or an array."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from esndp_problem.files.tables.columns import Column
from esndp_problem.files.tables.grids import Grid
from esndp_problem.files.tables.numbers import parse_number
from esndp_problem.files.tables.table import TOTALS, Field, Table, as_id
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.arrays import Floats
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import MOST_ZONES
from esndp_problem.model.notices import warn


class Matrix(NamedTuple):
    values: Floats
    origins: Sequence[str] | None
    destinations: Sequence[str] | None
    source: str


class _Header(NamedTuple):
    row: int  # -1 if the matrix has no labels.
    first: int  # The column of the origins' labels.
    shift: int  # 1 if the header has no corner cell.


def check_size(shape: tuple[int, ...], source: str) -> None:
    if max(shape) > MOST_ZONES:
        raise InputError(
            f"{source} has {max(shape):,} zones; the limit is {MOST_ZONES:,}. Merge some."
        )


def _check_shape(shape: tuple[int, ...], source: str) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"{source} has the shape {shape}. A trip matrix must be square, and a list of "
            "trips needs the titles origin, destination and trips."
        )
    check_size(shape, source)


def zone_labels(labels: Sequence[Cell], source: str) -> list[str]:
    names = [as_id(label) for label in labels]
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise InputError(f"{source}: the zone '{twice}' is a duplicate. Make the labels unique.")
    return names


def trips_in(array: np.ndarray, source: str) -> Floats:
    """An array's numbers. An empty cell, or NaN, is no trips."""
    try:
        values = np.asarray(array, np.float64)
    except (ValueError, TypeError):
        raise InputError(f"{source} holds more than numbers. Correct it.") from None
    if (faulty := (values < 0) | np.isinf(values)).any():
        row, column = np.unravel_index(faulty.argmax(), faulty.shape)
        raise InputError(
            f"{source}, row {row + 1}, column {column + 1}: {values[row, column]} trips. "
            "Use 0 or more."
        )
    return np.nan_to_num(values) if np.isnan(values).any() else values


def from_array(array: np.ndarray, labels: Sequence[Cell] | None, source: str) -> Matrix:
    _check_shape(array.shape, source)
    names = None if labels is None else zone_labels(labels, source)
    return Matrix(trips_in(array, source), names, names, source)


def _filled(cells: Sequence[Cell]) -> list[str]:
    texts = [as_id(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _width(grid: Grid) -> int:
    """Of a matrix with no labels, whose first row may end in empty cells."""
    return max(len(_filled(cells)) for _, cells in grid.top)


def find_matrix(grid: Grid, zones: Lookup) -> _Header | None:
    """The row of destinations: labels that the rows below repeat, most of them known zones."""
    rows = [_filled(cells) for _, cells in grid.top]
    for place, cells in enumerate(rows[:-1]):
        first = next(k for k, text in enumerate(rows[place + 1]) if text)
        below = [row[first : first + 2] for row in rows[place + 1 : place + 3]]
        if zones.get(below[0][0]) is None and {tuple(row[:1]) for row in below} <= {
            (below[0][0],),
            ("",),
        }:
            first += 1  # A word down the side, such as "Origin".
        origins = [row[first] for row in rows[place + 1 : place + 4] if len(row) > first]
        origins = [origin for origin in origins if origin.lower() not in TOTALS]
        for shift in (0, 1):
            labels = cells[first + 1 - shift :]
            known = {label for label in labels if zones.get(label) is not None}
            if len(known) > max(1, len(labels) / 2) and origins and set(origins) <= set(labels):
                return _Header(place, first, shift)
    numeric = all(parse_number(text, ".") is not None for row in rows[:2] for text in row[:50])
    if rows and numeric and (width := _width(grid)) > 1 and len(rows) == min(width, 50):
        return _Header(-1, 0, 0)
    return None


def from_grid(grid: Grid, zones: Lookup, decimal: str | None) -> Matrix:
    header = find_matrix(grid, zones)
    assert header is not None
    if header.row < 0:
        titles = [str(k + 1) for k in range(_width(grid))]
        grid, first = dataclasses.replace(grid, top=[(0, titles), *grid.top]), 0
    else:
        line, cells = grid.top[header.row]
        if not header.shift and re.fullmatch(r"[\d.]+", as_id(cells[header.first])):
            message = f"{grid.source}: its first row and column are taken as zone labels."
            warn(f"{message} Leave the corner empty to confirm.")
        titles, first = [""] * header.shift + _filled(cells), header.first + 1
        grid = dataclasses.replace(grid, top=[(line, titles), *grid.top[header.row + 1 :]])
    places = [k for k in range(first, len(titles)) if titles[k].lower() not in TOTALS]
    _check_shape((len(places), len(places)), grid.source)
    columns: dict[Field, Column] = {k: Column(k, f"trips to {titles[k]}", None) for k in places}
    columns["origin"] = Column(header.first, "the origin", None)
    table = Table(grid, 0, columns, decimal, MOST_ZONES + 1)
    if table.short_rows == [len(table) - 1]:
        table.fail(-1, "the row has fewer cells than there are zones. Is the file whole?")
    if table.short_rows:
        where = table.where(table.short_rows[0])
        warn(f"{where}: rows with fewer cells than there are zones have no trips to the last ones.")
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
