"""Turn bans and penalties, from a table of them or from GMNS movements."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from cro_core import InputError
from esndp_problem.files.directions import REVERSE
from esndp_problem.files.layouts import TURNS
from esndp_problem.files.measures import require_unit
from esndp_problem.files.sources import open_grids
from esndp_problem.files.tables.columns import plain_key
from esndp_problem.files.tables.headers import EmptyTableError, read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.files.uses import open_to_cars
from esndp_problem.model.arrays import Floats
from esndp_problem.model.junctions import following
from esndp_problem.model.lookup import Lookup
from esndp_problem.model.network import Network
from esndp_problem.model.notices import count, warn
from esndp_problem.model.settings import NetworkSettings, Source
from esndp_problem.model.supply import Turns
from esndp_problem.model.units import SECONDS_PER_MINUTE

_BANS = ("banned", "ban", "prohibited", "forbidden", "closed")

_Way = tuple[int, int]  # The link that a turn leaves, and the one that it enters.


def _seconds(table: Table, lists_all: bool) -> Floats:
    """Infinite for a ban."""
    is_banned = table.take_words("time", _BANS) | table.take_words("minutes", _BANS)
    is_banned |= table.take_words("banned", _BANS) | table.flags("banned", False)
    minutes = table.numbers("minutes", infinite=True)
    seconds = np.where(np.isnan(minutes), table.measured("time", 1.0), minutes * SECONDS_PER_MINUTE)
    if not lists_all and "banned" not in table:
        table.refuse(
            np.isnan(seconds) & ~is_banned,
            "the turn has no penalty. Give its seconds, or the word banned, under 'seconds'.",
        )
    return np.where(is_banned, np.inf, np.nan_to_num(seconds, posinf=np.inf))


def _ways(table: Table, network: Network) -> list[list[_Way]]:
    """The turns that each row could mean. A two-way link's id stands for both its directions."""
    links, nodes = network.links, Lookup(network.nodes.id, "node")
    tail, head = links.tail.tolist(), links.head.tolist()
    by_id, between = Lookup(links.id, "link"), defaultdict(list)
    for link, ends in enumerate(zip(tail, head, strict=True)):
        between[ends].append(link)
    by_link = "from_link" in table and "to_link" in table
    if not by_link and not ("via" in table and "to_node" in table):
        raise InputError(
            f"{table.source}: a turn needs from_link and to_link, or from_node, via and to_node. "
            f"Add the columns, or map them under {TURNS.setting}."
        )
    sides = [table.ids(f"{side}_{'link' if by_link else 'node'}") for side in ("from", "to")]
    ways = []
    for row, name in enumerate(table.ids("via", required=not by_link)):
        where = table.where(row)
        via = nodes.find(name, where) if name else None
        if by_link:
            named = [by_id.find(side[row], where) for side in sides]
            first, second = ({a, by_id.get(links.id[a] + REVERSE) or a} for a in named)
        else:
            start, end = (nodes.find(side[row], where) for side in sides)
            first, second = set(between[start, via]), set(between[via, end])
        meeting = [(a, b) for a in sorted(first) for b in sorted(second) if head[a] == tail[b]]
        ways.append([(a, b) for a, b in meeting if via in (None, head[a])])
    return ways


def _from_list(table: Table, ways: list[list[_Way]], seconds: Floats) -> dict[_Way, float]:
    table.refuse(
        np.array([not own for own in ways]),
        "no link leads into the other there, so this is no turn. Check the ids and their order.",
    )
    rules: dict[_Way, float] = {}
    for row, own in enumerate(ways):
        for way in own:
            if rules.setdefault(way, seconds[row]) != seconds[row]:
                table.fail(row, "an earlier row gives this turn another value. Keep one.")
    return rules


def _from_movements(
    table: Table, ways: list[list[_Way]], seconds: Floats, network: Network
) -> dict[_Way, float]:
    """A link that has any movement has no others, but into connectors and links yet to be built."""
    if astray := [row for row, own in enumerate(ways) if not own]:
        warn(
            f"{table.where(astray[0])}: these links do not meet there, so the movement is ignored "
            f"({count(len(astray), 'such row')})."
        )
    rules: dict[_Way, float] = {}
    for row, own in enumerate(ways):
        for way in own:  # Each lane may have a row.
            rules[way] = min(seconds[row], rules.get(way, np.inf))
    links, ruled = network.links, np.unique([a for a, _ in rules]).astype(np.int64)
    first, second = following(links.tail, links.head, ruled)
    is_road = ~links.connector[second] & (links.build_cost[second] == 0)
    others = zip(first[is_road].tolist(), second[is_road].tolist(), strict=True)
    return dict.fromkeys(others, np.inf) | rules


def _read(
    source: Source, network: Network, settings: NetworkSettings, uses: Mapping[str, str]
) -> tuple[dict[_Way, float], str]:
    grids = open_grids(source, "turns", settings.encoding)
    try:
        table = read_table(grids, TURNS, settings.turn_columns, settings.decimal)
    except EmptyTableError:
        return {}, ""
    is_gmns = plain_key(table.title("from_link")) == "iblinkid"
    seconds, ways = _seconds(table, is_gmns or "uses" in table), _ways(table, network)
    texts = table.texts("uses")
    seconds[~open_to_cars(texts, uses, settings)] = np.inf
    if plain_key(table.title("uses")) == "tsysset":  # Visum bans a turn by listing no system.
        seconds[texts == ""] = np.inf
    if not is_gmns:
        return _from_list(table, ways, seconds), ""
    remark = ", as GMNS movements say: a link that has any has no others"
    return _from_movements(table, ways, seconds, network), remark


def with_turns(
    network: Network, source: Source | None, settings: NetworkSettings, uses: Mapping[str, str]
) -> Network:
    """`uses` says what each group of uses stands for."""
    rules, remark = ({}, "") if source is None else _read(source, network, settings, uses)
    links = network.links
    if not rules and settings.u_turns:
        return network
    listed = np.array(list(rules.values()))
    n_slow = int(((listed > 0) & (listed < np.inf)).sum())
    note = f"{np.isinf(listed).sum():,} banned and {n_slow:,} with a penalty{remark}"
    if not settings.u_turns:
        first, second = following(links.tail, links.head, np.arange(len(links)))
        is_back = links.head[second] == links.tail[first]
        backs = zip(first[is_back].tolist(), second[is_back].tolist(), strict=True)
        rules = dict.fromkeys(backs, np.inf) | rules
    if n_slow:
        require_unit({"time": network.time_unit}, "time", "Turns", "penalties are in seconds")
    ends = np.array([way for way in sorted(rules) if rules[way]], np.int64).reshape(-1, 2)
    time = np.array([rules[a, b] for a, b in ends.tolist()]) / (network.time_unit or 1.0)
    others = "allowed, unless u_turns = false" if settings.u_turns else "banned"
    note += f". Other U-turns are {others}"
    return dataclasses.replace(network, turns=Turns(ends[:, 0], ends[:, 1], time)).noting(
        Turns=note
    )
