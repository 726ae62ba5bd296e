"""The vehicles that a fleet can hold."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from cro_core.support import suggest


class Body(NamedTuple):
    """What a vehicle is, whatever its Euro class."""

    fuel: str  # Empty if it has no exhaust.
    wear: str
    noise_category: int  # Of CNOSSOS-EU: light, medium with two axles, or heavy.

    @property
    def is_truck(self) -> bool:
        return self.noise_category > 1


_LIGHT, _HEAVY = ("4", "5", "6abc", "6d_temp", "6d"), ("iv", "v", "vi_abc", "vi_de")
_MAKES = {
    "petrol_car": (Body("petrol", "car", 1), _LIGHT),
    "petrol_hybrid_car": (Body("petrol", "car", 1), ("6d",)),
    "diesel_car": (Body("diesel", "car", 1), _LIGHT),
    "diesel_van": (Body("diesel", "van", 1), _LIGHT),
    "rigid_truck": (Body("diesel", "two_axles", 2), _HEAVY),
    "artic_truck": (Body("diesel", "five_axles", 3), _HEAVY),
}
VEHICLES = {f"{make}_{euro}": body for make, (body, euros) in _MAKES.items() for euro in euros}
VEHICLES["electric_car"] = Body("", "electric_car", 1)

# Our own assumptions, by what a class is called. No published mix of Euro classes was found.
_USUAL_FLEETS = {
    r"truck|lorr(y|ies)|hgv|heavy|freight|lkw": {
        "rigid_truck_v": 0.1,
        "rigid_truck_vi_de": 0.4,
        "artic_truck_v": 0.05,
        "artic_truck_vi_de": 0.45,
    },
    r"\b(vans?|lgvs?)\b": {"diesel_van_5": 0.25, "diesel_van_6abc": 0.25, "diesel_van_6d": 0.5},
    r"": {
        "petrol_car_5": 0.2,
        "petrol_car_6d": 0.35,
        "petrol_hybrid_car_6d": 0.1,
        "diesel_car_5": 0.1,
        "diesel_car_6d": 0.2,
        "electric_car": 0.05,
    },
}
_ROUNDED = 0.011  # Shares that were rounded to whole percents may miss their sum by this much.


def usual_fleet(class_name: str) -> dict[str, float]:
    words = class_name.lower().replace("_", " ")
    return next(fleet for pattern, fleet in _USUAL_FLEETS.items() if re.search(pattern, words))


def read_fleet(given: object) -> dict[str, float]:
    """Shares by vehicle, which add up to 1. They may be given in percent, or as one vehicle."""
    written = {given: 1} if isinstance(given, str) else given
    if not isinstance(written, Mapping):
        raise ValueError("it must be shares, such as { petrol_car_6d = 0.9, electric_car = 0.1 }.")
    fleet: dict[str, float] = {}
    for name, share in written.items():
        vehicle = re.sub(r"[\s-]+", "_", str(name).strip().lower())
        if vehicle not in VEHICLES:
            raise ValueError(f"'{name}' is no vehicle. {suggest(vehicle, VEHICLES)}")
        if isinstance(share, bool) or not isinstance(share, int | float) or not share >= 0:
            raise ValueError(f"the share of '{name}' must be a number from 0 to 1.")
        fleet[vehicle] = fleet.get(vehicle, 0.0) + share
    total = math.fsum(fleet.values())
    if not any(math.isclose(total, whole, rel_tol=_ROUNDED) for whole in (1, 100)):
        raise ValueError(f"its shares add up to {total:g}. Make that 1.")
    return {vehicle: share / total for vehicle, share in sorted(fleet.items()) if share}
