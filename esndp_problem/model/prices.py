"""The built-in prices of the current model, in US dollars of 2023, each with its source."""

from collections.abc import Mapping
from typing import NamedTuple

from esndp_problem.model.units import KM_PER_MILE
from esndp_problem.model.vehicles import VEHICLES

CURRENCY = "2023 USD"

# To 2023 by the US consumer price index (CPI-U), and the European Central Bank's mean rate of 2021.
_FROM_2020, _FROM_2021, _FROM_2024, _DOLLARS_A_EURO = 1.177, 1.124, 0.971, 1.183
_GUIDANCE = "USDOT Benefit-Cost Analysis Guidance"


class Price(NamedTuple):
    amount: float
    source: str


class ByWeight(NamedTuple):
    """A price for cars and vans, and one for trucks."""

    light: float
    truck: float
    source: str

    def of(self, fleet: Mapping[str, float]) -> float:
        return sum(
            s * (self.truck if VEHICLES[v].is_truck else self.light) for v, s in fleet.items()
        )


VALUE_OF_TIME = ByWeight(
    21.10 * 1.52,
    35.70,
    f"{_GUIDANCE}, 2025: 21.10 for each of 1.52 people in a car, and 35.70 for a truck's driver",
)
OPERATING_COST = ByWeight(
    0.56 / KM_PER_MILE,
    1.23 * _FROM_2024 / KM_PER_MILE,
    f"{_GUIDANCE}: 0.56 a mile for a light vehicle (2025), and 1.23 of 2024 for a truck (2026)",
)
PER_TONNE = {
    "CO2": Price(190 * _FROM_2020, "US EPA, 2023: 190 of 2020"),
    "NOx": Price(17_200 * _FROM_2021, f"{_GUIDANCE}, 2023: 17,200 of 2021"),
    "PM25": Price(838_800 * _FROM_2021, f"{_GUIDANCE}, 2023: 838,800 of 2021"),
}

NOISE_SOURCE = "CE Delft, Environmental Prices Handbook 2024: Dutch values of 2021, interpolated"
# dB Lden, and the price for a resident and year. The first point is our own.
NOISE = [(45.0, 0.0)] + [
    (46.8 + 5 * band, euros * _DOLLARS_A_EURO * _FROM_2021)
    for band, euros in enumerate((25, 153, 370, 675, 1069, 1551, 2122, 2670))
]
