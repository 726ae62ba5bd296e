"""The sheets of an Excel workbook, as rows of values."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from cro_core import InputError
from cro_core.support import require_extra, require_file, suggest

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

Cell: TypeAlias = str | float | None  # Text, or what a workbook or a DataFrame has in its place.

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

    def rows(self, title: str) -> Iterator[Sequence[Cell]]:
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
