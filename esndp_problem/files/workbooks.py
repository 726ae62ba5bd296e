"""The sheets of an Excel workbook, as rows of values."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cro_core.support.errors import InputError, require_extra, suggest
from cro_core.support.reading import MOST_BYTES, require_file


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
        openpyxl = require_extra("openpyxl", "excel", f"Reading {file.name}")
        self._file = file
        with _readable(file), zipfile.ZipFile(require_file(file)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{file} unpacks to more than the limit of 2 GB. Use CSV or OMX.")

            def holds(part: str, pattern: bytes) -> bool:
                names = (name for name in archive.namelist() if part in name)
                return any(re.search(pattern, archive.read(name)) for name in names)

            def load(data_only: bool) -> Any:
                return openpyxl.load_workbook(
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

    def rows(self, title: str) -> Iterator[Any]:
        with _readable(self._file):
            if self._formulas is None:
                yield from _rows(self._values[title], values_only=True)
                return
            for pair in zip(_rows(self._values[title]), _rows(self._formulas[title]), strict=True):
                yield list(map(self._value, *pair))

    def _value(self, saved: Any, written: Any) -> Any:
        # A formula that gave an empty text has no value either, but has that type.
        is_blank = saved.value is None or (self._zero_is_blank and saved.value == 0)
        if written.data_type == "f" and saved.data_type == "n" and is_blank:
            return Uncomputed(f"the formula in {written.coordinate}")
        return saved.value


def _rows(sheet: Any, values_only: bool = False) -> Any:
    sheet.reset_dimensions()  # The stated size is only a claim.
    return sheet.iter_rows(values_only=values_only)
