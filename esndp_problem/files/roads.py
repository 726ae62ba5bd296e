"""The lengths, times and capacities of a table's links."""

import re

import numpy as np

from esndp_problem.files.capacity import Evidence, Roads, weigh
from esndp_problem.files.directions import SIDES, LinkRows
from esndp_problem.files.formats.companions import Companions
from esndp_problem.files.formats.gmns import has_gmns_titles
from esndp_problem.files.gaps import Gaps
from esndp_problem.files.measures import (
    Units,
    require_unit,
    stated_units,
    table_units,
    time_at_speed,
)
from esndp_problem.files.tables.columns import BACKWARDS, plain_key
from esndp_problem.model.arrays import Flags, Floats, Texts
from esndp_problem.model.notices import warn
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.units import KMH, METRES_PER_KM, SECONDS_PER_MINUTE

_WHOLE_LINK = r"total|link|alllanes|capprt|kapiv"
MEANINGS = {"lane": "per lane", "link": "for all lanes of a link"}
OTHER_MEANING = {"lane": "link", "link": "lane"}


def _first_known(*columns: Floats) -> Floats:
    values = columns[0]
    for column in columns[1:]:
        values = np.where(np.isnan(values), column, values)
    return values


def _if_set(values: Floats) -> Floats:
    """In the delay function's columns, 0 stands for no value."""
    return np.where(values > 0, values, np.nan)


class RoadReader:
    """Call `read` once. `closure` is then complete, and so are `units` and `notes`."""

    def __init__(
        self,
        rows: LinkRows,
        kinds: Texts,
        closure: Texts,
        companions: Companions,
        settings: NetworkSettings,
    ) -> None:
        self._rows, self._kinds, self._settings = rows, kinds, settings
        self._source, self._is_gmns_folder = rows.table.source, companions.is_gmns
        self._is_gmns = companions.is_gmns or has_gmns_titles(rows.table)
        self._gaps = Gaps(rows, kinds, settings)
        self.closure, self.notes = closure.copy(), dict[str, str]()
        own = table_units(rows.table, stated_units(settings))
        self.units: Units = {q: size or companions.units.get(q) for q, size in own.items()}

    @property
    def _is_needed(self) -> Flags:
        return np.equal(self.closure, "")

    def _close(self, which: Flags, reason: str) -> None:
        self.closure[which & self._is_needed] = reason

    def _own_unit(self, field: str) -> float | None:
        return next(filter(None, (self._rows.table.unit_of(field + side) for side in SIDES)), None)

    def _lengths(self) -> Floats:
        """The delay function's length serves where the road's own is absent, or has no unit."""
        rows, units = self._rows, self.units
        if "vdf_length" in rows and units["length"] is None and self._own_unit("vdf_length"):
            units["length"] = self._own_unit("vdf_length")
            return rows.measured("vdf_length", units["length"])
        return _first_known(*(rows.measured(f, units["length"]) for f in ("length", "vdf_length")))

    def _speeds(self) -> Floats:
        rows, units = self._rows, self.units
        if "vdf_speed" in rows and units["speed"] is None and self._own_unit("vdf_speed"):
            units["speed"] = self._own_unit("vdf_speed")
            return rows.measured("vdf_speed", units["speed"])
        return _first_known(
            _if_set(rows.measured("vdf_speed", units["speed"])),
            rows.measured("speed", units["speed"]),
        )

    def _times(self) -> Floats:
        rows, units = self._rows, self.units
        time = rows.measured("time", units["time"])
        if "vdf_time" in rows or np.isnan(time).all():
            units["time"] = units["time"] or SECONDS_PER_MINUTE
        own = rows.measured("vdf_time", units["time"], bare=SECONDS_PER_MINUTE)
        if not np.isnan(own).all():
            self.notes["Times"] = f"from {rows.title('vdf_time')}, where it has a value"
        return _first_known(_if_set(own), time, own if "speed" not in rows else time)

    def _choose_meaning(self, evidence: Evidence | None, is_open_question: bool) -> str:
        """The user's word, then clear evidence, and then what the titles imply."""
        title, given = self._rows.title("capacity"), self._settings.capacity_per
        usual = "lane" if self._is_gmns and "lanes" in self._rows else "link"
        per = given or (evidence.per if evidence and evidence.is_clear else usual)
        reason = "as in GMNS" if usual == "lane" else "as is usual"
        if evidence and evidence.per == per:
            reason = f"since {evidence.reason}"
        reading = (
            f"{title} is taken to be {MEANINGS[per]}, {'as capacity_per says' if given else reason}"
        )
        other = OTHER_MEANING[per]
        remedy = (
            f'If it is {MEANINGS[other]}, set capacity_per = "{other}" (--capacity-per {other})'
        )
        self.notes["Capacity"] = reading + f". {remedy}" * (is_open_question and not given)
        is_against = evidence is not None and evidence.per != per
        is_unfounded = per == "lane" and not (evidence or self._is_gmns_folder) and is_open_question
        if not given and (per != usual or is_against or is_unfounded):
            doubt = f", though {evidence.reason}" if evidence and is_against else ""
            warn(f"{self._source}: {reading}{doubt}. {remedy}.")
        return per

    def _is_titled_whole(self) -> bool:
        """The title says that it is the link's, or another column is the lane's."""
        title, table = plain_key(self._rows.title("capacity")), self._rows.table
        has_lanes_own = any(table.has_values("lane_capacity" + side) for side in SIDES)
        return has_lanes_own or bool(re.search(_WHOLE_LINK, title))

    def _meaning(
        self, field: str, stated: Floats, lanes: Floats, speed: Floats, is_road: Flags
    ) -> str:
        if field == "lane_capacity" or np.isnan(stated).all():
            is_per_lane = field == "lane_capacity" or self._is_gmns
            per = self._settings.capacity_per or ("lane" if is_per_lane else "link")
            if not np.isnan(stated).all():
                self.notes["Capacity"] = f"{self._rows.title(field)} is taken to be {MEANINGS[per]}"
            return per
        if self._is_titled_whole() and not self._settings.capacity_per:
            self.notes["Capacity"] = f"{self._rows.title(field)} is {MEANINGS['link']}"
            return "link"
        roads, kmh = is_road & self._is_needed, speed * ((self.units["speed"] or np.nan) / KMH)
        evidence = weigh(Roads(stated[roads], lanes[roads], kmh[roads], self._kinds[roads]))
        return self._choose_meaning(evidence, bool((lanes[roads] > 1).any()))

    def _capacities(self, speed: Floats, is_road: Flags) -> tuple[Floats, Floats]:
        """Capacities over all lanes, and the lanes."""
        rows, gaps, lanes = self._rows, self._gaps, self._rows.numbers("lanes")
        field = (
            "lane_capacity" if "lane_capacity" in rows and "capacity" not in rows else "capacity"
        )
        stated = rows.numbers(field, infinite=True)
        whole = _if_set(rows.numbers("vdf_capacity", infinite=True))
        # The delay function's capacity is for the link, unless it only repeats a lane's.
        if self._settings.capacity_per == "lane" and not (whole != stated)[stated > 0].any():
            stated, whole = _first_known(whole, stated), np.full(len(rows), np.nan)
        stated = np.where(np.isnan(whole), stated, np.nan)
        per = self._meaning(field, stated, lanes, speed, is_road)
        if not np.isnan(whole).all():
            others = f"; elsewhere {self.notes['Capacity']}" if "Capacity" in self.notes else ""
            self.notes["Capacity"] = (
                f"{rows.title('vdf_capacity')} is taken to be {MEANINGS['link']}{others}"
            )
            if self._settings.capacity_per == "lane" and not others:
                warn(f"{self._source}: capacity_per has no effect, as {self.notes['Capacity']}.")
        if field == "capacity":  # A table may give some roads one and some the other.
            whole = _first_known(
                whole, np.where(np.isnan(stated), rows.numbers("lane_capacity") * lanes, np.nan)
            )
        self._close((lanes == 0) & (per == "lane"), "no lanes")
        self._close(_first_known(whole, stated) == 0, "a capacity of 0")
        lacking, own = np.isnan(whole) & np.isnan(stated), gaps.users("capacity")
        by_lanes = np.isnan(whole) & ((per == "lane") | (lacking & np.isnan(own)))
        can_fill = self._settings.fill_missing | ~np.isnan(gaps.users("lane_capacity"))
        wants_lanes = by_lanes & ((per == "lane") | can_fill | ("lanes" in rows))
        lanes = gaps.fill(
            "lanes",
            lanes,
            wants_lanes & self._is_needed,
            gaps.users("lanes"),
            gaps.built_in("lanes"),
        )
        self._close((lanes == 0) & lacking, "no lanes")
        # The choices for an empty cell are put in the column's own terms.
        width = 1.0 if per == "lane" else np.nan_to_num(lanes, nan=1.0)
        own = _first_known(own, gaps.users("lane_capacity") * width)
        usual = gaps.built_in("lane_capacity") * width
        stated = gaps.fill(field, stated, lacking & self._is_needed, own, usual)
        if per == "lane":
            stated = np.where(lanes == 0, 0.0, stated) * np.where(stated == 0, 0.0, lanes)
        return np.nan_to_num(_first_known(whole, stated), posinf=np.inf), lanes

    def _completed_lengths(self, length: Floats, metres: Floats, needed: Flags) -> Floats:
        """A length is wanted for a time, if the table has others, or if it is a GIS layer."""
        rows = self._rows
        is_layer = rows.table.grid.crs is not None and not np.isnan(metres).all()
        if "length" in rows or "vdf_length" in rows or is_layer:
            needed = self._is_needed
        if np.isnan(length).all() and needed.any() and not np.isnan(metres).all():
            self.units["length"] = self.units["length"] or METRES_PER_KM
        measured = metres / (self.units["length"] or np.nan)
        return self._gaps.fill("length", length, needed, measured)

    def read(self, metres: Floats, is_road: Flags) -> dict[str, Floats]:
        """`metres` are the lengths of the links' shapes, and `is_road` is false on connectors."""
        rows, gaps, units = self._rows, self._gaps, self.units
        length, speed, time = self._lengths(), self._speeds(), self._times()
        if self._is_gmns:
            self._close(rows.numbers("lanes") == 0, "no lanes")
        elif "lanes" + BACKWARDS in rows.table:  # A road with lanes one way only.
            lanes = rows.numbers("lanes")
            has_any = np.bincount(rows.row, np.nan_to_num(lanes))[rows.row] > 0
            self._close((lanes == 0) & has_any, "no lanes")
        is_barred = ~self._is_needed
        self._close(np.isinf(time), "an infinite time")
        self._close(np.isnan(time) & (speed == 0), "a speed of 0")
        capacity, lanes = self._capacities(speed, is_road)

        untimed = np.isnan(time) & self._is_needed
        has_speeds = "speed" in rows or "vdf_speed" in rows or "time" not in rows
        if untimed.any() and np.isnan(speed).all() and self._settings.fill_missing:
            if not np.isnan(gaps.users("speed")).all():
                require_unit(units, "speed", self._source)
            units["speed"] = units["speed"] or KMH
        usual = gaps.built_in("speed_kmh") * (KMH / (units["speed"] or KMH))
        if has_speeds or self._settings.fill_missing or self._settings.defaults:
            length = self._completed_lengths(length, metres, untimed)
            speed = gaps.fill("speed", speed, untimed, gaps.users("speed"), usual)
        else:
            length = self._completed_lengths(length, metres, np.zeros(len(rows), bool))
            gaps.fill("time", time, untimed)
        gaps.require_none()
        computable = np.isnan(time) & ~is_barred & (speed > 0) & ~np.isnan(length)
        if computable.any():
            time = np.where(computable, time_at_speed(length, speed, units, self._source), time)
        self.notes["Filled in"] = gaps.note()
        return {
            "length": np.nan_to_num(length),
            "free_time": np.where(is_barred | np.isnan(time), np.inf, time),
            "capacity": np.where(is_barred, 0.0, capacity),
            "lanes": lanes,
        }
