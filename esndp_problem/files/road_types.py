"""What a road's type tells: whether cars may use it, and its likely lanes, speed and capacity."""

import re
from typing import NamedTuple

from esndp_problem.files.tables.columns import plain_key

CONNECTOR = r".*centroid.*|(zone|zonal|taz|external(station)?)?connectors?"

_NOT_FOR_CARS = (
    r"foot(way|path)?|path|pedestrian|steps|(side|cross)?walk(way)?|(cycle|bike)(way|path)?|bridleway"
    r"|elevator|escalator|platform|(light)?rail(way)?|tram|subway|bus(way|guideway)|raceway"
)
_NOT_IN_OSM = ("corridor", "construction", "proposed", "abandoned")  # Elsewhere these may be roads.


class Usual(NamedTuple):
    lanes: float  # In one direction.
    speed_kmh: float
    lane_capacity: float  # Vehicles an hour.


# Our own round figures, of the size that planning models use. The first name that fits holds.
USUAL = {
    "connector": (CONNECTOR, Usual(1, 40, 10_000)),
    "ramp": (r".*ramp.*|(motorway|trunk)link", Usual(1, 60, 1500)),
    "motorway": (r".*(motorway|freeway|interstate).*", Usual(2, 110, 2000)),
    "trunk": (r"trunk|highway|.*expressway.*", Usual(2, 80, 1600)),
    "primary": (r"primary(link)?|(major|principal)arterial", Usual(2, 60, 1000)),
    "secondary": (r"secondary(link)?|.*arterial.*", Usual(1, 50, 900)),
    "tertiary": (r"tertiary(link)?|.*collector.*", Usual(1, 40, 800)),
    "residential": (r"residential|unclassified|local.*|road", Usual(1, 30, 600)),
    "service": (r"service|livingstreet|track", Usual(1, 15, 300)),
}
OTHER = Usual(1, 40, 800)


def _keys(kind: str) -> list[str]:
    """A link that joins several ways has all their types."""
    return [plain_key(part) for part in kind.split(";")]


def is_connector(kind: str) -> bool:
    return bool(re.fullmatch(CONNECTOR, plain_key(kind)))


def bars_cars(kind: str, is_osm: bool) -> bool:
    return any(re.fullmatch(_NOT_FOR_CARS, k) or (is_osm and k in _NOT_IN_OSM) for k in _keys(kind))


def usual_for(kind: str) -> Usual | None:
    """Of several types, the lesser holds, as it limits the whole link."""
    fits = [next((u for p, u in USUAL.values() if re.fullmatch(p, k)), None) for k in _keys(kind)]
    return min(filter(None, fits), key=lambda usual: usual.lane_capacity, default=None)
