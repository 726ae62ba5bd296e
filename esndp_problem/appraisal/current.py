"""Today's climate, air quality and noise costs, link by link."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal import exhaust, noise
from esndp_problem.appraisal.load import Load, Slopes
from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.model import prices
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import Network
from esndp_problem.model.settings import CostSettings, NoiseSettings
from esndp_problem.model.units import GRAMS_PER_TONNE, KM_PER_MILE, METRES_PER_FOOT, METRES_PER_KM

# Our own assumptions, where a scenario says nothing of the homes beside a road.
SETBACK_M, ROW_DEPTH_M, PEOPLE_PER_HOME = 15.0, 30.0, 2.5

# Each fleet's curves are tabulated, up to the speed at which the last one ends. At this step,
# interpolating is wrong by under a millionth at 10 km/h, and by less above.
_TOP_KMH, _STEPS_PER_KMH = 140, 64
_N_POLLUTANTS = len(prices.PER_TONNE)  # Noise follows them in the tables.
_DB_PER_FOLD = 10 / math.log(10)
_STEP_DB = 1e-4  # Of a finite difference.


class _Curves(NamedTuple):
    rates: Floats  # [class, speed, effect], for one vehicle.
    weight: Floats  # [period, effect]
    hour_a_km: Floats  # The link's time at 1 km/h; 0 if it is no road.


@lru_cache(64)
def _rates(fleet: tuple[tuple[str, float], ...]) -> Floats:
    kmh = np.arange(_TOP_KMH * _STEPS_PER_KMH + 2) / _STEPS_PER_KMH
    return np.vstack(
        [exhaust.grams_per_km(dict(fleet), kmh), noise.line_energy(dict(fleet), kmh)]
    ).T


@leaf
def _place(curves: _Curves, link: int, time: float) -> tuple[int, float]:
    """The row of the tables at the link's speed, and how far it is to the next."""
    place = min(curves.hour_a_km[link] / time, _TOP_KMH) * _STEPS_PER_KMH
    return int(place), place - int(place)


@kernel
def _effects(curves: _Curves, flow: Floats, time: Floats) -> Floats:
    """[effect, link]: tonnes a year for each km, and the energy of Lden for each metre."""
    effects = np.zeros((curves.rates.shape[2], time.shape[1]))
    for p in range(len(time)):
        for a in range(time.shape[1]):
            if curves.hour_a_km[a] > 0.0 and time[p, a] > 0.0:
                row, part = _place(curves, a, time[p, a])
                for k in range(len(curves.rates)):
                    for e in range(len(effects)):
                        low, high = curves.rates[k, row, e], curves.rates[k, row + 1, e]
                        rate = low + part * (high - low)
                        effects[e, a] += curves.weight[p, e] * flow[p, k, a] * rate
    return effects


@kernel
def _slopes(curves: _Curves, flow: Floats, time: Floats, worth: Floats) -> tuple[Floats, Floats]:
    """Of the effects times their `worth`, by flow and by time."""
    by_flow, by_time = np.zeros(flow.shape), np.zeros(time.shape)
    for p in range(len(time)):
        for a in range(time.shape[1]):
            if curves.hour_a_km[a] > 0.0 and time[p, a] > 0.0:
                row, part = _place(curves, a, time[p, a])
                for k in range(len(curves.rates)):
                    for e in range(len(worth)):
                        low, high = curves.rates[k, row, e], curves.rates[k, row + 1, e]
                        weight = worth[e, a] * curves.weight[p, e]
                        by_flow[p, k, a] += weight * (low + part * (high - low))
                        by_time[p, a] -= (
                            weight * flow[p, k, a] * (high - low) * (row + part) / time[p, a]
                        )
    return by_flow, by_time


def tonne_prices(settings: CostSettings) -> dict[str, float]:
    own = {name: getattr(settings.prices, name.lower()) for name in prices.PER_TONNE}
    return {n: price.amount if own[n] is None else own[n] for n, price in prices.PER_TONNE.items()}


def usual_setback_m(settings: NoiseSettings) -> float:
    is_in_feet = "distance_ft" in settings.model_fields_set
    return settings.distance_m or (
        settings.distance_ft * METRES_PER_FOOT if is_in_feet else SETBACK_M
    )


def _residents(network: Network, settings: NoiseSettings, road: Integers) -> Floats:
    """By road. What is said of either direction comes before what is said of all links."""
    links = network.links
    per_density = 2 * ROW_DEPTH_M / METRES_PER_KM / KM_PER_MILE**2 * PEOPLE_PER_HOME
    usual = settings.residents_per_km
    usual = settings.housing_density * per_density if usual is None else usual
    per_km = np.where(np.isnan(links.housing_density), usual, links.housing_density * per_density)
    stated, guessed = np.full((2, road.max() + 1), np.nan)
    np.fmax.at(stated, road, links.residents)
    np.fmax.at(guessed, road, per_km * network.km)
    return np.asarray(np.where(np.isnan(stated), guessed, stated))


class CurrentEnvironment:
    """Both directions of a road have one level, and share its costs by their energies."""

    n_costs, threshold_db, level_name = 3, noise.QUIET_DB, "dB Lden"
    bands_db: tuple[float, ...] = (55, 60, 65, 70)

    def __init__(self, network: Network, settings: CostSettings, is_road: Flags, mix: Mix) -> None:
        links, sound = network.links, settings.noise
        self._km, self._mix = network.km * is_road, mix
        weights = [mix.hours / GRAMS_PER_TONNE] * _N_POLLUTANTS + [noise.lden_weights(mix.periods)]
        self._curves = _Curves(
            np.array([_rates(tuple(own.fleet.items())) for own in mix.classes]),
            np.array(weights).T.copy(),
            self._km / network.hours_per_unit,
        )
        climate, *air = tonne_prices(settings).values()
        self._prices = np.array([[climate, 0, 0], [0, *air]])
        self._noise_prices = np.array(settings.prices.noise or prices.NOISE).T
        self._road = noise.roads_of(links)
        self._residents = _residents(network, sound, self._road)
        barrier = sound.barrier * ("barrier" in sound.model_fields_set)
        setback = np.where(links.setback > 0, links.setback, usual_setback_m(sound))
        # A straight road over hard ground: half a cylinder's spreading.
        self._reach = noise.energy(-np.nan_to_num(links.barrier, nan=barrier)) / (2 * setback)

    def _heard(self, line: Floats, load: Load) -> tuple[Floats, Floats, Floats]:
        """The share of a link's energy that reaches the homes; and by road, energy and level."""
        reach = self._reach * noise.energy(-load.quieting) if load.quieting.any() else self._reach
        total = np.maximum(np.bincount(self._road, line * reach), 1.0)
        return reach, total, 10 * np.log10(total)

    def _exposure(self, level: Floats) -> Floats:
        """By road: the cost, and the people highly annoyed."""
        price = np.interp(level, self._noise_prices[0], self._noise_prices[1], left=0.0)
        return self._residents * np.array([price, noise.annoyed_share(level)])

    def by_link(self, load: Load) -> Floats:
        effects = _effects(self._curves, load.flow, load.time)
        tonnes, line = effects[:-1] * self._km, effects[-1]
        reach, total, level = self._heard(line, load)
        cost, annoyed = (self._exposure(level) / total)[:, self._road] * (line * reach)
        return np.vstack([np.einsum("cp,pl->cl", self._prices, tonnes), cost, tonnes, annoyed])

    def slopes(self, load: Load, weights: Floats) -> Slopes:
        line = _effects(self._curves, load.flow, load.time)[-1]
        reach, total, level = self._heard(line, load)
        rise = (self._exposure(level + _STEP_DB) - self._exposure(level)) / _STEP_DB
        rise[:, (level < noise.QUIET_DB) & (level + _STEP_DB >= noise.QUIET_DB)] = 0  # It jumps.
        per_db = ((weights[2] * rise[0] + weights[-1] * rise[1]) / total)[self._road] * reach
        per_tonne = weights[:2] @ self._prices + weights[self.n_costs : -1]
        worth = np.vstack([np.outer(per_tonne, self._km), per_db * _DB_PER_FOLD])
        return Slopes(*_slopes(self._curves, load.flow, load.time, worth), -per_db * line)

    def noise_levels(self, load: Load, period: int) -> Floats:
        line = _effects(self._curves, load.flow, load.time)[-1]
        return self._heard(line, load)[2][self._road]

    def out_of_range(self, load: Load) -> tuple[Floats, Floats]:
        """Slower than a curve reaches, and faster: the shares of the vehicle-km, and the links."""
        is_timed = (load.time > 0) & (self._km > 0)
        kmh = self._curves.hour_a_km / np.where(is_timed, load.time, np.inf)
        driven = self._mix.hours[:, None, None] * load.flow * (self._km * is_timed)[:, None]
        outside = np.zeros((2, len(self._km)))
        for period, k in np.ndindex(driven.shape[:2]):
            fleet = self._mix.classes[k].fleet
            outside += driven[period, k] * exhaust.shares_out_of_range(fleet, kmh[period])
        return outside.sum(axis=1) / (driven.sum() or 1.0), (outside > 0).sum(axis=1)
