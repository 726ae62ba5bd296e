"""Road noise by CNOSSOS-EU (Directive 2015/996, as amended by 2021/1226), and who it annoys."""

from collections.abc import Mapping, Sequence

import numpy as np

from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.mix import Period
from esndp_problem.model.network import Links
from esndp_problem.model.units import METRES_PER_KM
from esndp_problem.model.vehicles import VEHICLES

SPEEDS_KMH = (20.0, 130.0)  # The method holds between these.
QUIET_DB, LOUDEST_DB = 45.0, 80.0  # The annoyance curve does.

_REFERENCE_KMH = 70
# Table F-1, for the octave bands from 63 to 8,000 Hz. For each category of vehicle: the rolling
# noise at 70 km/h and its growth, and the same for propulsion.
_POWER_DB = np.array(
    [
        [
            [83.1, 89.2, 87.7, 93.1, 100.1, 96.7, 86.8, 76.2],
            [30.0, 41.5, 38.9, 25.7, 32.5, 37.2, 39.0, 40.0],
            [97.9, 92.5, 90.7, 87.2, 84.7, 88.0, 84.4, 77.1],
            [-1.3, 7.2, 7.7, 8.0, 8.0, 8.0, 8.0, 8.0],
        ],
        [
            [88.7, 93.2, 95.7, 100.9, 101.7, 95.1, 87.8, 83.6],
            [30.0, 35.8, 32.6, 23.8, 30.1, 36.2, 38.3, 40.1],
            [105.5, 100.2, 100.5, 98.7, 101.0, 97.8, 91.2, 85.0],
            [-1.9, 4.7, 6.4, 6.5, 6.5, 6.5, 6.5, 6.5],
        ],
        [
            [91.7, 96.2, 98.2, 104.9, 105.1, 98.5, 91.1, 85.6],
            [30.0, 33.5, 31.3, 25.4, 31.8, 37.1, 38.6, 40.6],
            [108.8, 104.2, 103.5, 102.9, 102.6, 98.5, 93.8, 87.5],
            [0.0, 3.0, 4.6, 5.0, 5.0, 5.0, 5.0, 5.0],
        ],
    ]
)
_A_WEIGHT_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
# Lden's parts: the hours of each in a year, and the dB that are added in it.
_PARTS = {"day": (12 * 365, 0), "evening": (4 * 365, 5), "night": (8 * 365, 10)}
YEAR_HOURS = sum(hours for hours, _ in _PARTS.values())


def energy(level_db: Floats) -> Floats:
    return np.asarray(10 ** (level_db / 10))


def line_energy(fleet: Mapping[str, float], kmh: Floats) -> Floats:
    """A-weighted, for each metre of road, from one vehicle an hour."""
    held, total = np.clip(kmh, *SPEEDS_KMH), np.zeros(len(kmh))
    ratio = held[:, None] / _REFERENCE_KMH
    for vehicle, share in fleet.items():
        rolling, by_log, engine, by_speed = _POWER_DB[VEHICLES[vehicle].noise_category - 1]
        bands = energy(rolling + by_log * np.log10(ratio)) + energy(engine + by_speed * (ratio - 1))
        total += share * (bands * energy(_A_WEIGHT_DB)).sum(axis=1)
    return total / (METRES_PER_KM * held)


def annoyed_share(lden: Floats) -> Floats:
    """Of residents, those highly annoyed (Guski, Schreckenberg and Schuemer, 2017)."""
    held = np.minimum(lden, LOUDEST_DB)
    return np.where(lden < QUIET_DB, 0.0, (78.9270 - 3.1162 * held + 0.0342 * held**2) / 100)


def _named_part(period: Period) -> str | None:
    name = period.name.lower()
    is_evening = name.strip() == "evening"  # An evening peak is over before Lden's evening starts.
    return period.time_of_day or ("night" if "night" in name else "evening" if is_evening else None)


def hours_by_part(periods: Sequence[Period]) -> list[dict[str, float]]:
    """Those that name no part fill what is left of day, evening and night, the busiest first."""
    named = list(map(_named_part, periods))
    hours = [{part: p.hours} if part else {} for p, part in zip(periods, named, strict=True)]
    left = {
        part: whole - sum(own.get(part, 0) for own in hours) for part, (whole, _) in _PARTS.items()
    }
    left["night"] = np.inf
    order = sorted(range(len(periods)), key=lambda p: (-periods[p].n_trips, periods[p].name))
    for place in (place for place in order if not named[place]):
        for part in _PARTS:
            if (taken := min(periods[place].hours - sum(hours[place].values()), left[part])) > 0:
                hours[place][part], left[part] = taken, left[part] - taken
    return hours


def lden_weights(periods: Sequence[Period]) -> Floats:
    """What multiplies each period's energy. Hours in no period are silent."""
    weighted = [
        sum(hours * 10 ** (_PARTS[part][1] / 10) for part, hours in own.items())
        for own in hours_by_part(periods)
    ]
    return np.asarray(np.divide(weighted, YEAR_HOURS))


def roads_of(links: Links) -> Integers:
    """A number for each link, which it shares with its other direction."""
    low, high = np.sort([links.tail, links.head], axis=0)
    is_new, exists = links.build_cost > 0, ~links.is_closed
    sides = np.array([low, high, is_new, exists, links.tail])
    # Where several links join two nodes, they are paired in the order of their lengths and times.
    order = np.lexsort((links.id.astype(str), links.free_time, links.length, *sides))
    starts = np.concatenate([[True], np.diff(sides[:, order]).any(axis=0)])
    places, nth = np.arange(len(links)), np.empty(len(links), np.int64)
    nth[order] = places - np.maximum.accumulate(places * starts)
    return np.unique([*sides[:-1], nth], axis=1, return_inverse=True)[1].ravel()
