"""The keys of a scenario file, with their defaults and limits."""

import itertools
import math
import re
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import (
    TYPE_CHECKING,
    Annotated,
    Literal,
    Protocol,
    Self,
    TypeAlias,
    runtime_checkable,
)

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cro_core.support import PathLike
from esndp_problem.model.caps import Cap, read_cap
from esndp_problem.model.lookup import loosely
from esndp_problem.model.sections import (
    Amount,
    Number,
    Positive,
    Section,
    as_list,
    as_texts,
    as_word,
    no_flag,
)
from esndp_problem.model.units import parse_unit
from esndp_problem.model.vehicles import read_fleet

FORMAT = 2
MOST_HOURS = 8784  # In a leap year.

_MOST_ELASTIC = -5  # Measured ones lie above -1.5, so a lower one is a slip.

# The keys that format 2 brought, by section.
NEW_KEYS = {
    "": ("classes", "periods", "appraisal", "caps"),
    "network": ("turns", "turn_columns", "u_turns", "delay_function", "alpha", "beta"),
    "projects": ("price_per_lane_km",),
    "costs": ("model", "prices"),
    "costs.noise": ("distance_m", "residents_per_km"),
}


@runtime_checkable
class RoadGraph(Protocol):
    """As much of a NetworkX graph as is read."""

    graph: Mapping[str, object]

    def edges(self, *, data: bool) -> Iterable[tuple[Hashable, Hashable, Mapping[str, object]]]: ...
    def nodes(self, *, data: bool) -> Iterable[tuple[Hashable, Mapping[str, object]]]: ...
    def is_directed(self) -> bool: ...


if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import ArrayLike

    # A table: in a file, its path; from Python, also columns, rows, a matrix or a graph.
    Source: TypeAlias = (
        PathLike
        | pd.DataFrame
        | Mapping[str, ArrayLike]
        | list[Mapping[str, object]]
        | np.ndarray
        | RoadGraph
    )
else:
    Source = object  # The readers check it, and pandas is slow to import.


class RoadDefaults(Section):
    """What fills the empty cells of one road type, as the columns would state it."""

    lanes: Positive | None = None
    speed: Positive | None = None
    capacity: Positive | None = None
    lane_capacity: Positive | None = None


class LookupSettings(Section):
    """A table whose columns are joined to the links."""

    file: Source
    on: Annotated[dict[str, str], Field(min_length=1)]  # The links' titles, and the table's.
    otherwise: dict[str, str | float] = {}  # Other values of them, for links that match no row.

    @field_validator("on", mode="before")
    @classmethod
    def _same_titles(cls, given: object) -> object:
        titles = as_list(given)
        return {str(title): title for title in titles} if isinstance(titles, list) else titles


class NetworkSettings(Section):
    links: Source
    trips: Source | None = None
    nodes: Source | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    demand: Positive = 1.0
    matrix: str | list[str] | None = None
    zone_lookup: str | None = None
    capacity_per: Annotated[Literal["lane", "link"] | None, BeforeValidator(as_word)] = None
    fill_missing: bool = False
    defaults: dict[str, RoadDefaults] = {}
    lookup: list[LookupSettings] = []
    car_uses: Annotated[list[str], BeforeValidator(as_list)] = []
    crs: str | None = None
    toll_weight: Amount = 0.0
    distance_weight: Amount = 0.0
    centroids: Annotated[Literal["auto", "zones", "none"], BeforeValidator(as_word)] = "auto"
    connectors_are_roads: bool = False
    drop_unreachable: bool = False
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    columns: dict[str, str] = {}
    node_columns: dict[str, str] = {}
    trip_columns: dict[str, str] = {}
    turns: Source | None = None
    turn_columns: dict[str, str] = {}
    u_turns: bool = True
    delay_function: Annotated[Literal["bpr", "conical", "akcelik"], BeforeValidator(as_word)] = (
        "bpr"
    )
    alpha: Amount | None = None
    beta: Amount | None = None

    @field_validator("lookup", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, Mapping) else given

    @field_validator("crs", mode="before")
    @classmethod
    def _code_as_text(cls, given: object) -> object:
        return str(given) if type(given) is int else given

    @field_validator("time_unit", "length_unit", "speed_unit")
    @classmethod
    def _is_unit(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is not None:
            parse_unit(str(info.field_name).removesuffix("_unit"), text)
        return text


def _read_prices(given: object) -> float | dict[str, float]:
    """One price, or one for each type of road."""

    def price(value: object) -> float:
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 <= float(value) < math.inf
        ):
            raise ValueError(f"a price is a number of 0 or more, and this is {value!r}.")
        return float(value)

    if isinstance(given, Mapping):
        return {str(kind): price(value) for kind, value in given.items()}
    return price(given)


class ProjectSettings(Section):
    kind: Annotated[
        Literal["add-lane", "double-capacity", "corridors", "new-links", "table"],
        BeforeValidator(as_word),
    ]
    budget: Amount
    file: Source | None = None
    columns: dict[str, str] = {}
    lane_capacity: Positive = 1800.0
    levels: Annotated[int, BeforeValidator(no_flag), Field(ge=1, le=100)] = 1
    unit_price: Amount = 1.0
    price_per_lane_km: Annotated[float | dict[str, float], PlainValidator(_read_prices)] | None = (
        None
    )


class Pollutant(Section):
    """A vehicle emits `a exp(k S) l / S` grams, with S in ft/s and l in ft; the price is per kg."""

    a: Amount
    k: Number
    price: Amount


_POLLUTANTS = {
    "CO": {"a": 3.3963e-3, "k": 0.014561, "price": 0.51},
    "VOC": {"a": 2.7843e-4, "k": 0.015062, "price": 1.36},
    "NOx": {"a": 1.5718e-4, "k": 0.040732, "price": 1.03},
}


class NoiseSettings(Section):
    housing_density: Amount = 1290.8  # Homes per square mile.
    housing_value: Amount = 3629.9  # Per home and year.
    value_lost_per_db: Amount = 0.0085
    minutes_away: Amount = 250.6
    minutes_home: Positive = 921.1
    angle: Annotated[Positive, Field(le=180)] = 59.0
    ground_cover: Amount = 0.375
    barrier: Amount = 8.4
    distance_ft: Positive = 95.7
    threshold: Amount = 55.0
    speed_exponent: Annotated[Number, Field(ge=0, le=20)] = 4.174
    tyre_exponent: Annotated[Number, Field(ge=-20, le=20)] = 0.115
    engine_exponent: Annotated[Number, Field(ge=-20, le=20)] = 5.10
    distance_m: Positive | None = None
    residents_per_km: Amount | None = None


class PriceSettings(Section):
    """For a tonne; and for noise, pairs of dB Lden and the price for a resident and year."""

    co2: Amount | None = None
    nox: Amount | None = None
    pm25: Amount | None = None
    noise: Annotated[list[tuple[Amount, Amount]], Field(min_length=2)] | None = None

    @field_validator("noise")
    @classmethod
    def _rises(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        if any(low[0] >= high[0] for low, high in itertools.pairwise(points)):
            raise ValueError("its levels must rise, as in [[45, 0], [55, 400], [65, 1300]].")
        return points


class CostSettings(Section):
    model: Annotated[Literal["paper", "current"], BeforeValidator(as_word)] = "paper"
    prices: PriceSettings = PriceSettings()
    objective: list[str] | None = None
    weights: dict[str, Amount] = {}
    hours_per_year: Annotated[Positive, Field(le=MOST_HOURS)] = 8760.0
    currency: str = "1991 USD"
    value_of_time: Amount = 3.88
    pollutants: dict[str, Pollutant] = Field(default={}, validate_default=True)
    noise: NoiseSettings = NoiseSettings()

    @field_validator("objective", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return re.findall(r"[^,+]+", value) if isinstance(value, str) else value

    @field_validator("pollutants", mode="before")
    @classmethod
    def _over_defaults(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        merged: dict[str, object] = dict(_POLLUTANTS)
        usual = {name.lower(): name for name in _POLLUTANTS}
        for written, values in given.items():
            name = usual.get(str(written).lower(), str(written))
            is_table = isinstance(values, Mapping)
            merged[name] = {**_POLLUTANTS.get(name, {}), **values} if is_table else values
        return merged


Name = Annotated[str, Field(min_length=1)]
Words = Annotated[list[str], BeforeValidator(as_texts)]


class ClassSettings(Section):
    name: Name
    trips: Source | None = None
    matrix: str | list[str] | None = None
    trip_columns: dict[str, str] | None = None
    demand: Positive = 1.0
    value_of_time: Positive | None = None
    operating_cost: Amount | None = None
    pce: Positive = 1.0
    elasticity: Number = 0.0
    fleet: Annotated[dict[str, float], PlainValidator(read_fleet)] | None = None
    uses: Words = []
    closed_links: Words = []

    @field_validator("elasticity")
    @classmethod
    def _falls(cls, value: float) -> float:
        if not _MOST_ELASTIC <= value <= 0:
            raise ValueError(
                f"trips fall as their cost rises, so it must be from {_MOST_ELASTIC} to 0, such as "
                f"-0.5, and is {value:g}."
            )
        return value


class PeriodSettings(Section):
    """`trips` and `matrix` are tables by class, though one class needs no name."""

    name: Name
    hours_per_year: Annotated[Positive, Field(le=MOST_HOURS)]
    demand: Amount = 1.0
    trips: Source | None = None
    matrix: str | list[str] | dict[str, str | list[str]] | None = None
    background: Amount = 1.0
    time_of_day: Annotated[Literal["day", "evening", "night"] | None, BeforeValidator(as_word)] = (
        None
    )


class AppraisalSettings(Section):
    years: Annotated[int, BeforeValidator(no_flag), Field(ge=1, le=200)] = 20
    discount_rate: Amount = 0.07

    @field_validator("discount_rate")
    @classmethod
    def _is_fraction(cls, rate: float) -> float:
        if rate >= 1:
            raise ValueError(f"it is a fraction. Write {rate / 100:g} for {rate:g}%.")
        return rate

    @property
    def annuity(self) -> float:
        """What 1 at the end of each year is worth now."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.years + 1))


class ScenarioSettings(Section):
    format: Literal[1, 2] = 1
    name: str | None = None
    description: str = ""
    network: NetworkSettings
    projects: ProjectSettings
    costs: CostSettings = CostSettings()
    classes: list[ClassSettings] = []
    periods: list[PeriodSettings] = []
    appraisal: AppraisalSettings | None = None
    caps: dict[str, Annotated[Cap, PlainValidator(read_cap)]] = {}

    @field_validator("classes", "periods", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for key, entries in (("classes", self.classes), ("periods", self.periods)):
            names = [loosely(entry.name) for entry in entries]
            if twice := [entry.name for entry in entries if names.count(loosely(entry.name)) > 1]:
                raise ValueError(f"{key}: the name '{twice[0]}' is used twice. Change one.")
        if shared := {c.name for c in self.classes} & {period.name for period in self.periods}:
            raise ValueError(f"'{min(shared)}' names both a class and a period. Change one.")
        if self.classes and self.network.trips is not None:
            raise ValueError(
                "network.trips: [[classes]] take its place. Give each class its trips."
            )
        if self.periods and "hours_per_year" in self.costs.model_fields_set:
            raise ValueError("costs.hours_per_year: [[periods]] take its place. Remove it.")
        if (hours := sum(period.hours_per_year for period in self.periods)) > MOST_HOURS:
            raise ValueError(f"periods: {hours:,g} hours are more than a year has. Lower them.")
        if self.new_keys and self.format == 1 and "format" in self.model_fields_set:
            raise ValueError(f"{self.new_keys[0]}: this key needs format = 2. Set that at the top.")
        return self

    @property
    def new_keys(self) -> list[str]:
        """Those of format 2 that are given."""
        sections = {
            "": self,
            "network": self.network,
            "projects": self.projects,
            "costs": self.costs,
        }
        return [
            f"{place}.{key}".lstrip(".")
            for place, keys in NEW_KEYS.items()
            for key in keys
            if key in sections.get(place, self.costs.noise).model_fields_set
        ]
