"""The paper's emissions and noise, link by link."""

import math
from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal.load import Load, Slopes, local_slopes
from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.model.arrays import Flags, Floats
from esndp_problem.model.network import Network
from esndp_problem.model.plausibility import FASTEST_MPH
from esndp_problem.model.settings import CostSettings, NoiseSettings
from esndp_problem.model.units import (
    FEET_PER_MILE,
    GRAMS_PER_KG,
    GRAMS_PER_TONNE,
    SECONDS_PER_HOUR,
)

# The constants of the paper's equation 14, for levels measured 50 ft from a straight road.
_LEVEL_FACTOR, _REFERENCE_FT, _STRAIGHT_ANGLE = 0.0296, 50, 180

# The rows of an impact table. Each pollutant's tonnes follow the first two, and then the homes.
_EMISSIONS, _NOISE, _TONNES = range(3)
_HOMES, _LEVEL = -2, -1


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
    road_miles: Floats  # 0 on connectors.
    barrier_db: Floats
    homes_per_sq_mi: Floats
    noise_price: Floats  # A year, for each home and dB over the threshold.
    pollutants: Floats  # Rows of a, k and the price of one gram in every hour counted.
    hours: float  # A year.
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
def _impacts(flow: Floats, time: Floats, quieting: Floats, rates: _Rates) -> Floats:
    table = np.empty((_TONNES + len(rates.pollutants) + 2, len(flow)))
    table[:] = 0.0
    sound = rates.acoustics
    for a in range(len(flow)):
        hours, miles = time[a] * rates.hours_per_unit, rates.road_miles[a]
        if not (flow[a] > 0.0 and hours > 0.0 and miles > 0.0):
            continue
        hours = max(hours, miles / FASTEST_MPH)
        speed_fps = miles / hours * (FEET_PER_MILE / SECONDS_PER_HOUR)
        for p in range(len(rates.pollutants)):
            per_second = rates.pollutants[p, 0] * math.exp(rates.pollutants[p, 1] * speed_fps)
            grams = flow[a] * per_second * hours * SECONDS_PER_HOUR
            table[_TONNES + p, a] = grams * rates.hours / GRAMS_PER_TONNE
            table[_EMISSIONS, a] += grams * rates.pollutants[p, 2]
        screened_db = rates.barrier_db[a] + quieting[a]
        table[_LEVEL, a] = max(0.0, _level_db(sound, flow[a], miles / hours) - screened_db)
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


class PaperEnvironment:
    """Each period is priced as if it were the only one, and counts by its share of the hours."""

    n_costs, level_name = 2, "dBA"

    def __init__(
        self, network: Network, settings: CostSettings, is_road: Flags, period_hours: Floats
    ) -> None:
        noise, hours = settings.noise, float(period_hours.sum())
        self._shares, self.threshold_db = (period_hours / hours).tolist(), noise.threshold
        self.bands_db = tuple(noise.threshold + 3 * band for band in range(4))

        def by_link(name: str) -> Floats:
            own = getattr(network.links, name)
            return np.where(np.isnan(own), float(getattr(noise, name)), own)

        anywhere = (noise.minutes_away + noise.minutes_home) / noise.minutes_home
        pollutants = [
            (p.a, p.k, p.price / GRAMS_PER_KG * hours) for p in settings.pollutants.values()
        ]
        self._rates = _Rates(
            hours_per_unit=network.hours_per_unit,
            road_miles=network.miles * is_road,
            barrier_db=by_link("barrier"),
            homes_per_sq_mi=by_link("housing_density"),
            noise_price=by_link("housing_value") * noise.value_lost_per_db * anywhere,
            pollutants=np.array(pollutants, np.float64),
            hours=hours,
            acoustics=_acoustics(noise),
        )

    def _table(self, load: Load, period: int) -> Floats:
        flow = load.flow[period]
        vehicles = flow[0] if len(flow) == 1 else flow.sum(axis=0)
        return _impacts(vehicles, load.time[period], load.quieting, self._rates)

    def by_link(self, load: Load) -> Floats:
        if len(self._shares) == 1:
            return self._table(load, 0)[:_LEVEL]
        tables = [share * self._table(load, p)[:_LEVEL] for p, share in enumerate(self._shares)]
        return np.asarray(np.sum(tables, axis=0))

    def slopes(self, load: Load, weights: Floats) -> Slopes:
        def total(changed: Load) -> Floats:
            return np.asarray(np.einsum("m,ml->l", weights, self.by_link(changed)))

        return local_slopes(total, load)

    def noise_levels(self, load: Load, period: int) -> Floats:
        return np.array(self._table(load, period)[_LEVEL])
