"""Who travels, and when: the classes of vehicle, and the periods of a year."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.network import Demand
from esndp_problem.model.notices import count

ONLY_CLASS, ONLY_PERIOD = "car", "year"  # The names where a scenario lists none.


@dataclass(frozen=True)
class VehicleClass:
    """`value_of_time` is for a vehicle-hour, and `operating_cost` for a vehicle-km."""

    name: str
    value_of_time: float
    tolls: Floats  # By link.
    is_barred: Flags  # By link.
    pce: float = 1.0
    elasticity: float = 0.0
    operating_cost: float = 0.0
    fleet: Mapping[str, float] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True)
class Period:
    name: str
    hours: float  # In a year.
    demands: tuple[Demand, ...]  # By class.
    background: float = 1.0  # Multiplies the links' background flow.
    time_of_day: str | None = None

    @property
    def n_trips(self) -> float:
        return float(sum(demand.volume.sum() for demand in self.demands))


@dataclass(frozen=True)
class Mix:
    classes: tuple[VehicleClass, ...]
    periods: tuple[Period, ...]

    @classmethod
    def plain(cls, demand: Demand, n_links: int, value_of_time: float, hours: float) -> "Mix":
        """One class in one period, with no tolls of its own."""
        cars = VehicleClass(ONLY_CLASS, value_of_time, np.zeros(n_links), np.zeros(n_links, bool))
        return cls((cars,), (Period(ONLY_PERIOD, hours, (demand,)),))

    @cached_property
    def busiest(self) -> int:
        """The period that maps, tables of links and the fit to counts show."""
        sizes = [(period.n_trips, period.hours, period.name) for period in self.periods]
        return sizes.index(max(sizes))

    @property
    def hours(self) -> Floats:
        return np.array([period.hours for period in self.periods])

    @property
    def zones(self) -> Integers:
        return np.unique(
            np.concatenate([d.zones for period in self.periods for d in period.demands])
        )

    @property
    def is_elastic(self) -> bool:
        return any(own.elasticity for own in self.classes)

    def scaled(self, factor: float) -> "Mix":
        periods = (
            dataclasses.replace(period, demands=tuple(d.scaled(factor) for d in period.demands))
            for period in self.periods
        )
        return Mix(self.classes, tuple(periods))

    def summary(self) -> list[str]:
        peak = self.periods[self.busiest]
        classes = (
            f"{own.name}, {demand.volume.sum():,.0f} trips an hour, pce {own.pce:g}"
            + f", elasticity {own.elasticity:g}" * bool(own.elasticity)
            + f", barred from {count(int(own.is_barred.sum()), 'link')}" * bool(own.is_barred.any())
            + f", tolled on {count(int((own.tolls > 0).sum()), 'link')}" * bool(own.tolls.any())
            for own, demand in zip(self.classes, peak.demands, strict=True)
        )
        periods = "; ".join(
            f"{period.name}, {period.hours:,g} hours of {period.n_trips:,.0f} trips"
            for period in self.periods
        )
        shown = f"Periods: {periods}. Figures for an hour are for the busiest, {peak.name}"
        return [f"Classes: {'; '.join(classes)}", *[shown] * (len(self.periods) > 1)]
