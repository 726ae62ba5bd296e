"""Networks from tables of links."""

import dataclasses
import math
import re
import warnings
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from cro_core import CROWarning, InputError
from esndp_problem.files.tables.columns import QUANTITIES, plain_key
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Flags, Floats
from esndp_problem.model.lookup import Lookup, loosely
from esndp_problem.model.network import Links, Network, Nodes
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER
from esndp_problem.model.units import SECONDS_PER_MINUTE, name_unit, parse_unit

Units: TypeAlias = Mapping[str, float | None]

REVERSE = ":reverse"  # Ends the id of a two-way link's second direction.
_CAR_USES = {"all", "auto", "autos", "car", "cars", "c", "sov", "drive", "passenger"}
_CONNECTOR = r".*centroid.*|(zone|zonal|taz)?connectors?"
_FORWARDS = r"|oneway|forwards?|ab|[nsew]{1,2}b?|((north|south|east|west){1,2}|in|out)(bound)?"
_DIRECTIONS = {"1": 1.0, "-1": -1.0, "reverse": -1.0, "ba": -1.0}
_DIRECTIONS |= dict.fromkeys(("0", "b", "both", "twoway", "bothways", "bothdirections"), 0.0)
_SURROUNDINGS = ("housing_density", "housing_value", "barrier")


def stated_units(settings: NetworkSettings) -> dict[str, float | None]:
    texts = {quantity: getattr(settings, f"{quantity}_unit") for quantity in QUANTITIES}
    return {quantity: parse_unit(quantity, t) if t else None for quantity, t in texts.items()}


def table_units(table: Table, stated: Units) -> dict[str, float | None]:
    """The scenario's units, completed by those in the column titles, which must agree."""
    units = dict(stated)
    for quantity in QUANTITIES:
        own = table.columns[quantity].unit if quantity in table else None
        given = units[quantity] = stated[quantity] or own
        if own and given and not math.isclose(own, given):
            raise InputError(
                f"{table.source}: the column {table.title(quantity)} disagrees with "
                f"{quantity}_unit, which is {name_unit(quantity, given)}. Correct one of them."
            )
    return units


def time_at_speed(length: Floats, speed: Floats | float, units: Units, source: str) -> Floats:
    """Times in the network's unit; infinite where the speed is 0."""
    for quantity in ("length", "speed"):
        if units[quantity] is None:
            raise InputError(
                f"{source}: times come from lengths and speeds, and the unit of {quantity} is not "
                f"known. Set {quantity}_unit under [network], or pass --{quantity}-unit."
            )
    length_unit, speed_unit, time_unit = (units[q] or 1.0 for q in ("length", "speed", "time"))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(speed == 0, np.inf, length / speed) * (length_unit / speed_unit / time_unit)


def road_columns(table: Table, units: Units, needed: Flags) -> dict[str, Floats]:
    """Lengths, times and the like, which must be complete in the `needed` rows."""
    length, time = table.numbers("length"), table.numbers("time", infinite=True)
    if "speed" in table and (np.isnan(time) & needed).any():
        table.require("length", length, np.isnan(time) & needed)
        from_speed = time_at_speed(length, table.numbers("speed"), units, table.source)
        time = np.where(np.isnan(time), from_speed, time)
    table.require("time" if "time" in table else "speed", time, needed)
    if "length" in table:
        table.require("length", length, needed)
    defaults = {"b": BPR_B, "power": BPR_POWER, "toll": 0.0, "lanes": np.nan}
    columns = {field: table.numbers(field, default) for field, default in defaults.items()}
    columns |= {field: table.numbers(field) for field in _SURROUNDINGS}
    return columns | {"length": np.nan_to_num(length), "free_time": np.where(needed, time, np.inf)}


def with_reverses(links: Links, two_way: Flags) -> Links:
    """Follow each two-way link by its other direction."""
    rows = np.repeat(np.arange(len(links)), 1 + two_way)
    is_back = np.concatenate([[False], rows[1:] == rows[:-1]])
    both = _turned(links.take(rows), is_back)
    return dataclasses.replace(both, id=np.where(is_back, both.id + REVERSE, both.id))


def _turned(links: Links, which: Flags) -> Links:
    tail, head = np.where(which, links.head, links.tail), np.where(which, links.tail, links.head)
    return dataclasses.replace(links, tail=tail, head=head)


def _nodes_of(table: Table) -> Nodes:
    """The nodes that the links name, in order of first mention."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(
        np.column_stack([table.ids("from"), table.ids("to")]).ravel().tolist()
    ):
        if (first := spellings.setdefault(loosely(name), name)) != name:
            message = f"{table.source}: '{first}' and '{name}' are taken to be one node."
            warnings.warn(
                f"{message} If they are two, give a node table.", CROWarning, stacklevel=2
            )
    return Nodes.named(list(spellings.values()))


def _capacity(table: Table, lanes: Floats, per_lane: bool, needed: Flags) -> Floats:
    field = "capacity" if "capacity" in table else "lane_capacity"
    if field not in table:
        raise InputError(
            f"{table.source} has no capacity column. Add one, or map it under [network.columns] "
            'as capacity = "its title" (or lane_capacity, if it is per lane).'
        )
    capacity = table.numbers(field, infinite=True)
    if per_lane or field == "lane_capacity":
        table.require("lanes", lanes, needed)
        capacity = np.where(lanes == 0, 0.0, capacity) * lanes
    table.require(field, capacity, needed)
    return np.where(needed, capacity, 0.0)


def network_from_table(
    table: Table,
    nodes: Nodes | None,
    stated: Units,
    *,
    per_lane: bool = False,
    groups: Table | None = None,
) -> Network:
    """Build a network. `per_lane` says what a capacity is, and `groups` are GMNS's use groups."""
    if "time" not in table and not ("speed" in table and "length" in table):
        raise InputError(
            f"{table.source} needs a free-flow time column, or a length and a speed. Add them, or "
            'map them under [network.columns], such as time = "its title".'
        )
    units = table_units(table, stated)
    if "time" not in table:
        units["time"] = units["time"] or SECONDS_PER_MINUTE
    elif units["time"] is None and np.isnan(table.numbers("time", infinite=True)).any():
        table.require("time", table.numbers("time", infinite=True))
    nodes = nodes or _nodes_of(table)
    lookup, needed = Lookup(nodes.id, "node"), ~_closed_to_cars(table, groups)
    needed &= ~(per_lane & (table.numbers("lanes") == 0))
    columns = road_columns(table, units, needed)
    is_typed = [bool(re.fullmatch(_CONNECTOR, plain_key(text))) for text in table.texts("type")]
    links = Links.of(
        **({"id": table.ids("id", unique=True)} if "id" in table else {}),
        name=table.texts("name"),
        tail=lookup.find_all(table.ids("from"), table.where),
        head=lookup.find_all(table.ids("to"), table.where),
        capacity=_capacity(table, columns["lanes"], per_lane, needed),
        connector=table.flags("connector", False) | np.array(is_typed),
        **columns,
    )
    direction = _direction(table)
    two_way = table.flags("two_way", False) | ~table.flags("directed", True) | (direction == 0)
    _warn_if_doubled(table, links, two_way)
    links = with_reverses(_turned(links, direction == -1), two_way)
    return Network(nodes, links, units["time"], units["length"], units["speed"])


def _direction(table: Table) -> Floats:
    """1 is forwards, -1 backwards and 0 both ways. A compass direction, such as NB, is forwards."""
    words = [plain_key(t) if t != "-1" else t for t in table.ids("direction", required=False)]
    words = ["1" if re.fullmatch(_FORWARDS, word) else word for word in words]
    unknown = np.array([word not in _DIRECTIONS for word in words])
    table.refuse(unknown, f"{table.title('direction')} must be 1, -1, or 0 for both ways.")
    return np.array([_DIRECTIONS[word] for word in words])


def _warn_if_doubled(table: Table, links: Links, two_way: Flags) -> None:
    ends = zip(links.tail[two_way].tolist(), links.head[two_way].tolist(), strict=True)
    rows = dict(zip(ends, np.flatnonzero(two_way).tolist(), strict=True))
    doubled = [row for (tail, head), row in rows.items() if rows.get((head, tail), row) < row]
    if doubled:
        warnings.warn(
            f"{table.where(min(doubled))}: this two-way link is also listed the other way round, "
            f"so it counts twice ({len(doubled):,} such). If it is one road, make both one-way.",
            CROWarning,
            stacklevel=2,
        )


def _uses(text: str) -> set[str]:
    return set(re.split(r"[\s,;|]+", text.lower())) - MISSING


def _closed_to_cars(links: Table, groups: Table | None) -> Flags:
    cars = set(_CAR_USES)
    members = list(zip(groups.texts("group"), groups.texts("uses"), strict=True)) if groups else []
    for _ in members:  # Groups may hold groups.
        cars |= {group.lower() for group, uses in members if _uses(uses) & cars}
    return np.array([bool(uses and not uses & cars) for uses in map(_uses, links.texts("uses"))])
