"""What traffic costs in time, emissions and noise, link by link."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.model.arrays import Flags, Floats
from esndp_problem.model.network import Network
from esndp_problem.model.scenario import STANDARD_COSTS, ExtraCost, Traffic
from esndp_problem.model.settings import CostSettings, NoiseSettings
from esndp_problem.model.units import (
    FEET_PER_MILE,
    GRAMS_PER_KG,
    GRAMS_PER_TONNE,
    KM_PER_MILE,
    SECONDS_PER_HOUR,
)

# The constants of the paper's equation 14, for levels measured 50 ft from a straight road.
_LEVEL_FACTOR, _REFERENCE_FT, _STRAIGHT_ANGLE = 0.0296, 50, 180

# The rows of an impact table. Grams an hour of each pollutant follow them.
_TIME, _EMISSIONS, _NOISE, _LEVEL, _HOMES, _GRAMS = range(6)


class _Acoustics(NamedTuple):
    gain_db: float  # From the angle of view and the distance to the nearest homes.
    decay_db: float  # How much the level falls as the distance grows by a factor e.
    distance_mi: float
    threshold_db: float
    speed_exponent: float
    tyre_energy: float
    engine_energy: float


class _Rates(NamedTuple):
    hours_per_unit: float
    time_price: float  # Of one vehicle-hour in every hour counted.
    road_miles: Floats  # 0 on connectors.
    barrier_db: Floats
    homes_per_sq_mi: Floats
    noise_price: Floats  # A year, for each home and dB over the threshold.
    pollutants: Floats  # Rows of a, k and the price of one gram in every hour counted.
    acoustics: _Acoustics


def _acoustics(noise: NoiseSettings) -> _Acoustics:
    spreading = (_REFERENCE_FT / noise.distance_ft) ** (1 + noise.ground_cover)
    return _Acoustics(
        gain_db=10 * math.log10(_LEVEL_FACTOR * noise.angle / _STRAIGHT_ANGLE * spreading),
        decay_db=10 * (1 + noise.ground_cover) / math.log(10),
        distance_mi=noise.distance_ft / FEET_PER_MILE,
        threshold_db=float(noise.threshold),
        speed_exponent=float(noise.speed_exponent),
        tyre_energy=10.0**noise.tyre_exponent,
        engine_energy=10.0**noise.engine_exponent,
    )


@leaf
def _level_db(sound: _Acoustics, flow: float, speed_mph: float) -> float:
    """The level at the nearest homes, before any barrier."""
    tyres = math.exp(sound.speed_exponent * math.log(speed_mph)) * sound.tyre_energy
    return sound.gain_db + 10 / math.log(10) * math.log(
        flow * (tyres + sound.engine_energy) / speed_mph
    )


@kernel
def _impacts(flow: Floats, time: Floats, rates: _Rates) -> Floats:
    table = np.empty((_GRAMS + len(rates.pollutants), len(flow)))
    table[:] = 0.0
    sound = rates.acoustics
    for a in range(len(flow)):
        hours, miles = time[a] * rates.hours_per_unit, rates.road_miles[a]
        if not (flow[a] > 0.0 and hours > 0.0):
            continue
        table[_TIME, a] = rates.time_price * flow[a] * hours
        if miles == 0.0:
            continue
        speed_fps = miles / hours * (FEET_PER_MILE / SECONDS_PER_HOUR)
        for p in range(len(rates.pollutants)):
            per_second = rates.pollutants[p, 0] * math.exp(rates.pollutants[p, 1] * speed_fps)
            table[_GRAMS + p, a] = flow[a] * per_second * hours * SECONDS_PER_HOUR
            table[_EMISSIONS, a] += table[_GRAMS + p, a] * rates.pollutants[p, 2]
        table[_LEVEL, a] = max(0.0, _level_db(sound, flow[a], miles / hours) - rates.barrier_db[a])
        excess_db = table[_LEVEL, a] - sound.threshold_db
        if excess_db > 0.0:
            # The level falls to the threshold this many nearest distances beyond the first homes.
            reach = math.expm1(excess_db / sound.decay_db)
            homes_in_strip = rates.homes_per_sq_mi[a] * miles * sound.distance_mi
            table[_HOMES, a] = homes_in_strip * reach
            table[_NOISE, a] = (
                homes_in_strip * (sound.decay_db * reach - excess_db) * rates.noise_price[a]
            )
    return table


class CostModel:
    """Prices traffic on a network. Time, emissions and further costs count `hours_per_year`."""

    def __init__(
        self,
        network: Network,
        settings: CostSettings,
        is_road: Flags,
        extra_costs: Mapping[str, ExtraCost],
    ) -> None:
        self.names = (*STANDARD_COSTS, *extra_costs)
        self._extra_costs, self._settings = dict(extra_costs), settings
        self._miles, self._is_road = network.miles, is_road
        noise, hours = settings.noise, settings.hours_per_year

        def by_link(name: str) -> Floats:
            own = getattr(network.links, name)
            return np.where(np.isnan(own), float(getattr(noise, name)), own)

        anywhere = (noise.minutes_away + noise.minutes_home) / noise.minutes_home
        pollutants = [
            (p.a, p.k, p.price / GRAMS_PER_KG * hours) for p in settings.pollutants.values()
        ]
        self._rates = _Rates(
            hours_per_unit=network.hours_per_unit,
            time_price=float(settings.value_of_time * hours),
            road_miles=self._miles * is_road,
            barrier_db=by_link("barrier"),
            homes_per_sq_mi=by_link("housing_density"),
            noise_price=by_link("housing_value") * noise.value_lost_per_db * anywhere,
            pollutants=np.array(pollutants, np.float64),
            acoustics=_acoustics(noise),
        )

    def _traffic(self, flow: Floats, time: Floats) -> Traffic:
        hours = np.where(flow > 0, time, 0.0) * self._rates.hours_per_unit
        return Traffic(flow.copy(), hours, self._miles.copy(), self._is_road.copy())

    def by_link(self, flow: Floats, time: Floats) -> Floats:
        """Money, with a row for each cost and a column for each link."""
        standard = _impacts(flow, time, self._rates)[:_LEVEL]
        if not self._extra_costs:
            return standard
        rows = list(standard)
        for name, cost in self._extra_costs.items():
            hourly = np.asarray(cost(self._traffic(flow, time)), np.float64)
            if hourly.shape != flow.shape or not np.isfinite(hourly).all():
                raise InputError(f"The cost '{name}' must return a finite number for each link.")
            rows.append(hourly * self._settings.hours_per_year)
        return np.array(rows)

    def noise_levels(self, flow: Floats, time: Floats) -> Floats:
        """dBA at the homes nearest to each link; 0 where it makes no noise."""
        return np.array(_impacts(flow, time, self._rates)[_LEVEL])

    def quantities(self, flow: Floats, time: Floats) -> dict[str, float]:
        """Physical totals for one hour of the demand."""
        table, traffic = _impacts(flow, time, self._rates), self._traffic(flow, time)
        tonnes = zip(
            self._settings.pollutants, table[_GRAMS:].sum(axis=1) / GRAMS_PER_TONNE, strict=True
        )
        return {
            "vehicle_hours": float((flow * traffic.hours).sum()),
            "vehicle_km": float((flow * traffic.miles).sum() * KM_PER_MILE),
            **{f"tonnes_{name}": float(amount) for name, amount in tonnes},
            "homes_above_threshold": float(table[_HOMES].sum()),
        }
