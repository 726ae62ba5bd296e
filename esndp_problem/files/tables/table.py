"""A table whose columns are recognised, and whose faults are reported by file and line."""

import contextlib
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NoReturn, TypeAlias

import numpy as np

from cro_core import InputError
from esndp_problem.files.tables.columns import QUANTITIES, Column, quantity_of
from esndp_problem.files.tables.grids import Grid, Row, as_text
from esndp_problem.files.tables.numbers import (
    MISSING,
    evident_marks,
    is_ambiguous,
    parse_number,
    split_unit,
)
from esndp_problem.files.tables.workbooks import Cell, Uncomputed
from esndp_problem.model.arrays import Flags, Floats, Texts
from esndp_problem.model.network import MOST_LINKS
from esndp_problem.model.notices import count, warn
from esndp_problem.model.units import UnknownUnitError

Field: TypeAlias = str | int  # A column's meaning, or in a matrix its place.

TOTALS = {"total", "totals", "sum", "grand total"}
_YES = "true t yes y 1 1.0 1,0 x wahr ja vrai oui"
_NO = "false f no n 0 0.0 0,0 falsch nein faux non"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def as_id(cell: Cell) -> str:
    """An id as text. A spreadsheet may have turned 12 into 12.0, and R 100000 into 1e+05."""
    text = as_text(cell)
    if ("." in text or "+" in text) and re.fullmatch(r"\d+\.0|\d(\.\d+)?[eE]\+[01]?\d", text):
        number = Decimal(text)
        return f"{number:.0f}" if number == number.to_integral_value() else text
    return text


def _without_total(rows: Iterable[Row]) -> Iterator[Row]:
    """Leave out a last row that sums the others, unless "Total" is a value that others have."""
    held, is_value = None, False
    for nth, row in enumerate(rows):
        if held:
            yield held
            held, is_value = None, True
        if nth and not is_value and isinstance(row[1][0], str) and row[1][0].lower() in TOTALS:
            held = row
        else:
            yield row


class Table:
    """The rows under a header, stored by column."""

    def __init__(
        self,
        grid: Grid,
        header: int,
        columns: Mapping[Field, Column] | Mapping[str, Column],
        decimal: str | None,
        most_rows: int = MOST_LINKS,
    ) -> None:
        self.source, self.columns = grid.source, dict[Field, Column](columns.items())
        self.grid, self._decimal = grid, decimal
        self._sizes: dict[Field, Floats] = {}  # Of the units that cells state; NaN if one has none.
        self.lines: list[int] = []
        self.short_rows: list[int] = []
        self._cells: dict[Field, list[Cell]] = {field: [] for field in columns}
        titles = grid.top[header][1]
        self._fill(itertools.chain(grid.top[header + 1 :], grid.rest), titles, most_rows)
        if grid.sheet:
            self._refuse_uncomputed()

    def _fill(self, rows: Iterable[Row], titles: Sequence[Cell], most_rows: int) -> None:
        width = max(k + 1 for k, title in enumerate(titles) if as_text(title))
        wanted = [(self._cells[field].append, c.place) for field, c in self.columns.items()]
        for line, cells in _without_total(rows):
            first = cells[0] if isinstance(cells[0], str) else ""
            if first.startswith(("# ", "~")) and sum(map(bool, cells)) < min(3, width):
                continue  # A comment; with more cells it is a name.
            self.lines.append(line)
            if len(self.lines) > most_rows:
                self.fail(-1, f"more rows than the limit of {most_rows:,}. Is it the right file?")
            if len(cells) < width:
                self.short_rows += [len(self.lines) - 1] * bool(self.grid.delimiter)
                cells = [*cells, *[""] * (width - len(cells))]
            elif (
                self.grid.delimiter
                and len(cells) > width
                and "".join(map(str, cells[width:])).strip("; ")
            ):
                self.fail(-1, "more cells than the header has. Quote values that hold commas.")
            for append, place in wanted:
                append(cells[place])

    def _refuse_uncomputed(self) -> None:
        for cells in self._cells.values():
            for row, cell in enumerate(cells):
                if isinstance(cell, Uncomputed):
                    remedy = "Open the workbook in a spreadsheet program, and save it."
                    self.fail(row, f"{cell} has no saved value. {remedy}")

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: object) -> bool:
        return field in self.columns

    def where(self, row: int) -> str:
        return f"{self.source}, {self.grid.line_word} {self.lines[row]}"

    def fail(self, row: int, message: str) -> NoReturn:
        raise InputError(f"{self.where(row)}: {message}")

    def refuse(self, faulty: Flags, message: str) -> None:
        """Fail at the first faulty row, if there is one."""
        if faulty.any():
            others = int(faulty.sum()) - 1
            more = f" The same holds for {count(others, 'more row')}." * bool(others)
            self.fail(int(faulty.argmax()), message + more)

    def title(self, field: Field) -> str:
        return f"'{self.columns[field].title if field in self else field}'"

    def cells(self, field: Field) -> Sequence[Cell]:
        return self._cells.get(field, [None] * len(self))

    def copied(self, field: Field) -> Flags:
        """Where a column only repeats a merged cell above."""
        place = self.columns[field].place
        return np.array([(line, place) in self.grid.copies for line in self.lines], bool)

    def has_values(self, field: Field) -> bool:
        return any(as_text(cell).lower() not in MISSING for cell in self._cells.get(field, ()))

    def texts(self, field: Field) -> Texts:
        """A column's text; empty if the table lacks it."""
        return np.array(
            [as_text(cell) for cell in self._cells.get(field, [""] * len(self))], object
        )

    def ids(self, field: Field, *, required: bool = True, unique: bool = False) -> Texts:
        ids = np.array([as_id(cell) for cell in self._cells.get(field, [""] * len(self))], object)
        # Among names, "None" and "NA" may be names too.
        distinct = set(ids.tolist())
        words = {name for name in distinct if name.lower() in MISSING}
        if words and not all(name.isdigit() for name in distinct - words):
            words &= {"nan", "NaN"}
        if words - {""}:
            ids[[name in words for name in ids]] = ""
        if required:
            self.refuse(ids == "", f"{self.title(field)} is empty. Fill it in, or remove the row.")
        first: dict[str, int] = {}
        for row, name in enumerate(ids if unique else ()):
            if first.setdefault(name, row) != row:
                earlier = f"{self.grid.line_word} {self.lines[first[name]]}"
                self.fail(row, f"the id '{name}' is a duplicate of {earlier}. Make ids unique.")
        return ids

    def flags(self, field: Field, default: bool) -> Flags:
        words = [text.lower() for text in self.texts(field)]
        for row, word in enumerate(words):
            if word not in FLAGS and word not in MISSING:
                self.fail(row, f"{self.title(field)} is '{word}'. Write yes or no.")
        return np.array([FLAGS.get(word, default) for word in words], bool)

    def numbers(
        self, field: Field, default: float = np.nan, *, signed: bool = False, infinite: bool = False
    ) -> Floats:
        """A column's numbers, with `default` where they are missing."""
        if field not in self:
            return np.full(len(self), default)
        values = self._parse(field)
        if not signed:
            self.refuse(values < 0, f"{self.title(field)} is negative. Correct it.")
        if not infinite:
            self.refuse(np.isinf(values), f"{self.title(field)} is infinite. Correct it.")
        return np.where(np.isnan(values), default, values)

    def take_words(self, field: Field, words: Collection[str]) -> Flags:
        """Where a column of numbers has one of these words instead. Those cells are emptied."""
        found = np.array([text.lower() in words for text in self.texts(field)], bool)
        for row in np.flatnonzero(found).tolist():
            self._cells[field][row] = ""
        return found

    def unit_of(self, field: str) -> float | None:
        """The unit that the title, the format or all the cells of a column state."""
        if field not in self:
            return None
        own = self.columns[field].unit or self.grid.units.get(quantity_of(field))
        sizes = self._split_units(field)
        if own or np.isnan(sizes).all() or (np.isnan(sizes) & (self._parse(field) > 0)).any():
            return own
        return float(Counter(sizes[~np.isnan(sizes)].tolist()).most_common(1)[0][0])

    def measured(self, field: str, unit: float | None, bare: float | None = None) -> Floats:
        """A length, time or speed in `unit`. A number that states no unit is in `bare`, or that."""
        if field not in self:
            return self.numbers(field)
        quantity, sizes = quantity_of(field), self._split_units(field)
        values = self.numbers(field, infinite=quantity == "time")
        if unit is None:
            if not np.isnan(sizes).all():
                raise UnknownUnitError(
                    f"{self.source}: only some cells of {self.title(field)} state a unit. Give "
                    f"that of the others: set {quantity}_unit under [network], or pass "
                    f"--{quantity}-unit.",
                    quantity,
                )
            return values
        usual = self.columns[field].unit or self.grid.units.get(quantity) or bare or unit
        return values * (np.where(np.isnan(sizes), usual, sizes) / unit)

    def _split_units(self, field: Field) -> Floats:
        """Take the units out of a column's cells, and return their sizes."""
        if field not in self._sizes:
            cells, quantity = self._cells[field], quantity_of(str(field))
            distinct = dict.fromkeys(cells) if quantity in QUANTITIES else {}
            texts = (c for c in distinct if isinstance(c, str) and c.rstrip()[-1:].isalpha())
            split: dict[Cell, tuple[Cell, float | None]] = {
                t: split_unit(t, quantity) for t in texts
            }
            self._sizes[field] = np.array(np.nan)
            if split:
                pairs = [split.get(cell, (cell, None)) for cell in cells]
                self._cells[field] = [number for number, _ in pairs]
                self._sizes[field] = np.array([size for _, size in pairs], np.float64)
        return self._sizes[field]

    def require(self, field: Field, values: Floats, needed: Flags | bool = True) -> None:
        self.refuse(np.isnan(values) & needed, f"{self.title(field)} is missing. Fill it in.")

    def _parse(self, field: Field) -> Floats:
        cells = self._cells[field]
        texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        mark = self._decimal_mark(field, texts)
        if mark == ".":
            with contextlib.suppress(ValueError, TypeError):
                return np.array(cells, np.float64)
        known: dict[Cell, float | None] = {text: parse_number(text, mark) for text in texts} | {
            None: np.nan
        }
        values = [cell if isinstance(cell, int | float) else known.get(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            self.fail(
                row,
                f"{self.title(field)} is '{as_text(cells[row])[:40]}', which is no number with "
                f"'{mark}' as the decimal mark. Correct it.",
            )
        return np.array(values, np.float64)

    @cached_property
    def _file_mark(self) -> str | None:
        names = ("id", "from", "to", "origin", "destination", "zone", "name", "project", "links")
        columns = [
            cells
            for field, cells in self._cells.items()
            if field not in (*names, "excludes", "shape", "uses")
        ]
        sample = (cell for cells in columns for cell in cells[: 1 + 20_000 // len(columns)])
        marks = evident_marks({cell for cell in sample if isinstance(cell, str)})
        return marks.pop() if len(marks) == 1 else None

    def _decimal_mark(self, field: Field, texts: list[str]) -> str:
        """By the column's own numbers, or else the user's word, the file's or the delimiter's."""
        marked = (text for text in texts if "." in text or "," in text)
        unclear = []
        for text in marked:
            if evident := evident_marks([text]):
                return evident.pop()
            if is_ambiguous(text):
                unclear.append(text)
        if not unclear:
            return "."
        if not self.grid.groups_digits:
            return "," if "," in unclear[0] else "."
        own, delimiter = "," if "," in unclear[0] else ".", self.grid.delimiter
        # Nobody writes 1.800 for 1.8 beside a plain 900, nor a price to three decimals.
        has_currency = bool(re.search(r"[^\d\s.,+-]", unclear[0]))
        is_padded = any(text.rstrip().endswith("0") for text in unclear)
        looks_grouped = has_currency or (is_padded and any(t.strip().isdigit() for t in texts))
        likely = self._file_mark or ("." if delimiter == "," and own == "." else None)
        if self._decimal and (likely is None or looks_grouped):
            return self._decimal
        if likely and not (looks_grouped and likely == own):
            return likely
        if own == "," and re.search(r"[$\u00a3]", unclear[0]):
            return "."
        if own == "." and delimiter != ";" and not looks_grouped:
            return "."
        row = self._cells[field].index(unclear[0])
        doubt = f"{self.title(field)} is '{unclear[0].strip()}'"
        remedy = 'Set decimal = "." or "," under [network], or pass --decimal.'
        if delimiter != "," or has_currency:
            self.fail(row, f"{doubt}, and its mark may be a decimal or a thousands one. {remedy}")
        reading = "the comma is taken to mark thousands" if own == "," else "the point is decimal"
        warn(f"{self.where(row)}: {doubt}; {reading}. {remedy}")
        return "."
