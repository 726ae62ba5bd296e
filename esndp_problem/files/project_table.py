"""A planner's table of projects. Rows with the same name make one project."""

import dataclasses
import itertools
import re
from collections import defaultdict

import numpy as np

from cro_core.support import suggest
from esndp_problem.files.classes import classes_of, periods_of
from esndp_problem.files.delays import with_delays
from esndp_problem.files.directions import REVERSE, LinkRows
from esndp_problem.files.layouts import PROJECTS
from esndp_problem.files.links import OPTIONAL
from esndp_problem.files.measures import table_units, time_at_speed
from esndp_problem.files.sources import open_grids
from esndp_problem.files.tables.headers import read_table
from esndp_problem.files.tables.table import Table
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.lookup import Lookup, loosely
from esndp_problem.model.network import Links, Network
from esndp_problem.model.projects import Charges, Effects, Projects
from esndp_problem.model.settings import ScenarioSettings, Source

_ACTIONS = {
    "add-lanes": "add-lanes add-lane lanes lane widen",
    "add-capacity": "add-capacity capacity",
    "speed-limit": "speed-limit speed set-speed",
    "new-link": "new-link new-links new-road new build",
    "close": "close close-link closure ban low-emission-zone",
    "toll": "toll set-toll charge",
    "lower-noise": "lower-noise noise noise-barrier barrier quiet-surface",
}
_EFFECTS = {"speed-limit": "speeds", "close": "closures", "lower-noise": "quietings"}
_ACTION_OF = {word: action for action, words in _ACTIONS.items() for word in words.split()}


def _names_in(text: str, lookup: Lookup) -> list[str]:
    """Split a cell that lists ids, unless it is one id with spaces or commas in it."""
    is_one = text in lookup or (lookup.get(text) is not None and not re.fullmatch(r"[\d, ]+", text))
    for separator in () if is_one else (r"\s*[;|\n]\s*", r"\s*,\s*", r"\s+"):
        if len(parts := re.split(separator, text)) > 1:
            names = [name for part in parts if part for name in _names_in(part, lookup)]
            if separator != r"\s+" or all(lookup.get(name) is not None for name in names):
                return names
    return [text] if text else []


def _with_reverses(links: Links, two_way: Flags) -> Links:
    """Follow each two-way link by its other direction."""
    rows = np.repeat(np.arange(len(links)), 1 + two_way)
    is_back, both = np.concatenate([[False], rows[1:] == rows[:-1]]), links.take(rows)
    tail, head = np.where(is_back, [both.head, both.tail], [both.tail, both.head])
    return dataclasses.replace(
        both, tail=tail, head=head, id=np.where(is_back, both.id + REVERSE, both.id)
    )


class _Reader:
    def __init__(self, table: Table, network: Network, settings: ScenarioSettings) -> None:
        self.table, self.network, self.settings = table, network, settings
        known = {
            "length": network.length_unit,
            "time": network.time_unit,
            "speed": network.speed_unit,
        }
        self.units = table_units(table, known)
        self.actions = np.array(
            [self._action(row, text) for row, text in enumerate(table.texts("action"))]
        )
        self.two_way = table.flags("two_way", False)
        self.link_texts = table.ids("links", required=False)
        self.ends = [table.ids(end, required=False) for end in ("from", "to")]
        self.nodes = Lookup(network.nodes.id, "node")
        self.names = table.ids("project")
        ids = table.ids("id") if "id" in table else self.names
        codes: dict[str, int] = {}
        self.project = np.array([codes.setdefault(loosely(name), len(codes)) for name in ids])
        self.first_rows = np.unique(self.project, return_index=True)[1]
        self.ids = ids[self.first_rows]
        spelt = np.array([loosely(name) for name in self.names])
        differs = spelt != spelt[self.first_rows[self.project]]
        table.refuse(differs, "its id is a duplicate of another project's. Give each its own.")

    def _action(self, row: int, text: str) -> str:
        word = re.sub(r"[\s_]+", "-", text.lower())
        if word not in _ACTION_OF:
            self.table.fail(row, f"unknown action '{text}'. {suggest(word, _ACTIONS)}")
        if _ACTION_OF[word] in ("toll", "lower-noise") and self.settings.format == 1:
            self.table.fail(row, f"'{text}' needs format = 2. Set that at the top of the scenario.")
        return _ACTION_OF[word]

    def _chosen(self, field: str, names: list[str]) -> list[list[int] | None]:
        """For each row, the classes or periods that it names; None for all."""
        if self.settings.format == 1:
            return [None] * len(self.table)
        lookup, chosen = Lookup(names, {"classes": "class", "periods": "period"}[field]), []
        for row, text in enumerate(self.table.ids(field, required=False)):
            is_all = not text or (text.lower() == "all" and lookup.get(text) is None)
            if not is_all and self.actions[row] not in ("toll", "close"):
                self.table.fail(row, f"only a toll or a closure can be for some {field}. Clear it.")
            named = [
                lookup.find(name, self.table.where(row))
                for name in _names_in(text * (not is_all), lookup)
            ]
            chosen.append(named or None)
        return chosen

    def _end_nodes(self, row: int) -> tuple[int, int]:
        if not (self.ends[0][row] and self.ends[1][row]):
            wanted = "" if self.actions[row] == "new-link" else "'links', or "
            self.table.fail(
                row, f"the project does not say where. Fill in {wanted}'from' and 'to'."
            )
        tail, head = (self.nodes.find(end[row], self.table.where(row)) for end in self.ends)
        return tail, head

    def _road_columns(self, is_new: Flags) -> dict[str, Floats]:
        table, units = self.table, self.units
        length, time, speed = (table.measured(q, units[q]) for q in ("length", "time", "speed"))
        table.require("length", length, is_new)
        if "speed" in table and (np.isnan(time) & is_new).any():
            time = np.where(np.isnan(time), time_at_speed(length, speed, units, table.source), time)
        table.require("time" if "time" in table else "speed", time, is_new)
        optional = {field: table.numbers(field, default) for field, default in OPTIONAL.items()}
        return optional | {"length": length, "free_time": time, "lanes": table.numbers("lanes")}

    def add_new_links(self) -> Effects:
        """Append the new links to the network; they are absent until built."""
        table, is_new = self.table, self.actions == "new-link"
        rows = np.flatnonzero(is_new).tolist()
        if not len(rows):
            return Effects.of([])
        capacity = table.numbers("capacity")
        columns = self._road_columns(is_new)
        lane = table.numbers("lane_capacity", self.settings.projects.lane_capacity)
        capacity = np.where(np.isnan(capacity), columns["lanes"] * lane, capacity)
        table.require("capacity", capacity, is_new)
        tail, head = np.array([self._end_nodes(row) for row in rows]).T
        ids = [self.link_texts[row] or f"new-{nth}" for nth, row in enumerate(rows, 1)]
        taken = set(self.network.links.id)
        for row, name in zip(rows, ids, strict=True):
            if name in taken:
                table.fail(row, f"the new link's id '{name}' is a duplicate. Change it in 'links'.")
            taken.add(name)
        new = Links.of(
            id=np.array(ids, object),
            name=self.names[rows],
            tail=tail,
            head=head,
            capacity=capacity[rows],
            build_cost=np.ones(len(rows)),
            **{name: values[rows] for name, values in columns.items()},
        )
        if self.settings.format > 1:
            own_rows = LinkRows(table, np.array(rows), np.zeros(len(rows), bool))
            new = with_delays(new, own_rows, self.settings.network)
        owners = np.repeat(self.project[rows], 1 + self.two_way[rows])
        first = len(self.network.links)
        links = self.network.links.followed_by(_with_reverses(new, self.two_way[rows]))
        self.network = dataclasses.replace(self.network, links=links)
        return Effects.of([(owner, first + nth, 0.0) for nth, owner in enumerate(owners)])

    def links_by_row(self) -> dict[int, list[int]]:
        links = self.network.links
        lookup, between = Lookup(links.id, "link"), defaultdict(list)
        for link, pair in enumerate(zip(links.tail.tolist(), links.head.tolist(), strict=True)):
            between[pair].append(link)
        found = {}
        for row in np.flatnonzero(self.actions != "new-link").tolist():
            where = self.table.where(row)
            named = [lookup.find(name, where) for name in _names_in(self.link_texts[row], lookup)]
            named += [k for a in named if (k := lookup.get(links.id[a] + REVERSE)) is not None]
            if named and self.ends[0][row]:
                named = [a for a in named if a in between[self._end_nodes(row)]]
                if not named:
                    self.table.fail(row, "'links' and 'from' and 'to' disagree. Keep one of them.")
            if not named:
                named = [a for a in between[self._end_nodes(row)] if not links.build_cost[a]]
                if len(named) != 1:
                    many = "several links lead" if named else "no link leads"
                    ends = f"from '{self.ends[0][row]}' to '{self.ends[1][row]}'"
                    self.table.fail(row, f"{many} {ends}. Give the link's id in 'links'.")
            if self.two_way[row]:
                backs = [b for a in named for b in between[links.head[a], links.tail[a]]]
                named += [b for b in backs if not links.build_cost[b]]
            found[row] = sorted(set(named))
            is_road_work = (
                self.actions[row] != "toll" and not self.settings.network.connectors_are_roads
            )
            if is_road_work and links.connector[named].any():
                self.table.fail(row, "a centroid connector is no road. Remove it from the project.")
        return found

    def _amounts(self) -> Floats:
        table, amounts = self.table, self.table.numbers("amount")
        fallbacks = {"add-lanes": "lanes", "add-capacity": "capacity", "speed-limit": "speed"}
        fallbacks |= {"toll": "toll", "lower-noise": "barrier"}
        for action, field in fallbacks.items():
            if action not in self.actions:
                continue
            use = (self.actions == action) & np.isnan(amounts)
            own = table.measured(field, self.units.get(field))
            amounts[use] = (np.nan_to_num(own, nan=1.0) if field == "lanes" else own)[use]
            table.require("amount", amounts, self.actions == action)
        table.refuse((self.actions == "speed-limit") & (amounts == 0), "a speed of 0. Use 'close'.")
        return amounts

    def changes(self) -> tuple[dict[str, Effects], Charges]:
        table, links, amounts = self.table, self.network.links, self._amounts()
        periods, classes = (
            [own.name for own in f(self.settings)] for f in (periods_of, classes_of)
        )
        when, whom, charges = self._chosen("periods", periods), self._chosen("classes", classes), []
        per_lane = links.lane_capacity(self.settings.projects.lane_capacity)
        entries: dict[str, list[tuple[int, int, float]]] = {
            "widenings": [],
            "speeds": [],
            "closures": [],
            "quietings": [],
        }
        for row, named in self.links_by_row().items():
            action, amount = self.actions[row], amounts[row]
            if action == "toll" or when[row] or whom[row]:
                places = named, when[row] or range(len(periods)), whom[row] or range(len(classes))
                toll = amount if action == "toll" else np.inf
                charges += [(self.project[row], *own, toll) for own in itertools.product(*places)]
                continue
            if action == "speed-limit":
                if (links.length[named] == 0).any():
                    table.fail(row, "a speed limit needs the link's length. Add it to the network.")
                values = time_at_speed(links.length[named], amount, self.units, table.where(row))
            else:
                values = amount * (
                    per_lane[named] if action == "add-lanes" else np.ones(len(named))
                )
            entries[_EFFECTS.get(action, "widenings")] += [
                (self.project[row], a, v) for a, v in zip(named, np.nan_to_num(values), strict=True)
            ]
        return {kind: Effects.of(rows) for kind, rows in entries.items()}, Charges.of(charges)

    def prices(self) -> Floats:
        given, prices = self.table.numbers("price"), np.full(len(self.ids), np.nan)
        # A cell merged over a project's rows holds its one price.
        given[1:][self.table.copied("price")[1:] & (np.diff(self.project) == 0)] = np.nan
        for row in np.flatnonzero(~np.isnan(given)).tolist():
            if prices[self.project[row]] > 0 and given[row] > 0:
                self.table.fail(
                    row,
                    f"'{self.names[row]}' has a price already, which this one may repeat or add "
                    "to. Give the whole price on one row, or give the projects different names.",
                )
            prices[self.project[row]] = np.fmax(prices[self.project[row]], given[row])
        self.table.require("price", prices[self.project])
        return prices

    def level_limits(self) -> tuple[Integers, Integers]:
        table, levels = self.table, self.table.numbers("levels", 1.0)
        table.refuse(
            (levels % 1 != 0) | (levels < 1) | (levels > 100), "'levels' must be 1 to 100."
        )
        low, high = np.zeros(len(self.ids), np.int64), np.ones(len(self.ids), np.int64)
        np.maximum.at(low, self.project, table.flags("committed", False))
        np.maximum.at(high, self.project, levels.astype(np.int64))
        widens = np.isin(self.project, self.project[np.char.startswith(self.actions, "add-")])
        table.refuse((levels > 1) & ~widens, "only added lanes or capacity have levels. Clear it.")
        return low, high

    def exclusions(self, committed: Integers) -> Integers:
        lookup, pairs = Lookup([*self.names[self.first_rows], *self.ids], "project"), set()
        for row, text in enumerate(self.table.ids("excludes", required=False)):
            for name in _names_in(text, lookup):
                own = self.project[row]
                other = lookup.find(name, self.table.where(row)) % len(self.ids)
                if own == other or (committed[own] and committed[other]):
                    self.table.fail(row, f"it cannot exclude '{name}': itself, or both committed.")
                pairs.add((min(own, other), max(own, other)))
        return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def read_projects(
    source: Source, network: Network, settings: ScenarioSettings
) -> tuple[Network, Projects]:
    """The projects, and the network with their new links added."""
    grids = open_grids(source, "projects", settings.network.encoding)
    table = read_table(grids, PROJECTS, settings.projects.columns, settings.network.decimal)
    reader = _Reader(table, network, settings)
    openings, (low, high) = reader.add_new_links(), reader.level_limits()
    effects, charges = reader.changes()
    projects = Projects(
        id=reader.ids,
        name=reader.names[reader.first_rows],
        price=reader.prices(),
        committed=low,
        levels=high,
        exclusions=reader.exclusions(low),
        openings=openings,
        charges=charges,
        **effects,
    )
    return reader.network, projects
