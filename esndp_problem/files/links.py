"""Networks from tables of links."""

import re

import numpy as np

from cro_core import InputError
from esndp_problem.files.counts import read_counts
from esndp_problem.files.delays import with_delays
from esndp_problem.files.directions import REVERSE, LinkRows, one_way_rows
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.layouts import SINCE_FORMAT_2, UNMODELLED
from esndp_problem.files.nodes import ends_by_id, ends_by_place, with_details
from esndp_problem.files.road_types import is_connector
from esndp_problem.files.roads import RoadReader
from esndp_problem.files.scope import Scope
from esndp_problem.files.shapes import fitted, read_lines, turned
from esndp_problem.files.tables.columns import UNUSED, plain_key
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.files.tables.table import Table
from esndp_problem.files.uses import closures
from esndp_problem.model.arrays import Floats, Integers, Texts
from esndp_problem.model.network import Links, Network, Nodes
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER

# The columns that a link may leave empty, with what it then has.
OPTIONAL = {"b": BPR_B, "power": BPR_POWER, "toll": 0.0}
OPTIONAL |= dict.fromkeys(("housing_density", "housing_value", "barrier"), np.nan)

_NEUTRAL = {"peak_factor": ("1",), "delay_function": ("0", "bpr")}
_UNLISTED = ("spare_id", "spare_type", "shape_id", "shape_direction", *UNMODELLED)


def _ids(table: Table, tail: Integers, head: Integers) -> Texts | None:
    """The first column whose ids differ, but for the two directions of a road."""
    for field in (field for field in ("id", "spare_id") if table.has_values(field)):
        ids, first = table.ids(field, required=False), dict[str, int]()
        for row, name in enumerate(ids.tolist()):
            other = first.setdefault(name, row)
            if other != row and (tail[row], head[row]) == (head[other], tail[other]):
                ids[row] += REVERSE
        if len(set(ids.tolist()) - {""}) == len(ids):
            return ids
    if not table.has_values("id"):
        return None
    try:
        return table.ids("id", unique=True)
    except InputError as error:
        raise InputError(
            f'{error} Or number the rows, with id = "" under [network.columns].'
        ) from None


def warn_of_unused(table: Table, settings: NetworkSettings, scope: Scope) -> None:
    """Name the columns that other programs would use, if they hold anything that matters."""
    if settings.toll_weight and not any(
        re.match(r"(vdf_)?toll", str(key)) for key in table.columns
    ):
        warn(f"{table.source} has no toll column, so toll_weight has no effect.")
    unread = (*UNMODELLED, *(SINCE_FORMAT_2 if scope.is_format_1 else ()))
    unused = [
        key
        for key in map(str, table.columns)
        if (key.partition(":")[0] in unread or key.endswith(UNUSED))
        and {text.lower().removesuffix(".0") for text in table.ids(key, required=False)}
        - {*MISSING, *_NEUTRAL.get(key, ("0",))}
    ]
    if unused:
        is_newer = any(key.partition(":")[0] in SINCE_FORMAT_2 for key in unused)
        warn(
            f"{table.source}: these columns have no effect: {', '.join(map(table.title, unused))}. "
            "Times follow from the columns that the summary lists."
            + " Set format = 2 to read background flows, delay functions and residents."
            * is_newer
        )


def _columns_read(table: Table, scope: Scope) -> str:
    unlisted = (*_UNLISTED, *(SINCE_FORMAT_2 if scope.is_format_1 else ()))
    return ", ".join(
        column.title
        if plain_key(column.title) == plain_key(str(key))
        else f"{str(key).replace(':', '_')} = {column.title}"
        for key, column in sorted(table.columns.items(), key=lambda item: item[1].place)
        if str(key).partition(":")[0] not in unlisted
        and UNUSED not in str(key)
        and table.has_values(key)
    )


def _optional(rows: LinkRows, field: str) -> Floats:
    """The delay function's own value comes first, though its toll of 0 is no toll."""
    own, plain = rows.numbers("vdf_" + field), rows.numbers(field, OPTIONAL[field])
    return np.where(own > 0 if field == "toll" else own >= 0, own, plain)


def _kinds(rows: LinkRows) -> Texts:
    own, spare = (rows.table.ids(field, required=False) for field in ("type", "spare_type"))
    return np.where(own == "", spare, own)[rows.row]


def network_from_table(
    table: Table,
    companions: Companions,
    nodes: Nodes | None,
    details: Nodes | None,
    settings: NetworkSettings,
    scope: Scope,
) -> Network:
    """`nodes` holds every node, if it is given. `details` adds to what is known of some."""
    lines = read_lines(table, companions, settings.crs or companions.crs)
    if "from" in table and "to" in table:
        nodes, tail, head = ends_by_id(table, nodes)
        nodes = nodes if details is None else with_details(nodes, details)
    else:
        nodes, tail, head = ends_by_place(table, lines, details or nodes)
    shapes, nodes = fitted(lines, nodes, tail, head, table.source)
    metres = lines.metres()
    rows, ids = one_way_rows(table, tail, head, metres, settings), _ids(table, tail, head)
    row, kinds = rows.row, _kinds(rows)
    ids = (np.arange(1, len(table) + 1).astype(str).astype(object) if ids is None else ids)[row]
    tail, head = np.where(rows.is_back, [head[row], tail[row]], [tail[row], head[row]])
    typed = {kind: is_connector(kind) for kind in set(kinds.tolist())}
    connector = table.flags("connector", False)[row] | np.array([typed[kind] for kind in kinds])
    closure, bars = closures(rows, kinds, companions.uses, settings, scope.class_uses)
    reader = RoadReader(rows, kinds, closure, companions, settings)
    is_road = ~(connector | nodes.centroid[tail] | nodes.centroid[head])
    links = Links.of(
        **reader.read(metres[row], is_road),
        **{field: _optional(rows, field) for field in OPTIONAL},
        id=np.where(rows.is_second, ids + REVERSE, ids),
        name=table.texts("name")[row],
        kind=kinds,
        tail=tail,
        head=head,
        connector=connector,
        closure=reader.closure,
        shape=turned(shapes[row], rows.is_back),
    )
    warn_of_unused(table, settings, scope)
    units = reader.units
    return Network(
        nodes,
        links if scope.is_format_1 else with_delays(links, rows, settings),
        *(units["time"], units["length"], units["speed"]),
        counts=read_counts(rows, settings),
        notes={"Columns read": _columns_read(table, scope), **reader.notes},
        class_bars=bars,
        class_tolls={name: rows.numbers(f"toll_{name}") for name in scope.class_uses},
    )
