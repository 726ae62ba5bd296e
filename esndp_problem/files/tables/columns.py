"""Recognising columns by their titles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.files.tables.grids import as_text
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.units import find_unit

QUANTITIES = ("length", "time", "speed")

# A field's columns for one direction are kept under its name with one of these after it.
FORWARDS, BACKWARDS = ":ab", ":ba"
UNUSED = ":unused"  # A column for the way back that lost to a better title.

_DBF_WIDTH = 10  # DBF cuts titles to this many letters.
_LONGEST_TITLE = 200
# These name a link's ends only together: alone, V is a volume and B a BPR coefficient.
_ENDS = (("a", "b"), ("u", "v"), ("source", "target"), ("start", "end"), ("tail", "head"))
_ONLY_BESIDE = {"no": "fromnodeno", "nr": "vonknotnr"}  # Elsewhere they may number anything.
# A column that the user maps is meant, in place of those that would otherwise serve first.
_OVERRULED = {
    "capacity": ("lane_capacity",),
    "vdf_capacity": ("lane_capacity", "capacity"),
    "time": ("speed",),
    "vdf_time": ("speed", "time"),
    "vdf_speed": ("speed",),
    "vdf_length": ("length",),
    "vdf_b": ("b",),
    "vdf_power": ("power",),
    "vdf_toll": ("toll",),
    "count": ("reference",),
    "spare_id": ("id",),
    "spare_type": ("type",),
}
# The words for the two directions. Those that can mean other things count only as a pair.
_SIDES = {"ab": "ba", "a_b": "b_a", "forward": "backward", "fwd": "bwd", "fw": "bw"}
_SIDES |= {"a_to_b": "b_to_a", "forwards": "backwards", "ft": "tf", "ij": "ji", "f": "b"}
_CLEAR_FORWARDS = ("ab", "a_b", "a_to_b", "forward", "forwards", "fwd")
_BACK_WORDS = (*_SIDES.values(), "reverse", "rev", "back", "return", "opposite", "opp", "r")


class Column(NamedTuple):
    place: int
    title: str
    unit: float | None  # As the title gives it, such as "length (km)".
    remark: str = ""


class _Reading(NamedTuple):
    """One way to understand a title."""

    key: str
    side: str
    column: Column


def plain_key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.casefold())


def quantity_of(field: str) -> str:
    return field.partition(":")[0].removeprefix("vdf_")


@lru_cache(4096)
def _name_and_unit(title: str, quantity: str) -> tuple[str, float | None, str]:
    """A title's name without any unit, its unit, and any remark in brackets."""
    if parts := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title.lower(), re.DOTALL):
        per_lane = "perlane" if re.search(r"\b(lane|ln|vphpl|pcphpl)\b", parts[2]) else ""
        return plain_key(parts[1]) + per_lane, find_unit(quantity, parts[2]), parts[2]
    parts = re.fullmatch(r"(.+?)[\s_]+(?:in[\s_])?([a-z/]+)", title.lower())
    unit = find_unit(quantity, parts[2]) if parts else None
    return plain_key(parts[1] if parts and unit else title), unit, ""


def _without(word: str, title: str) -> Iterator[str]:
    """What is left of a title without a direction's word, which may be glued to either end."""
    spelt = word.replace("_", r"[\W_]+")
    apart = rf"[(\[]\s*{spelt}\s*[)\]]|(?<![a-z]){spelt}(?![a-z])"
    patterns = [apart, rf"^{spelt}", rf"{spelt}$"]
    if len(word) == 1:  # A letter alone is a direction only at a title's end, or as R at its start.
        patterns = [rf"(?<=[_ ]){word}$", *["^r"] * (word == "r")]
    for pattern in patterns:
        rest, found = re.subn(pattern, "_", title.lower(), count=1)
        if found:
            yield rest.strip(" _:-.")


def _sided(titles: Mapping[int, str]) -> list[tuple[int, str, str]]:
    """(place, side, the rest of the title) for the titles that may be for one direction."""
    rests = {
        word: [(place, rest) for place, title in titles.items() for rest in _without(word, title)]
        for word in (*_SIDES, *_BACK_WORDS)
    }
    found = [(place, BACKWARDS, rest) for word in _BACK_WORDS for place, rest in rests[word]]
    for word, opposite in _SIDES.items():
        twins = {rest for _, rest in rests[opposite]}
        found += [(k, FORWARDS, r) for k, r in rests[word] if word in _CLEAR_FORWARDS or r in twins]
    # DBF leaves capacity_a of capacity_ab, and numbers the second of two titles that it cut alike.
    cut = {place: title.lower() for place, title in titles.items() if len(title) == _DBF_WIDTH}
    for place, title in cut.items():
        if title.endswith("_b") and (stem := title[:-2]) + "_a" in cut.values():
            found += [(place, BACKWARDS, stem)]
            found += [(k, FORWARDS, stem) for k, other in cut.items() if other == stem + "_a"]
    if {side for _, side, _ in found} == {FORWARDS, BACKWARDS}:
        for place, title in cut.items():
            firsts = [k for k, other in cut.items() if k < place and title == other[:-2] + "_1"]
            if firsts:
                found += [(firsts[0], FORWARDS, cut[firsts[0]]), (place, BACKWARDS, cut[firsts[0]])]
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field's usual titles, best first, and the fields it must have.

    Attributes:
        setting: Where a scenario maps other titles.
        instead: A field that makes up for the required ones.
        directional: The fields that may have a column for each direction.
        dispensable: The fields that are left out, with a warning, if two columns could be them.
        watched: A pattern for other titles that matter elsewhere. They are kept as unused.
    """

    role: str
    setting: str
    titles: Mapping[str, str]
    required: tuple[str, ...]
    instead: str = ""
    directional: tuple[str, ...] = ()
    dispensable: tuple[str, ...] = ()
    watched: str = ""

    @cached_property
    def _sided_fields(self) -> dict[str, str]:
        """The keys of one direction's columns, by the names under which a user maps them."""
        keys = (field + side for field in self.directional for side in (FORWARDS, BACKWARDS))
        return {key.replace(":", "_"): key for key in keys}

    def check_mapping(self, mapping: Mapping[str, str]) -> None:
        if unknown := mapping.keys() - self.titles.keys() - self._sided_fields.keys():
            field = min(unknown)
            known = [name for name in self.titles if not name.startswith("spare_")]
            raise InputError(f"{self.setting}: '{field}' is no field. {suggest(field, known)}")

    def lacks(self, found: Mapping[str, object], mapping: Mapping[str, str]) -> list[str]:
        """The mapped and required fields that are not among those found."""
        present = {field.partition(":")[0] for field in found}
        present |= {field.replace(":", "_") for field in found}
        required = () if self.instead in present else self.required
        mapped = [field for field, title in mapping.items() if title]
        return [field for field in (*mapped, *required) if field not in present]

    def match(self, header: Sequence[Cell], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
        """For each field, the columns with its best title. More than one is a fault."""
        texts = enumerate(map(as_text, header))
        titles = {place: text for place, text in texts if 0 < len(text) < _LONGEST_TITLE}
        keys = set(map(plain_key, titles.values()))
        sided = _sided(titles) if self.directional else []
        found: dict[str, list[Column]] = {}
        for name in sorted(mapping.keys() & self._sided_fields.keys()):
            key, plain = self._sided_fields[name], [(k, "", title) for k, title in titles.items()]
            for fits in _mapped(key, mapping[name], plain, titles).values():
                found[key] = fits
                del titles[fits[0].place]
        for field in sorted(self.titles, key=lambda field: field not in mapping):
            if field not in mapping and mapping.keys() & set(_OVERRULED.get(field, ())):
                continue
            ways = [(place, "", title) for place, title in titles.items()]
            ways += [way for way in sided if way[0] in titles and field in self.directional]
            if field in mapping:
                own = _mapped(field, mapping[field], ways, titles)
            else:
                own = self._recognised(field, self._names(field, keys), ways, titles)
            found = own | found
            for column in (c for key, fits in own.items() if UNUSED not in key for c in fits):
                titles.pop(column.place, None)
        taken = {column.place for fits in found.values() for column in fits}
        for place, title in titles.items():
            if self.watched and place not in taken and re.search(self.watched, plain_key(title)):
                found[f"{place}{UNUSED}"] = [Column(place, title, None)]
        return found

    def _names(self, field: str, keys: set[str]) -> list[str]:
        ends = [pair for pair in _ENDS if keys.issuperset(pair)]
        names = [name for name in self.titles[field].split() if ("a", name) not in ends]
        if self.directional:
            names = [name for name in names if _ONLY_BESIDE.get(name, name) in {name, *keys}]
        return names + [pair[field == "to"] for pair in ends if field in ("from", "to")]

    def _longer(self, key: str) -> dict[str, str]:
        return {
            field.removeprefix("spare_"): name
            for field, names in self.titles.items()
            for name in reversed(names.split())
            if name.startswith(key)
        }

    def cut_from(self, title: str) -> list[str]:
        """The fields from whose titles DBF could have cut this one."""
        key = plain_key(title)
        return list(self._longer(key)) if key and len(title) == _DBF_WIDTH else []

    def _completed(self, key: str) -> str:
        """The name of which DBF left this much, if all that fit begin with it."""
        longer = self._longer(key)
        is_whole = any(key in names.split() for names in self.titles.values())
        shortest = min(longer.values(), key=len, default=key)
        is_clear = all(name.startswith(shortest) for name in longer.values())
        return shortest if is_clear and not is_whole else key

    def _recognised(
        self,
        field: str,
        names: list[str],
        ways: list[tuple[int, str, str]],
        titles: Mapping[int, str],
    ) -> dict[str, list[Column]]:
        readings = []
        for place, side, text in ways:
            key, unit, remark = _name_and_unit(text, quantity_of(field))
            column = Column(place, titles[place], unit, remark)
            # A title that was cut loses to any that is whole, so it is tried last.
            is_cut = (
                len(titles[place]) == _DBF_WIDTH
                and not unit
                and titles[place].lower().endswith(text.lower())
            )
            readings += [_Reading(key, side, column)]
            readings += (
                [_Reading("~" + self._completed(key), side, column)] if is_cut and key else []
            )
        for name in [*names, *("~" + name for name in names)]:
            if found := _by_side(field, [reading for reading in readings if reading.key == name]):
                taken = {column.place for fits in found.values() for column in fits}
                others = [r for r in readings if r.key in names and r.column.place not in taken]
                return found | _other_side(field, found, others)
        return {}


def _other_side(
    field: str, found: Mapping[str, list[Column]], others: Sequence[_Reading]
) -> dict[str, list[Column]]:
    """A direction that the best title lacks, under another title that has no twin of its own."""
    if field + BACKWARDS not in found:
        side = BACKWARDS
    elif field + FORWARDS not in found and field not in found:
        side = FORWARDS
    else:
        return {}
    twinned = {reading.key for reading in others if reading.side != side}
    own = [reading for reading in others if reading.side == side]
    if single := [reading.column for reading in own if reading.key not in twinned]:
        return {field + side: single[:1]}
    return {field + UNUSED: [own[0].column]} if own else {}


def _by_side(field: str, readings: Sequence[_Reading]) -> dict[str, list[Column]]:
    """Of several titles for a side, a bare one beats those with a unit or a remark."""
    sided = {reading.column.place for reading in readings if reading.side}
    found = {}
    for side in ("", FORWARDS, BACKWARDS):
        own = [
            r.column for r in readings if r.side == side and (side or r.column.place not in sided)
        ]
        fits = list({column.place: column for column in own}.values())
        if fits:
            found[field + side] = [c for c in fits if not (c.unit or c.remark)] or fits
    return found


def _mapped(
    field: str, wanted: str, ways: list[tuple[int, str, str]], titles: Mapping[int, str]
) -> dict[str, list[Column]]:
    """The column that the user names, with its twin if it is one of a pair."""
    if not wanted:
        return {}
    for same in (str, str.casefold, plain_key, lambda text: plain_key(text[:_DBF_WIDTH])):
        if named := {place for place, title in titles.items() if same(title) == same(wanted)}:
            break
    stems = {plain_key(text) for place, side, text in ways if side and place in named}
    sides = [way for way in ways if way[1] and plain_key(way[2]) in stems | {plain_key(wanted)}]
    is_pair = {side for _, side, _ in sides} >= ({FORWARDS, BACKWARDS} if stems else {BACKWARDS})
    chosen = [way for way in ways if way[0] in named and not way[1]] + sides * is_pair
    readings = [
        _Reading(
            "", side, Column(place, titles[place], *_name_and_unit(text, quantity_of(field))[1:])
        )
        for place, side, text in chosen
    ]
    return _by_side(field, readings)
