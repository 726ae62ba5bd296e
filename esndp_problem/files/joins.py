"""Adding the columns of a lookup table to the links, before any title is recognised."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cro_core import InputError
from esndp_problem.files.sources import open_grids
from esndp_problem.files.tables.columns import plain_key
from esndp_problem.files.tables.grids import Grid, Row, as_text
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.files.tables.table import as_id
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.lookup import loosely
from esndp_problem.model.notices import breakdown, count, warn
from esndp_problem.model.settings import LookupSettings, Source

_PLACEHOLDERS = {*MISSING, "0"}


def _keys(cells: Iterable[Cell]) -> list[str]:
    return [plain_key(as_text(cell)) for cell in cells]


def _header(grid: Grid, titles: Iterable[str]) -> int | None:
    wanted = set(_keys(titles))
    return next((k for k, row in enumerate(grid.top) if wanted <= set(_keys(row[1]))), None)


def _padded(cells: Sequence[Cell], width: int) -> list[Cell]:
    return [*cells, *[None] * (width - len(cells))]


class Join:
    """A link's own cell stays, where both tables have a column; the table fills a blank or a 0."""

    def __init__(self, source: Source, settings: LookupSettings, encoding: str | None) -> None:
        self._on, self.note = settings.on, ""
        self._otherwise = {plain_key(k): as_id(v) for k, v in settings.otherwise.items()}
        if not self._otherwise.keys() <= set(_keys(self._on)):
            raise InputError(
                "network.lookup.otherwise may name only the columns in `on`. Correct it."
            )
        for grid in open_grids(source, "lookup", encoding):
            self._source = grid.source
            if (header := _header(grid, self._on.values())) is not None:
                self._index(grid, header)
                return
        raise InputError(
            f"{self._source} lacks one of the columns {list(self._on.values())}. Correct `on` "
            'under [network.lookup]; write it as { LINKS_TITLE = "its title" } if they differ.'
        )

    def _index(self, grid: Grid, header: int) -> None:
        (_, titles), *rows = list(grid.rows())[header:]
        places = [_keys(titles).index(key) for key in _keys(self._on.values())]
        others = [k for k, title in enumerate(titles) if as_text(title) and k not in places]
        self._titles = [titles[k] for k in others]
        self._rows: dict[tuple[str, ...], list[Cell]] = {}
        for line, own in rows:
            cells = _padded(own, len(titles))
            key, values = (
                tuple(loosely(as_id(cells[k])) for k in places),
                [cells[k] for k in others],
            )
            if self._rows.setdefault(key, values) != values:
                raise InputError(
                    f"{grid.source}, {grid.line_word} {line}: an earlier row has the same "
                    f"{', '.join(self._on.values())}. Remove one, or join on more columns."
                )

    def extend(self, grid: Grid) -> Grid:
        if (header := _header(grid, self._on)) is None:
            return grid
        (line, titles), *rows = list(grid.rows())[header:]
        own = _keys(titles)
        places = {key: own.index(key) for key in _keys(self._on)}
        added = [title for title in self._titles if plain_key(as_text(title)) not in own]
        targets = [[*own, *_keys(added)].index(key) for key in _keys(self._titles)]
        joined: list[Row] = [(line, [*titles, *added])]
        unmatched, n_otherwise, n_filled = list[str](), 0, 0
        for line, given in rows:
            cells = _padded(given, len(titles))
            cells[len(titles) : len(titles)] = [None] * len(added)
            values = {key: as_id(cells[place]) for key, place in places.items()}
            match = self._rows.get(tuple(map(loosely, values.values())))
            if match is None:
                match = self._rows.get(tuple(map(loosely, (values | self._otherwise).values())))
                n_otherwise += match is not None
            if match is None:
                unmatched.append(f"({', '.join(values.values())}):")
            for target, value in zip(targets, match or (), strict=False):
                if as_text(value) and as_id(cells[target]).lower() in _PLACEHOLDERS:
                    cells[target], n_filled = value, n_filled + 1
            joined.append((line, cells))
        self._report(grid.source, len(rows), unmatched, n_otherwise)
        if not n_filled and not unmatched:
            warn(f"{self._source} has no effect, since the links have values in all its columns.")
        return grid.with_rows(joined)

    def _report(self, links: str, n_rows: int, unmatched: list[str], n_otherwise: int) -> None:
        on, name = ", ".join(self._on), Path(self._source).name
        self.note = f"{n_rows - len(unmatched):,} of {count(n_rows, 'row')} to {name} on {on}"
        if n_otherwise:
            self.note += f", {n_otherwise:,} of them by `otherwise`"
        if unmatched:
            warn(
                f"{links}: {count(len(unmatched), 'row')} match none of {self._source} on ({on}): "
                f"{breakdown(unmatched)}. Add rows for these, or give `otherwise` under "
                "[network.lookup] the values to try instead."
            )

    def require_used(self) -> None:
        if not self.note:
            raise InputError(
                f"The links lack one of the columns {list(self._on)}, on which {self._source} is "
                "joined. Correct `on` under [network.lookup]."
            )
