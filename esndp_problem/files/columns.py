"""The names that people give their columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cro_core.errors import InputError, suggest
from esndp_problem.files.grids import as_text
from esndp_problem.units import find_unit

QUANTITIES = ("length", "time", "speed")

_FROM = (
    "fromnodeid fromnode from initnode anode nodea tail tailnode startnode fromid source start u"
)
_TO = "tonodeid tonode to termnode bnode nodeb head headnode endnode toid target end v"
_ROAD = {
    "capacity": "capacity cap totalcapacity linkcapacity capacityvph capacityvehh hourlycapacity",
    "lanes": "lanes numberoflanes numlanes nlanes",
    "length": "length len distance dist linklength",
    "time": "freeflowtime freetime fftt fft fftime t0 freeflowtraveltime time traveltime",
    "speed": "freespeed freeflowspeed ffspeed ffs speed speedlimit maxspeed",
    "b": "b bprb alpha bpralpha vdfalpha vdfalpha1",
    "power": "power bprpower beta bprbeta vdfbeta vdfbeta1",
    "toll": "toll",
    "two_way": "twoway bidirectional bothways bothdirections",
    "housing_density": "housingdensity",
    "housing_value": "housingvalue",
    "barrier": "barrier noisebarrier",
}


class Column(NamedTuple):
    place: int
    title: str
    unit: float | None  # As the title gives it, such as "length (km)".


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field's usual titles, best first, and the fields it must have."""

    role: str
    setting: str  # Where a scenario maps other titles.
    titles: Mapping[str, str]
    required: tuple[str, ...]

    def check_mapping(self, mapping: Mapping[str, str]) -> None:
        for field in sorted(mapping.keys() - self.titles.keys()):
            raise InputError(
                f"{self.setting}: '{field}' is no field. {suggest(field, self.titles)}"
            )

    def match(self, header: Sequence[Any], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
        """For each field, the columns with its best title. More than one is a fault."""
        titles = [as_text(cell) for cell in header]
        found: dict[str, list[Column]] = {}
        taken: set[int] = set()
        for field in sorted(self.titles, key=lambda field: field not in mapping):
            free = [(k, title) for k, title in enumerate(titles) if k not in taken and title]
            readings = [(_read(title, field), k, title) for k, title in free]
            if field in mapping:
                wanted = [_key(mapping[field])]
                readings = [((_key(title), unit), k, title) for (_, unit), k, title in readings]
            else:
                wanted = self.titles[field].split()
                # Some models call a link's ends A and B; elsewhere B is a BPR coefficient.
                if field == "from" or (field == "to" and "a" in [_key(titles[k]) for k in taken]):
                    wanted.append("a" if field == "from" else "b")
            for name in wanted:
                if fits := [Column(k, t, unit) for (key, unit), k, t in readings if key == name]:
                    found[field] = fits
                    taken.update(column.place for column in fits)
                    break
        return found


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.casefold())


def _read(title: str, field: str) -> tuple[str, float | None]:
    """A title's name, without any remark in brackets, and the unit that it states."""
    parts = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title, re.DOTALL)
    if parts:
        remark = _key(parts[2])
        per_lane = "perlane" if remark.endswith(("lane", "ln", "pl")) else ""
        # "Price (thousands)" is not the price, so it is not taken for it.
        scaled = re.search(r"000|thousand|million|^(k|m|mn|bn)(usd|eur|gbp)?$", remark)
        if scaled and field not in QUANTITIES:
            return _key(title), None
        return _key(parts[1]) + per_lane, find_unit(field, parts[2])
    parts = re.fullmatch(r"(.+?)[\s_]+(?:in[\s_])?([a-z/]+)", title.lower())
    unit = find_unit(field, parts[2]) if parts else None
    return (_key(parts[1]), unit) if parts and unit else (_key(title), None)


LINKS = Layout(
    "links",
    "[network.columns]",
    {
        "from": _FROM,
        "to": _TO,
        "id": "linkid id link linkno edgeid",
        "name": "name street streetname roadname road linkname",
        "lane_capacity": "capacityperlane lanecapacity capperlane",
        **_ROAD,
        "directed": "directed oneway isoneway",
        "direction": "direction dir",
        "connector": "connector isconnector centroidconnector",
        "type": "facilitytype linktypename linktype type roadclass class",
        "uses": "alloweduses",
    },
    ("from", "to"),
)
NODES = Layout(
    "nodes",
    "[network.node_columns]",
    {
        "id": "nodeid node id n nodeno no",
        "lon": "longitude lon long lng",
        "lat": "latitude lat",
        "x": "xcoord x xcoordinate easting",
        "y": "ycoord y ycoordinate northing",
        "zone": "zoneid zone taz",
        "centroid": "centroid iscentroid",
        "type": "nodetype type",
    },
    ("id",),
)
TRIPS = Layout(
    "trips",
    "[network.trip_columns]",
    {
        "origin": "origin ozoneid origtaz otaz originzone originzoneid origintaz originid fromzone "
        "fromzoneid fromtaz ozone orig onodeid originnode fromnodeid fromnode from o i",
        "destination": "destination dzoneid desttaz dtaz destinationzone destinationzoneid "
        "destinationtaz destinationid tozone tozoneid totaz dzone dest dnodeid destinationnode "
        "tonodeid tonode to d j",
        "trips": "trips volume demand flow vehicles total count value",
    },
    ("origin", "destination", "trips"),
)
PROJECTS = Layout(
    "projects",
    "[projects.columns]",
    {
        "project": "project projectname name title",
        "price": "price cost projectcost capitalcost",
        "action": "action change type kind",
        "id": "id projectid",
        "links": "links link linkids linkid",
        "from": _FROM,
        "to": _TO,
        "amount": "amount value",
        "levels": "levels maxlevel maxlevels",
        "committed": "committed",
        "excludes": "excludes exclude",
        **_ROAD,
    },
    ("project", "price", "action"),
)
GMNS_CONFIG = Layout(
    "config", "config.csv", {"length": "longlength", "speed": "speed", "crs": "crs"}, ()
)
GMNS_USES = Layout(
    "use groups", "use_group.csv", {"group": "usegroup", "uses": "uses"}, ("group", "uses")
)
