"""Finding a table's header, under any titles and among any sheets."""

import dataclasses
import difflib
import itertools
import re
from collections.abc import Iterable, Mapping

from cro_core import InputError
from esndp_problem.files.tables.columns import Column, Layout, plain_key
from esndp_problem.files.tables.grids import Grid, as_text
from esndp_problem.files.tables.table import Table
from esndp_problem.model.network import MOST_LINKS
from esndp_problem.model.notices import warn

_MEASURED = (
    "capacity lane_capacity trips price amount length time speed housing_density housing_value"
)
_WORTH_A_HINT = (
    f"{_MEASURED} id name lanes power toll two_way barrier directed direction connector type uses "
    "zone centroid links levels committed excludes"
)
_NEAR = 0.85  # How alike a title and a field must be for one to look like a misspelling.
_SCALED = re.compile(r"000|thousand|[mb]illion|\b(k|m|mn|bn|mio|mill?|[km](usd|eur|gbp))\b")
# Remarks that say only what is assumed anyway: vehicles an hour, a lane, a currency.
_EXPECTED = re.compile(
    r"(\W|veh(icles?)?|pc[eu]?|cars|trips|vph(pl)?|per|an?|h(our(ly)?|r)?|lanes?|ln|all|total|[a-z]{3}$(?<!day))*"
)


class EmptyTableError(InputError):
    """A table has a header and no rows."""


def _check_remarks(columns: Mapping[str, Column], where: str) -> None:
    """A remark in brackets that is no known unit may change what the numbers mean."""
    for field, column in columns.items():
        if field.partition(":")[0] not in _MEASURED.split() or column.unit or not column.remark:
            continue
        if _SCALED.search(column.remark):
            raise InputError(
                f"{where}: '{column.title}' states a scale. Write its values in full, and take "
                "the remark out of the title."
            )
        if field == "amount" or not _EXPECTED.fullmatch(column.remark[:30]):
            warn(
                f"{where}: the remark in '{column.title}' is ignored. Values are taken to be in "
                "the scenario's units, and traffic to be per hour; convert them if they are not.",
            )


def _check_spelling(titles: list[str], absent_fields: Iterable[str], where: str) -> None:
    absent = {plain_key(field): field for field in absent_fields if field in _WORTH_A_HINT.split()}
    for title in sorted(set(titles)):
        near = difflib.get_close_matches(plain_key(title), absent, n=1, cutoff=_NEAR)
        if near and near[0] != plain_key(title):  # The very name was overruled by a mapping.
            warn(f"{where}: the column '{title}' is ignored. Did you mean '{absent[near[0]]}'?")


def find_header(grid: Grid, layout: Layout, mapping: Mapping[str, str]) -> int | None:
    """The first row with the required titles and those that the user mapped."""
    for place, (_, cells) in enumerate(grid.top):
        found = layout.match(cells, mapping)
        if found and not layout.lacks(found, mapping):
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
    field = (layout.lacks(found, mapping) or list(layout.titles))[0]
    titles = ", ".join(filter(None, map(as_text, cells[:25])))[:300]
    return InputError(
        f"{grid.source}, {grid.line_word} {line}: found no column '{mapping.get(field, field)}' "
        f'among {titles}. Rename one, or map it under {layout.setting} as {field} = "its title".'
    )


def _with_subtitles(grid: Grid, header: int) -> Grid:
    """Join a second row of titles to the first, as in "Capacity" over "AB" and "BA"."""
    (line, upper), *rest = grid.top[header:]
    lower = rest[0][1] if rest else ()
    pairs = [(as_text(a), as_text(b)) for a, b in itertools.zip_longest(upper, lower)]
    if {plain_key(b) for a, b in pairs if b not in ("", a)} != {"ab", "ba"}:
        return grid
    titles, last = list[str](), ""
    for above, below in pairs:
        last = above or last
        titles.append(above if below in ("", above) else f"{last} {below}")
    return dataclasses.replace(grid, top=[*grid.top[:header], (line, titles), *rest[1:]])


def table_from(
    grid: Grid, layout: Layout, mapping: Mapping[str, str], decimal: str | None, most_rows: int
) -> Table:
    header = find_header(grid, layout, mapping) or 0
    if layout.directional:
        grid = _with_subtitles(grid, header)
    found = layout.match(grid.top[header][1], mapping)
    where = f"{grid.source}, {grid.line_word} {grid.top[header][0]}"
    for key, fits in list(found.items()):
        if len(fits) > 1 and not (field := key.partition(":")[0]).startswith("spare_"):
            doubt = f"{where}: both '{fits[0].title}' and '{fits[1].title}' could be the {field}"
            remedy = f"Rename or remove one, or map the right one under {layout.setting}."
            if field not in layout.dispensable:
                raise InputError(f"{doubt}. {remedy}")
            warn(f"{doubt}, so neither is read. {remedy}")
            del found[key]
    columns = {field: fits[0] for field, fits in found.items()}
    _check_remarks(columns, where)
    spoken_for = {field.partition(":")[0] for field in (*columns, *mapping)}
    known = {column.title for column in columns.values()}
    others = [title for title in map(as_text, grid.top[header][1]) if title not in known]
    _check_spelling(others, layout.titles.keys() - spoken_for, where)
    for title in others:
        if len(fields := layout.cut_from(title)) > 1 and not spoken_for >= set(fields):
            warn(
                f"{where}: the column '{title}' is ignored, as its title is cut and could be "
                f"{' or '.join(fields)}. Map it under {layout.setting} (--column)."
            )
    table = Table(grid, header, columns, decimal, most_rows)
    if not len(table):
        raise EmptyTableError(f"{table.source} has a header and no rows. Add the {layout.role}.")
    return table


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
    return table_from(choose_sheet(fitting, layout.role), layout, mapping, decimal, MOST_LINKS)
