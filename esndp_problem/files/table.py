"""A table whose columns are recognised, and whose faults are reported by file and line."""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from cro_core.errors import CROWarning, InputError
from esndp_problem.files.columns import Column, Layout
from esndp_problem.files.grids import Grid, Row, as_text
from esndp_problem.files.numbers import MISSING, evident_marks, is_ambiguous, parse_number
from esndp_problem.network import MOST_LINKS, Flags, Floats, Texts

_YES = "true t yes y 1 1.0 1,0 x wahr ja vrai oui"
_NO = "false f no n 0 0.0 0,0 falsch nein faux non"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def as_id(cell: Any) -> str:
    """An id as text. A spreadsheet may have turned 12 into 12.0."""
    text = as_text(cell)
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


class Table:
    """The rows under a header, stored by column."""

    def __init__(
        self,
        grid: Grid,
        header: int,
        columns: Mapping[Any, Column],
        decimal: str | None,
        most_rows: int = MOST_LINKS,
    ) -> None:
        self.source, self.columns = grid.source, columns
        self._grid, self._decimal = grid, decimal
        self.lines: list[int] = []
        self._cells: dict[Any, list[Any]] = {field: [] for field in columns}
        titles = grid.top[header][1]
        self._fill(itertools.chain(grid.top[header + 1 :], grid.rest), titles, most_rows)

    def _fill(self, rows: Iterable[Row], titles: Sequence[Any], most_rows: int) -> None:
        width = max(k + 1 for k, title in enumerate(titles) if as_text(title))
        wanted = [(self._cells[field].append, c.place) for field, c in self.columns.items()]
        for line, cells in rows:
            if isinstance(cells[0], str) and cells[0].startswith(("# ", "~")):
                continue
            self.lines.append(line)
            if len(self.lines) > most_rows:
                self.fail(-1, f"more rows than the limit of {most_rows:,}. Is it the right file?")
            if len(cells) < width:
                cells = [*cells, *[""] * (width - len(cells))]
            elif self._grid.delimiter and len(cells) > width and "".join(cells[width:]).strip("; "):
                self.fail(-1, "more cells than the header has. Quote values that hold commas.")
            for append, place in wanted:
                append(cells[place])

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, field: object) -> bool:
        return field in self.columns

    def where(self, row: int) -> str:
        return f"{self.source}, {self._grid.line_word} {self.lines[row]}"

    def fail(self, row: int, message: str) -> NoReturn:
        raise InputError(f"{self.where(row)}: {message}")

    def refuse(self, faulty: Flags, message: str) -> None:
        """Fail at the first faulty row, if there is one."""
        if faulty.any():
            self.fail(int(faulty.argmax()), message)

    def title(self, field: Any) -> str:
        return f"'{self.columns[field].title if field in self else field}'"

    def texts(self, field: Any) -> Texts:
        """A column's text; empty if the table lacks it."""
        return np.array(
            [as_text(cell) for cell in self._cells.get(field, [""] * len(self))], object
        )

    def ids(self, field: Any, *, required: bool = True, unique: bool = False) -> Texts:
        ids = np.array([as_id(cell) for cell in self._cells.get(field, [""] * len(self))], object)
        if required:
            self.refuse(ids == "", f"{self.title(field)} is empty. Fill it in, or remove the row.")
        first: dict[str, int] = {}
        for row, name in enumerate(ids if unique else ()):
            if first.setdefault(name, row) != row:
                earlier = f"{self._grid.line_word} {self.lines[first[name]]}"
                self.fail(row, f"the id '{name}' is a duplicate of {earlier}. Make ids unique.")
        return ids

    def flags(self, field: Any, default: bool) -> Flags:
        words = [text.lower() for text in self.texts(field)]
        for row, word in enumerate(words):
            if word not in _FLAGS and word not in MISSING:
                self.fail(row, f"{self.title(field)} is '{word}'. Write yes or no.")
        return np.array([_FLAGS.get(word, default) for word in words], bool)

    def numbers(
        self, field: Any, default: float = np.nan, *, signed: bool = False, infinite: bool = False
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

    def require(self, field: Any, values: Floats, needed: Any = True) -> None:
        self.refuse(np.isnan(values) & needed, f"{self.title(field)} is missing. Fill it in.")

    def _parse(self, field: Any) -> Floats:
        cells = self._cells[field]
        if (self._file_mark or self._usual_mark) == ".":
            try:
                return np.array(cells, np.float64)
            except (ValueError, TypeError):
                pass
        texts = {cell for cell in cells if isinstance(cell, str)}
        mark = self._column_mark(field, texts)
        known: dict[Any, Any] = {text: parse_number(text, mark) for text in texts} | {None: np.nan}
        values = [cell if isinstance(cell, int | float) else known.get(cell) for cell in cells]
        if None in values:
            row = values.index(None)
            self.fail(
                row,
                f"{self.title(field)} is '{as_text(cells[row])[:40]}', which is no number with "
                f"'{mark}' as the decimal mark. Correct it.",
            )
        return np.array(values, np.float64)

    @property
    def _usual_mark(self) -> str | None:
        """Semicolons are the sign of a locale with decimal commas, but no proof."""
        if self._grid.delimiter == ",":
            return "."
        return self._decimal or (None if self._grid.delimiter == ";" else ".")

    @cached_property
    def _file_mark(self) -> str | None:
        names = ("id", "from", "to", "origin", "destination", "zone", "name", "project", "links")
        columns = [
            cells for field, cells in self._cells.items() if field not in (*names, "excludes")
        ]
        sample = (cell for cells in columns for cell in cells[: 1 + 20_000 // len(columns)])
        marks = evident_marks({cell for cell in sample if isinstance(cell, str)})
        return marks.pop() if len(marks) == 1 else None

    def _column_mark(self, field: Any, texts: set[str]) -> str:
        marks = evident_marks(texts)
        if len(marks) == 1:
            return marks.pop()
        if self._file_mark:
            return self._file_mark
        if self._decimal and (self._grid.delimiter != "," or any("," in text for text in texts)):
            return self._decimal
        unclear = {t for t in texts if is_ambiguous(t) and ("," in t or not self._usual_mark)}
        unclear = {text for text in unclear if not re.search(r"[$\u00a3].*,", text)}
        if unclear and not marks:
            row = next(k for k, cell in enumerate(self._cells[field]) if cell in unclear)
            doubt = f"{self.title(field)} is '{self._cells[field][row].strip()}'"
            remedy = 'Set decimal = "." or "," under [network], or pass --decimal.'
            if self._grid.delimiter != ",":
                self.fail(
                    row, f"{doubt}, and its mark may be a decimal or a thousands one. {remedy}"
                )
            message = f"{self.where(row)}: {doubt}; the comma is taken to mark thousands. {remedy}"
            warnings.warn(message, CROWarning, stacklevel=2)
        return "."


def find_header(grid: Grid, layout: Layout, mapping: Mapping[str, str]) -> int | None:
    """The first row with the required titles and those that the user mapped."""
    for place, (_, cells) in enumerate(grid.top):
        found = layout.match(cells, mapping)
        if found and found.keys() >= {*layout.required, *mapping}:
            return place
    return None


def choose_sheet(grids: list[Grid], role: str) -> Grid:
    """Of the sheets that could hold a table, the only one, or the one named for its role."""
    stems = ("trip", "demand", "od", "matrix") if role == "trips" else (role.removesuffix("s"),)
    named = [grid for grid in grids if grid.sheet.lower().startswith(stems)]
    if len(grids) > 1 and len(named) != 1:
        options = " or ".join(f'"{grid.source}"' for grid in grids[:4])
        raise InputError(f"Several sheets could hold the {role}. Name one: {options}.")
    return (named or grids)[0]


def no_header_error(grids: list[Grid], layout: Layout, mapping: Mapping[str, str]) -> InputError:
    rows = [(grid, row) for grid in grids for row in grid.top[:10]]
    if not rows:
        return InputError(f"{grids[0].source} is empty. It should hold the {layout.role}.")
    grid, (line, cells) = max(
        rows, key=lambda r: (len(layout.match(r[1][1], mapping)), len(r[1][1]))
    )
    found = layout.match(cells, mapping)
    field = next(f for f in (*mapping, *layout.required, *layout.titles) if f not in found)
    titles = ", ".join(filter(None, map(as_text, cells[:25])))[:300]
    return InputError(
        f"{grid.source}, {grid.line_word} {line}: found no column '{mapping.get(field, field)}' "
        f'among {titles}. Rename one, or map it under {layout.setting} as {field} = "its title".'
    )


def table_from(
    grid: Grid, layout: Layout, mapping: Mapping[str, str], decimal: str | None, most_rows: int
) -> Table:
    header = find_header(grid, layout, mapping) or 0
    found = layout.match(grid.top[header][1], mapping)
    for field, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"{grid.source}, {grid.line_word} {grid.top[header][0]}: both '{columns[0].title}' "
                f"and '{columns[1].title}' could be the {field}. Rename or remove one."
            )
    return Table(grid, header, {field: c[0] for field, c in found.items()}, decimal, most_rows)


def read_table(
    grids: Iterable[Grid], layout: Layout, mapping: Mapping[str, str], decimal: str | None
) -> Table:
    """Read the table that has the layout's columns, under any title rows."""
    layout.check_mapping(mapping)
    seen, fitting = [], []
    for grid in grids:
        seen.append(grid)
        if find_header(grid, layout, mapping) is not None:
            fitting.append(grid)
            if not grid.sheet:
                break
    if not fitting:
        raise no_header_error(seen, layout, mapping)
    table = table_from(choose_sheet(fitting, layout.role), layout, mapping, decimal, MOST_LINKS)
    if not len(table):
        raise InputError(f"{table.source} has a header and no rows. Add the {layout.role}.")
    return table
