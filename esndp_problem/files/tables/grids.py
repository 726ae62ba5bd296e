"""Text tables, workbooks and DataFrames as rows of cells, before anything is understood."""

import csv
import dataclasses
import io
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from cro_core import InputError
from cro_core.support import PathLike, read_text
from esndp_problem.files.tables.workbooks import Cell, Workbook
from esndp_problem.model.settings import Source

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = tuple[int, Sequence[Cell]]  # A line's number, and its cells.

_TOP_ROWS = 50  # A header is looked for among this many rows.


@dataclass
class Grid:
    """One way of reading a source. `top` holds its first rows, and `rest` the others.

    Attributes:
        units: By quantity, the unit that the format gives to a number which states none.
        crs: The coordinate system that the source states.
        groups_digits: Whether the format may write thousands separators.
        copies: The (line, place) of cells that repeat a merged cell above.
    """

    source: str
    top: list[Row]
    rest: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""
    line_word: str = "line"
    units: Mapping[str, float] = field(default_factory=dict)
    crs: str | None = None
    groups_digits: bool = True
    copies: set[tuple[int, int]] = field(default_factory=set)

    def rows(self) -> Iterator[Row]:
        return itertools.chain(self.top, self.rest)

    def with_rows(self, rows: Iterable[Row]) -> "Grid":
        rest = iter(rows)
        return dataclasses.replace(self, top=list(itertools.islice(rest, _TOP_ROWS)), rest=rest)


def is_path(source: object) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike)


def is_frame(source: object) -> TypeGuard["pd.DataFrame"]:
    return hasattr(source, "columns")  # Without importing pandas, which is slow.


def as_text(cell: Cell) -> str:
    """A cell as text, with no stray spaces, and whole numbers without a decimal point."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        return "a shape"
    return "" if cell is None or cell != cell else str(cell)


def make_grid(
    source: str, rows: Iterable[Row], line_word: str = "line", delimiter: str = ""
) -> Grid:
    empty = Grid(source, [], iter(()), delimiter, line_word=line_word)
    return empty.with_rows(row for row in rows if any(map(as_text, row[1])))


def record_grid(source: str, records: Sequence[Mapping[str, Cell]], line_word: str) -> Grid:
    """A grid of records that need not all have the same keys, counted from 1."""
    titles = list(dict.fromkeys(key for record in records for key in record))
    rows = ([record.get(title) for title in titles] for record in records)
    return make_grid(source, enumerate(itertools.chain([titles], rows)), line_word)


def as_cell(value: object) -> Cell:
    """What a library gives for a value, as a cell."""
    if value is None or isinstance(value, str | int | float | bytes):
        return value
    if isinstance(value, np.generic | Decimal):
        return as_cell(value.item() if isinstance(value, np.generic) else float(value))
    shape: bytes | None = getattr(value, "wkb", None)
    return shape or str(value)


def _delimited(text: str, delimiter: str, source: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = enumerate(io.StringIO(text), 1)
        yield from ((number, line.replace(";", " ").split()) for number, line in lines)
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # A quote that is never closed swallows the rows after it.
            if reader.line_num > start + 1 and any(
                "\n" in cell and cell.count(delimiter) >= max(2, len(cells)) for cell in cells
            ):
                raise csv.Error("a quote is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {start}: {error}. Check the quotes there.") from None


def text_grids(file: Path, encoding: str | None) -> Iterator[Grid]:
    text = read_text(file, encoding)
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # Geometries can be long.
    start = text[:20_000]
    likely = sorted((d for d in ",;\t|" if d in start), key=start.count, reverse=True)
    for delimiter in [*likely, " "]:
        yield make_grid(str(file), _delimited(text, delimiter, str(file)), delimiter=delimiter)


def sheet_grids(file: Path, wanted: str | None) -> Iterator[Grid]:
    book = Workbook(file)
    for title in book.titles(wanted):
        copies = set[tuple[int, int]]()
        grid = make_grid(f"{file}#{title}", enumerate(book.rows(title, copies), 1), "row")
        yield dataclasses.replace(grid, sheet=title, copies=copies)


def memory_grid(table: Source, role: str) -> Grid:
    import pandas as pd

    if not isinstance(table, pd.DataFrame | pd.Series | Mapping | list | np.ndarray):
        raise InputError(f"Give the {role} as a path in quotes, a DataFrame or a dict of arrays.")
    try:
        frame = pd.DataFrame(table)
    except ValueError as error:
        raise InputError(f"The {role} are no table: {error}. Check the columns.") from error
    if any(frame.index.names):
        frame = frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = (list(map(as_cell, row)) for row in [list(frame.columns), *cells])
    crs = getattr(table, "crs", None) if hasattr(type(table), "crs") else None  # GeoPandas has it.
    grid = make_grid(f"The {role} table", enumerate(rows), "row")
    return dataclasses.replace(grid, crs=str(crs) if crs else None)
