"""The sheets of an Excel workbook, as rows of values."""

import contextlib
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from xml.etree import ElementTree

from cro_core import InputError
from cro_core.support import require_extra, require_file, suggest

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

Cell: TypeAlias = str | float | bytes | None  # Bytes hold a shape, as well-known binary.

MOST_UNPACKED_BYTES = 2 * 1024**3  # As for any file.


class Uncomputed(str):
    """Stands for a formula that a program wrote, and that no spreadsheet has worked out."""


@contextlib.contextmanager
def _readable(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"{file} is not a readable workbook. Save it again as .xlsx.") from error


def _merges(archive: zipfile.ZipFile) -> dict[str, list[str]]:
    """Each sheet's merged ranges, which openpyxl leaves out when it streams a workbook."""
    book = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
    folder = posixpath.dirname(book)
    relations = ElementTree.fromstring(
        archive.read(posixpath.join(folder, "_rels/workbook.xml.rels"))
    )
    parts = {
        r.get("Id"): posixpath.join(folder, r.get("Target", "")).lstrip("/") for r in relations
    }
    merges = {}
    for sheet in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet"):
        part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
        ranges = re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', archive.read(part))
        merges[sheet.get("name", "")] = [text.decode() for text in ranges]
    return merges


class Workbook:
    def __init__(self, file: Path) -> None:
        library = require_extra("openpyxl", "excel", f"Reading {file.name}")
        self._file = file
        with _readable(file), zipfile.ZipFile(require_file(file)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{file} unpacks to more than the limit of 2 GB. Use CSV or OMX.")

            def holds(part: str, pattern: bytes) -> bool:
                names = (name for name in archive.namelist() if part in name)
                return any(re.search(pattern, archive.read(name)) for name in names)

            def load(data_only: bool) -> "openpyxl.Workbook":
                return library.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=data_only
                )

            content = file.read_bytes()
            self._merges = _merges(archive)
            self._values = load(True)
            self._formulas = load(False) if holds("sheet", rb"<(\w+:)?f[ >]") else None
            # XlsxWriter saves 0 as the value of a formula, and asks for all to be worked out.
            self._zero_is_blank = holds("workbook.xml", rb'fullCalcOnLoad="(1|true)"')

    def titles(self, wanted: str | None) -> list[str]:
        """Every sheet's title, or the one that is `wanted`, in any case."""
        every = [sheet.title for sheet in self._values.worksheets]
        titles = [title for title in every if wanted is None or title.lower() == wanted.lower()]
        if not titles:
            raise InputError(
                f"{self._file} has no sheet '{wanted}'. {suggest(wanted or '', every)}"
            )
        return titles

    def rows(self, title: str, copies: set[tuple[int, int]]) -> Iterator[Sequence[Cell]]:
        """A merged cell's value stands in each of its rows. `copies` gains their (line, place)."""
        from openpyxl.utils import range_boundaries

        starts = defaultdict(list)
        for left, top, _, bottom in map(range_boundaries, self._merges.get(title, [])):
            starts[top].append((left - 1, bottom))
        running: dict[int, tuple[int, Cell]] = {}
        for line, own in enumerate(self._own_rows(title), 1):
            cells = list(own)
            running = {place: merge for place, merge in running.items() if merge[0] >= line}
            # A row with nothing of its own only makes a title or a header taller.
            for place, (_, value) in running.items() if any(c is not None for c in own) else ():
                cells += [None] * (place + 1 - len(cells))
                cells[place] = value
                copies.add((line, place))
            running |= {
                k: (bottom, cells[k]) for k, bottom in starts.pop(line, ()) if k < len(cells)
            }
            yield cells

    def _own_rows(self, title: str) -> Iterator[Sequence[Cell]]:
        with _readable(self._file):
            if self._formulas is None:
                yield from _rows(self._values[title], values_only=True)
                return
            for pair in zip(_rows(self._values[title]), _rows(self._formulas[title]), strict=True):
                yield list(map(self._value, *pair))

    def _value(self, saved: "ReadOnlyCell", written: "ReadOnlyCell") -> Cell:
        # A formula that gave an empty text has no value either, but has that type.
        is_blank = saved.value is None or (self._zero_is_blank and saved.value == 0)
        if written.data_type == "f" and saved.data_type == "n" and is_blank:
            return Uncomputed(f"the formula in {written.coordinate}")
        value: Cell = saved.value
        return value


def _rows(
    sheet: "ReadOnlyWorksheet", values_only: bool = False
) -> Iterator[tuple["ReadOnlyCell", ...]]:
    sheet.reset_dimensions()  # The stated size is only a claim.
    yield from sheet.iter_rows(values_only=values_only)
