"""Grams a km of CO2, NOx and PM2.5, by the EMEP/EEA guidebook (COPERT 5), for warm engines."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from esndp_problem.model.arrays import Floats
from esndp_problem.model.vehicles import VEHICLES

_GRAMS_CO2_PER_MJ = {"petrol": 72.39, "diesel": 74.22}
# Grams a km of all particles from tyres, brakes and the road, and the shares that are PM2.5.
# Trucks are half loaded.
_WEAR = {
    "car": (0.0107, 0.0142, 0.0150),
    "electric_car": (0.0116, 0.0030, 0.0169),
    "van": (0.0169, 0.0211, 0.0210),
    "two_axles": (0.02247, 0.03275, 0.0760),
    "five_axles": (0.056175, 0.03275, 0.0760),
}
_FINE_SHARES = (0.42, 0.39, 0.27)


class Factor(NamedTuple):
    """One entry of `exhaust.toml`, which explains it."""

    speeds: list[float]
    above: list[float]
    below: list[float]
    reduction: float = 0.0

    def at(self, kmh: Floats) -> Floats:
        held = np.clip(kmh, self.speeds[0], self.speeds[1])
        ratio = np.polyval(self.above, held) / held / np.polyval(self.below, held)
        return np.asarray(np.maximum(ratio * (1 - self.reduction), 0.0))


@cache
def factors() -> dict[str, dict[str, Factor]]:
    """By vehicle, and then for "NOx", "PM25" and "energy"."""
    stored = tomllib.loads((resources.files(__package__) / "exhaust.toml").read_text("utf-8"))
    return {v: {what: Factor(**own) for what, own in row.items()} for v, row in stored.items()}


def wear(vehicle: str, kmh: Floats) -> Floats:
    """PM2.5. Slow traffic brakes and corners more."""
    tyre = np.select([kmh < 40, kmh <= 90], [1.39, 1.78 - 0.00974 * kmh], 0.902)
    brake = np.select([kmh < 40, kmh <= 95], [1.67, 2.75 - 0.0270 * kmh], 0.185)
    fine = np.multiply(_WEAR[VEHICLES[vehicle].wear], _FINE_SHARES)
    return np.asarray(fine[0] * tyre + fine[1] * brake + fine[2])


def grams_per_km(fleet: Mapping[str, float], kmh: Floats) -> Floats:
    """Rows of CO2, NOx and PM2.5, for the fleet's mean vehicle."""
    grams = np.zeros((3, len(kmh)))
    for vehicle, share in fleet.items():
        grams[2] += share * wear(vehicle, kmh)
        if fuel := VEHICLES[vehicle].fuel:
            energy, nox, fine = (factors()[vehicle][w].at(kmh) for w in ("energy", "NOx", "PM25"))
            grams += share * np.array([_GRAMS_CO2_PER_MJ[fuel] * energy, nox, fine])
    return grams


def shares_out_of_range(fleet: Mapping[str, float], kmh: Floats) -> Floats:
    """Rows of the fleet's share that is slower than any of its curves reaches, and faster."""
    shares = np.zeros((2, len(kmh)))
    for vehicle, share in fleet.items():
        if ranges := [factor.speeds for factor in factors().get(vehicle, {}).values()]:
            low, high = np.array(ranges).T
            shares += share * np.array([kmh < low.max(), kmh > high.min()])
    return shares
