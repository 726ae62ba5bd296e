"""A road network and its demand, whatever files they came from."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from esndp_problem.model.arrays import Flags, Floats, Integers, Shapes, Texts
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import BPR_B, BPR_POWER, Curves, DelayFunction, Supply, Turns
from esndp_problem.model.units import KM_PER_MILE, METRES_PER_MILE, SECONDS_PER_HOUR

MOST_LINKS = 2_000_000
MOST_ZONES = 20_000
NEW_COLUMNS = ("function", "background", "residents", "setback")  # Of links, since format 2.

_MILES_PER_DEGREE = 69.1
_DETOURS = (0.7, 2.5)  # A typical link's length over the straight line, allowing for rough data.


def flattened(lon_lat: Floats, around: Floats) -> Floats:
    """Degrees that are equally long in both directions, near the points `around`."""
    return np.array(lon_lat * [np.cos(np.radians(np.nanmean(around[:, 1]))), 1])


@dataclass(frozen=True)
class Nodes:
    id: Texts
    centroid: Flags  # Trips may start or end here, but not pass through.
    zone: Texts  # Empty where a node names no zone.
    position: Floats  # [node, axis]; NaN where unknown.
    is_lon_lat: bool | None = None  # None if the source does not say.
    states_centroids: bool = False  # The source says which are centroids, even if none is.

    @classmethod
    def named(cls, ids: Sequence[str] | Texts) -> "Nodes":
        """Plain junctions with no position."""
        count = len(ids)
        blank = np.full(count, "", object)
        return cls(np.array(ids, object), np.zeros(count, bool), blank, np.full((count, 2), np.nan))


@dataclass(frozen=True)
class Links:
    """One-way links, in the network's units. NaN stands for a value that was not given."""

    id: Texts
    name: Texts
    kind: Texts  # The type of road, as the source calls it; empty if it does not.
    tail: Integers
    head: Integers
    capacity: Floats  # Vehicles an hour, over all lanes.
    length: Floats
    free_time: Floats  # Infinite on a closed link.
    b: Floats
    power: Floats
    toll: Floats
    lanes: Floats
    connector: Flags
    housing_density: Floats
    housing_value: Floats
    barrier: Floats
    build_cost: Floats  # Above 0 on a link that is not built yet.
    closure: Texts  # Why a link is closed; empty on an open one.
    shape: Shapes  # From tail to head, in the system of the nodes' positions.
    function: Integers  # A `DelayFunction`, whose parameters are `b` and `power`.
    background: Floats  # Cars an hour that never change route.
    residents: Floats  # In the first row of homes, on both sides of the road.
    setback: Floats  # Metres from the traffic to those homes.

    @classmethod
    def of(cls, **columns: np.ndarray) -> "Links":
        """Links from the columns that a source has, with defaults for the others."""
        count = len(columns["tail"])
        defaults: dict[str, str | float] = {"name": "", "b": BPR_B, "power": BPR_POWER, "toll": 0.0}
        defaults |= {"connector": False, "build_cost": 0.0, "closure": "", "kind": ""}
        defaults |= {"function": int(DelayFunction.BPR), "background": 0.0}
        columns.setdefault("shape", np.full(count, None))
        columns.setdefault("id", np.arange(1, count + 1).astype(str).astype(object))
        for name in (own.name for own in dataclasses.fields(cls)):
            if name not in columns:
                default = defaults.get(name, np.nan)
                columns[name] = np.full(count, default, object if default == "" else None)
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.tail)

    def take(self, rows: Integers | Flags) -> "Links":
        return Links(**{name: column[rows] for name, column in vars(self).items()})

    def followed_by(self, other: "Links") -> "Links":
        return Links(**{k: np.concatenate([v, getattr(other, k)]) for k, v in vars(self).items()})

    def lane_capacity(self, otherwise: float) -> Floats:
        """What one of each link's lanes holds, where that is known."""
        with np.errstate(all="ignore"):
            per_lane = self.capacity / self.lanes
        return np.where(np.isfinite(per_lane) & (per_lane > 0), per_lane, otherwise)

    @property
    def is_closed(self) -> Flags:
        """Existing, yet of no use to cars."""
        closed: Flags = ~self.is_open & (self.build_cost == 0)
        return closed

    @property
    def is_open(self) -> Flags:
        usable: Flags = (self.capacity > 0) & (self.free_time < np.inf) & (self.build_cost == 0)
        return usable


class Counts(NamedTuple):
    """Traffic that was observed, or that another model gave, in vehicles an hour."""

    link: Integers
    back: Integers  # The link's other direction, where one figure covers both; else -1.
    volume: Floats
    title: str

    def modelled(self, flow: Floats) -> Floats:
        return flow[self.link] + np.where(self.back < 0, 0.0, flow[self.back])


@dataclass(frozen=True)
class Network:
    """Nodes and links. The units are in SI, and None where they are neither given nor needed.

    `notes` say how the files were understood, by topic. `class_bars` and `class_tolls` hold what
    the files say for single classes, by name; NaN stands for the toll of all.
    """

    nodes: Nodes
    links: Links
    time_unit: float | None
    length_unit: float | None
    speed_unit: float | None = None
    counts: Counts | None = None
    notes: Mapping[str, str] = field(default_factory=dict)
    turns: Turns | None = None
    class_bars: Mapping[str, Flags] = field(default_factory=dict)
    class_tolls: Mapping[str, Floats] = field(default_factory=dict)

    def noting(self, **notes: str) -> "Network":
        return dataclasses.replace(self, notes={**self.notes, **notes})

    @property
    def is_linked(self) -> Flags:
        """The nodes that any link touches."""
        return np.isin(np.arange(len(self.nodes.id)), [self.links.tail, self.links.head])

    @property
    def hours_per_unit(self) -> float:
        return (self.time_unit or np.nan) / SECONDS_PER_HOUR

    @property
    def miles(self) -> Floats:
        return self.links.length * ((self.length_unit or np.nan) / METRES_PER_MILE)

    @property
    def km(self) -> Floats:
        return self.miles * KM_PER_MILE

    @property
    def straight_miles(self) -> Floats:
        """Between each link's ends, if their positions are longitudes and latitudes."""
        flat = flattened(self.nodes.position, self.nodes.position) * _MILES_PER_DEGREE
        return np.asarray(np.hypot(*(flat[self.links.tail] - flat[self.links.head]).T))

    @property
    def is_lon_lat(self) -> bool:
        """In range, and either declared so or in agreement with the links' lengths."""
        position = self.nodes.position
        if np.isnan(position).all() or (np.abs(position) > [180, 90]).any():
            return False
        if self.nodes.is_lon_lat is not None:
            return self.nodes.is_lon_lat
        straight, miles = self.straight_miles, self.miles
        comparable = (straight > 0) & (miles > 0)
        detour = np.median(miles[comparable] / straight[comparable]) if comparable.any() else 0
        return bool(_DETOURS[0] < detour < _DETOURS[1])

    def supply(self, settings: NetworkSettings) -> Supply:
        """The link costs with no new link built."""
        links = self.links
        fixed = settings.toll_weight * links.toll + settings.distance_weight * links.length
        free_time = np.where(links.build_cost > 0, np.inf, links.free_time)
        return Supply(free_time, links.capacity, links.b, links.power, fixed)

    def curves(self, background: float = 1.0) -> Curves:
        """With the links' background flow multiplied."""
        hour_a_km = np.fmax(self.km / self.hours_per_unit, 0.0)  # 0 where there is no length.
        return Curves(self.links.function, hour_a_km, self.links.background * background)

    def describe_link(self, link: int) -> str:
        ends = self.nodes.id[[self.links.tail[link], self.links.head[link]]]
        name, way = self.links.name[link], f"{ends[0]} to {ends[1]}"
        return f"{name} ({way})" if name else way


@dataclass(frozen=True)
class Demand:
    """Trips an hour between nodes, given by their positions in the network."""

    origin: Integers
    destination: Integers
    volume: Floats

    @classmethod
    def of_all(cls, demands: Sequence["Demand"]) -> "Demand":
        columns = zip(*(vars(demand).values() for demand in demands), strict=True)
        return demands[0] if len(demands) == 1 else cls(*map(np.concatenate, columns))

    def take(self, rows: Integers | Flags) -> "Demand":
        return Demand(self.origin[rows], self.destination[rows], self.volume[rows])

    def scaled(self, factor: float) -> "Demand":
        return Demand(self.origin, self.destination, self.volume * factor)

    @property
    def zones(self) -> Integers:
        return np.flatnonzero(np.bincount(np.concatenate([self.origin, self.destination])))
