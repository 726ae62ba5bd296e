"""Text tables, workbooks and DataFrames as rows of cells, before anything is understood."""

import csv
import io
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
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
    """One way of reading a source. `top` holds its first rows, and `rest` the others."""

    source: str
    top: list[Row]
    rest: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""
    line_word: str = "line"


def is_path(source: object) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike)


def is_frame(source: object) -> TypeGuard["pd.DataFrame"]:
    return hasattr(source, "columns")  # Without importing pandas, which is slow.


def split_sheet(source: PathLike) -> tuple[Path, str | None]:
    """Separate "book.xlsx#Sheet" into the file and the sheet."""
    parts = re.fullmatch(r"(.*\.xls[xm])#(.+)", os.fspath(source), re.IGNORECASE)
    return (Path(parts[1]), parts[2]) if parts else (Path(source), None)


def as_text(cell: Cell) -> str:
    """A cell as text, with no stray spaces, and whole numbers without a decimal point."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None or cell != cell else str(cell)


def _grid(source: str, rows: Iterator[Row], **details: str) -> Grid:
    filled = (row for row in rows if any(map(as_text, row[1])))
    return Grid(source, list(itertools.islice(filled, _TOP_ROWS)), filled, **details)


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


def _text_grids(file: Path, encoding: str | None) -> Iterator[Grid]:
    text = read_text(file, encoding)
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # Geometries can be long.
    start = text[:20_000]
    likely = sorted((d for d in ",;\t|" if d in start), key=start.count, reverse=True)
    for delimiter in [*likely, " "]:
        yield _grid(str(file), _delimited(text, delimiter, str(file)), delimiter=delimiter)


def _sheet_grids(file: Path, wanted: str | None) -> Iterator[Grid]:
    book = Workbook(file)
    for title in book.titles(wanted):
        yield _grid(f"{file}#{title}", enumerate(book.rows(title), 1), sheet=title, line_word="row")


def _memory_grid(table: Source, role: str) -> Grid:
    import pandas as pd

    if not isinstance(table, pd.DataFrame | Mapping | list | np.ndarray):
        raise InputError(f"Give the {role} as a path in quotes, a DataFrame or a dict of arrays.")
    try:
        frame = pd.DataFrame(table)
    except ValueError as error:
        raise InputError(f"The {role} are no table: {error}. Check the columns.") from error
    if any(frame.index.names):
        frame = frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return _grid(f"The {role} table", enumerate([list(frame.columns), *cells]), line_word="row")


def open_grids(source: Source, role: str, encoding: str | None = None) -> Iterator[Grid]:
    """The ways to read a source: each likely delimiter of a text, or each sheet of a workbook."""
    if not is_path(source):
        return iter([_memory_grid(source, role)])
    file, sheet = split_sheet(source)
    if file.suffix.lower() in (".xls", ".ods", ".xlsb", ".shp", ".dbf", ".gpkg"):
        raise InputError(f"{file}: {file.suffix} files are not read. Save it as .csv or .xlsx.")
    is_workbook = file.suffix.lower() in (".xlsx", ".xlsm")
    return _sheet_grids(file, sheet) if is_workbook else _text_grids(file, encoding)
