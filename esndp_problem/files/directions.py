"""The rows of a link table as one-way links, each with the values of its own direction."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from esndp_problem.files.tables.columns import BACKWARDS, FORWARDS, plain_key
from esndp_problem.files.tables.numbers import MISSING
from esndp_problem.files.tables.table import FLAGS, Table
from esndp_problem.model.arrays import Flags, Floats, Integers, Texts
from esndp_problem.model.notices import count, warn
from esndp_problem.model.settings import NetworkSettings

REVERSE = ":reverse"  # Ends the id of a two-way link's second direction.
SIDES = ("", FORWARDS, BACKWARDS)

_ONE_WAY = r"|oneway|forwards?|ab|[nsew]{1,2}b?|((north|south|east|west){1,2}|in|out)(bound)?"
_DIRECTIONS = {"1": 1.0, "-1": -1.0, "reverse": -1.0, "ba": -1.0}
_DIRECTIONS |= dict.fromkeys(("0", "b", "both", "twoway", "bothways", "bothdirections"), 0.0)
_MARKS = ("two_way", "directed", "direction")
# With so many of its two-way rows listed both ways round, a table has a row for each direction.
_DOUBLED_SHARE, _FEWEST_DOUBLED = 2 / 3, 10


@dataclass(frozen=True)
class LinkRows:
    """For each one-way link: its row, and whether it runs from that row's end to its start."""

    table: Table
    row: Integers
    is_back: Flags

    def __len__(self) -> int:
        return len(self.row)

    def __contains__(self, field: str) -> bool:
        return any(field + side in self.table for side in SIDES)

    @property
    def is_second(self) -> Flags:
        """The way back of a two-way row."""
        return np.concatenate([[False], self.row[1:] == self.row[:-1]])

    def title(self, field: str) -> str:
        titles = [self.table.title(field + side) for side in SIDES if field + side in self.table]
        return "/".join(titles) or f"'{field}'"

    def where(self, link: int) -> str:
        return self.table.where(int(self.row[link]))

    def _by_side(
        self, field: str, read: Callable[[str], np.ndarray], is_blank: Callable[[np.ndarray], Flags]
    ) -> np.ndarray:
        """A direction's own column comes first, and then the one for both."""
        plain, forwards = read(field), read(field + FORWARDS)
        back = read(field + BACKWARDS) if field + BACKWARDS in self.table else forwards
        own = np.where(self.is_back, back[self.row], forwards[self.row])
        return np.where(is_blank(own), plain[self.row], own)

    def numbers(
        self, field: str, default: float = np.nan, *, signed: bool = False, infinite: bool = False
    ) -> Floats:
        values = self._by_side(
            field, lambda key: self.table.numbers(key, signed=signed, infinite=infinite), np.isnan
        )
        return np.where(np.isnan(values), default, values)

    def measured(self, field: str, unit: float | None, bare: float | None = None) -> Floats:
        return self._by_side(field, lambda key: self.table.measured(key, unit, bare), np.isnan)

    def texts(self, field: str) -> Texts:
        return self._by_side(field, self.table.texts, lambda texts: np.equal(texts, ""))


def _direction(table: Table) -> Floats:
    """1 is forwards, -1 backwards and 0 both ways. A compass direction, such as NB, is forwards."""
    texts = table.ids("direction", required=False)
    words = {text: "-1" if text in ("-1", "-1.0") else plain_key(text) for text in set(texts)}
    codes = {
        t: 1.0 if re.fullmatch(_ONE_WAY, w) else _DIRECTIONS.get(w, np.nan)
        for t, w in words.items()
    }
    direction = np.array([codes[text] for text in texts])
    table.refuse(
        np.isnan(direction), f"{table.title('direction')} must be 1, -1, or 0 for both ways."
    )
    return direction


def _by_oneway(table: Table) -> Floats:
    """Likewise for a column of yes and no, or of the codes of OpenStreetMap, Geofabrik or Esri."""
    words = [text.lower() for text in table.ids("directed", required=False)]
    used, codes = set(words), {"-1": -1.0, "b": 0.0, "both": 0.0} | dict.fromkeys(MISSING, 1.0)
    if used & {"ft", "tf"}:
        codes |= {"ft": 1.0, "tf": -1.0, "": 0.0}
    elif used <= {"f", "t", "b", ""} and ("b" in used or table.title("type") == "'fclass'"):
        codes |= {"f": 1.0, "t": -1.0}
    else:
        codes |= {word: float(is_yes) for word, is_yes in FLAGS.items()}
    direction = np.array([codes.get(word, np.nan) for word in words])
    if (faulty := np.isnan(direction)).any():
        first = words[int(faulty.argmax())]
        table.refuse(faulty, f"{table.title('directed')} is '{first}'. Write yes or no.")
    return direction


def _by_own_values(table: Table) -> tuple[Flags, Flags]:
    """With nothing else to say so, a road runs each way that has a value of its own above 0."""
    for field in ("capacity", "lane_capacity", "lanes", "vdf_capacity", "speed", "time"):
        is_pair = field + FORWARDS in table or field != "lanes"  # rev_lanes may be reversible ones.
        if is_pair and table.has_values(field + BACKWARDS):
            ahead = field + FORWARDS if field + FORWARDS in table else field
            there, back = (table.measured(key, 1.0) > 0 for key in (ahead, field + BACKWARDS))
            return back & ~there, back & there
    return np.zeros(len(table), bool), np.zeros(len(table), bool)


def _listed_back(tail: Integers, head: Integers, among: Flags, course: Integers | int = 0) -> Flags:
    """The rows for which another runs the opposite way, along the same course."""
    size = max(tail.max(), head.max()) + 1
    there, back = ((course * size + a) * size + b for a, b in ((tail, head), (head, tail)))
    listed: Flags = np.isin(back, there[among]) & (tail != head)
    return among & listed


def _courses(metres: Floats) -> Integers:
    """Two roads between the same nodes, such as a street and a crescent, differ in length."""
    return np.unique(np.nan_to_num(metres).round(), return_inverse=True)[1]


def _undoubled(table: Table, two_way: Flags, doubled: Flags, settings: NetworkSettings) -> Flags:
    if not doubled.any():
        return two_way
    marks = [field for field in _MARKS if field in table]
    is_usual = doubled.sum() >= max(_FEWEST_DOUBLED, _DOUBLED_SHARE * two_way.sum())
    if not is_usual or settings.columns.keys() & set(marks):
        warn(
            f"{table.where(int(np.flatnonzero(doubled)[-1]))}: this two-way link is also listed "
            f"the other way round, so it counts twice ({doubled.sum():,} such rows). If it is one "
            "road, make both one-way."
        )
        return two_way
    # A mark that is the same on every row says nothing of the other rows either.
    single = np.ones(len(table), bool) if two_way.all() else doubled
    title = table.title(marks[0]) if marks else "Its columns for the way back"
    remedy = f" To count them twice, map {marks[0]} to it under [network.columns]." if marks else ""
    warn(
        f"{table.source}: {title} would make {count(int(two_way.sum()), 'row')} two-way, but "
        f"{doubled.sum():,} of them are also listed the other way round. So {single.sum():,} are "
        f"read as one direction each.{remedy}"
    )
    return two_way & ~single


def _warn_of_unclear_marks(table: Table, listed_back: Flags, two_way: Flags) -> None:
    if "directed" in table and (blank := (table.texts("directed") == "") & ~two_way).any():
        # A table that lists both directions of its roads leaves no doubt.
        if listed_back[blank].mean() < _DOUBLED_SHARE:
            warn(
                f"{table.source}: {table.title('directed')} is empty for "
                f"{count(int(blank.sum()), 'link')}, which are taken as one-way. Fill it in for "
                "two-way links."
            )
    elif not any(field in table for field in _MARKS):
        flagged = np.isin(table.ids("shape_direction", required=False), ("0", "-1")) & ~listed_back
        if flagged.any():
            warn(
                f"{table.source}: {table.title('shape_direction')} is 0 or -1 for "
                f"{count(int(flagged.sum()), 'link')}. As in GMNS, it only says how a shape is "
                "drawn, so they are one-way. If it is their direction, map direction to it under "
                "[network.columns]."
            )


def one_way_rows(
    table: Table, tail: Integers, head: Integers, metres: Floats, settings: NetworkSettings
) -> LinkRows:
    """Each two-way row is followed by its other direction. `metres` are the shapes' lengths."""
    if any(field in table for field in _MARKS):
        direction, oneway = _direction(table), _by_oneway(table)
        two_way = table.flags("two_way", False) | (oneway == 0) | (direction == 0)
        is_turned = (direction == -1) | (oneway == -1)
    else:
        is_turned, two_way = _by_own_values(table)
    _warn_of_unclear_marks(table, _listed_back(tail, head, np.ones(len(table), bool)), two_way)
    doubled = _listed_back(tail, head, two_way, _courses(metres))
    two_way = _undoubled(table, two_way, doubled, settings)
    row = np.repeat(np.arange(len(table)), 1 + two_way)
    return LinkRows(table, row, is_turned[row] ^ np.concatenate([[False], row[1:] == row[:-1]]))
