"""Edges that carry OpenStreetMap's tags as OSMnx keeps them, in any kind of file."""

import dataclasses
import re
import statistics

from esndp_problem.files.tables.grids import Grid, as_text, record_grid
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.network import MOST_LINKS
from esndp_problem.model.units import KMH, find_unit

_UNITS = {"length": 1.0, "speed": KMH, "time": 1.0}
_CAR_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The more specific overrules.


def _values(cell: Cell) -> list[str]:
    """A tag's values. An edge that joins several ways has a list of them."""
    text = as_text(cell)
    if text.startswith("["):
        return [a or b or c for a, b, c in re.findall(r"""'([^']*)'|"([^"]*)"|([\w.+-]+)""", text)]
    return [] if text.lower() in MISSING - {"none"} else [text]


def _amounts(cell: Cell) -> list[tuple[float, str]]:
    """A tag's numbers with their units, leaving out words such as "signals" and "DE:urban"."""
    parts = (part for value in _values(cell) for part in re.split(r"[;|]", value))
    found = (re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([a-z/]*)\s*", part) for part in parts)
    return [(float(match[1]), match[2]) for match in found if match and float(match[1]) > 0]


def _fewest_lanes(cell: Cell) -> float | None:
    return min((number for number, _ in _amounts(cell)), default=None)


def _speed_kmh(cell: Cell) -> float | None:
    speeds = [number * (find_unit("speed", unit) or KMH) / KMH for number, unit in _amounts(cell)]
    return statistics.fmean(speeds) if speeds else None


def _is_yes(cell: Cell) -> bool:
    return any(value.lower() in ("true", "yes", "1", "-1") for value in _values(cell))


def _way(edge: dict[str, Cell], turned: bool = False) -> tuple[str, str, str]:
    """An edge's ends, and enough else to tell it from another road between them."""
    ends = [as_text(edge.get(key, edge.get(other))) for key, other in (("from", "u"), ("to", "v"))]
    length = next((f"{number:.0f}" for number, _ in _amounts(edge.get("length"))), "")
    return ends[turned], ends[not turned], length


def _plain(edge: dict[str, Cell], is_listed_back: bool) -> dict[str, Cell]:
    """The same edge in the terms of a link table."""
    is_one_way = _is_yes(edge.pop("oneway", True))
    edge["two_way"] = not (is_one_way or is_listed_back)
    lanes = _fewest_lanes(edge.get("lanes"))  # OpenStreetMap counts both directions' lanes.
    edge["lanes"] = lanes if is_one_way or lanes is None else max(1.0, lanes / 2)
    own = [_fewest_lanes(edge.pop(f"lanes:{side}", None)) for side in ("forward", "backward")]
    if any(own):
        ordered = own[::-1] if _is_yes(edge.get("reversed")) else own
        edge["lanes_ab"], edge["lanes_ba"] = ordered
    limit, imputed = (_speed_kmh(edge.pop(key, None)) for key in ("maxspeed", "speed_kph"))
    edge.setdefault("speed", imputed or limit)
    access = next(filter(None, (_values(edge.get(tag)) for tag in _CAR_TAGS)), [])
    if "no" in access:
        edge.setdefault("allowed_uses", "no_access")
    for tag in ("highway", "name"):
        edge[tag] = "; ".join(sorted(_values(edge.get(tag))))
    return edge


def with_plain_tags(grid: Grid) -> Grid:
    """The grid itself, unless it holds OSMnx's edges."""
    titles = [as_text(cell) for cell in grid.top[0][1]] if grid.top else []
    if not {"u", "v", "highway", "osmid"} <= set(titles):
        return grid
    rows = [row for row, _ in zip(grid.rows(), range(MOST_LINKS + 2), strict=False)][1:]
    edges = [dict(zip(titles, cells, strict=False)) for _, cells in rows]
    # A directed graph has an edge for each direction, and calls neither one-way.
    listed = set(map(_way, edges))
    plain = record_grid(grid.source, [_plain(e, _way(e, True) in listed) for e in edges], "")
    lines = [grid.top[0][0], *(line for line, _ in rows)]
    numbered = ((lines[place], cells) for place, cells in plain.rows())
    return dataclasses.replace(grid, delimiter="", units=_UNITS, groups_digits=False).with_rows(
        numbered
    )
