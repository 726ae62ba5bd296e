"""The names that people give their columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.files.tables.grids import as_text
from esndp_problem.files.tables.workbooks import Cell
from esndp_problem.model.units import find_unit

QUANTITIES = ("length", "time", "speed")

_FROM = "fromnodeid fromnode from initnode anode nodea tailnode startnode fromid"
_TO = "tonodeid tonode to termnode bnode nodeb headnode endnode toid"
# These name a link's ends only together: alone, V is a volume and B a BPR coefficient.
_ENDS = (("a", "b"), ("u", "v"), ("source", "target"), ("start", "end"), ("tail", "head"))
# A column that the user maps is meant, in place of one that would otherwise serve first.
_OVERRULED = {"capacity": "lane_capacity", "time": "speed"}
_ROAD = {
    "capacity": "capacity cap totalcapacity linkcapacity capacityvph capacityvehh hourlycapacity",
    "lane_capacity": "capacityperlane lanecapacity capperlane",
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
    remark: str = ""


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field's usual titles, best first, and the fields it must have."""

    role: str
    setting: str  # Where a scenario maps other titles.
    titles: Mapping[str, str]
    required: tuple[str, ...]

    def check_mapping(self, mapping: Mapping[str, str]) -> None:
        if unknown := mapping.keys() - self.titles.keys():
            field = min(unknown)
            raise InputError(
                f"{self.setting}: '{field}' is no field. {suggest(field, self.titles)}"
            )

    def match(self, header: Sequence[Cell], mapping: Mapping[str, str]) -> dict[str, list[Column]]:
        """For each field, the columns with its best title. More than one is a fault."""
        titles = {place: text for place, cell in enumerate(header) if (text := as_text(cell))}
        keys = set(map(plain_key, titles.values()))
        ends = [pair for pair in _ENDS if keys.issuperset(pair)]
        found: dict[str, list[Column]] = {}
        for field in sorted(self.titles, key=lambda field: field not in mapping):
            readings = [_read(place, title, field) for place, title in titles.items()]
            if field in mapping:
                wanted = [plain_key(mapping[field])]
                readings = [(plain_key(column.title), column) for _, column in readings]
            elif _OVERRULED.get(field) in mapping:
                continue
            else:
                wanted = [name for name in self.titles[field].split() if ("a", name) not in ends]
                wanted += [pair[field == "to"] for pair in ends if field in ("from", "to")]
            for name in wanted:
                if fits := [column for key, column in readings if key == name]:
                    found[field] = fits
                    titles = {k: t for k, t in titles.items() if k not in {c.place for c in fits}}
                    break
        return found


def plain_key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.casefold())


def _read(place: int, title: str, field: str) -> tuple[str, Column]:
    """A title's name, without any unit or remark in brackets, and its column."""
    if parts := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", title.lower(), re.DOTALL):
        per_lane = "perlane" if re.search(r"\b(lane|ln|vphpl|pcphpl)\b", parts[2]) else ""
        column = Column(place, title, find_unit(field, parts[2]), parts[2])
        return plain_key(parts[1]) + per_lane, column
    parts = re.fullmatch(r"(.+?)[\s_]+(?:in[\s_])?([a-z/]+)", title.lower())
    unit = find_unit(field, parts[2]) if parts else None
    return plain_key(parts[1] if parts and unit else title), Column(place, title, unit)


LINKS = Layout(
    "links",
    "[network.columns]",
    {
        "from": _FROM,
        "to": _TO,
        "id": "linkid id link linkno edgeid",
        "name": "name street streetname roadname road linkname",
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
        "amount": "amount",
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
