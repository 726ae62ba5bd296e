"""The keys of a scenario file, with their defaults and limits."""

import re
import typing
from collections.abc import Hashable, Iterable, Mapping
from typing import (
    TYPE_CHECKING,
    Annotated,
    Literal,
    Protocol,
    TypeAlias,
    TypeVar,
    runtime_checkable,
)

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic.fields import FieldInfo

from cro_core import InputError
from cro_core.support import PathLike, suggest
from esndp_problem.model.units import parse_unit

FORMAT = 1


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


def _no_flag(value: object) -> object:
    # pydantic would read true as 1, and "25.000" as 25.
    if isinstance(value, bool | str):
        raise ValueError("it must be a number. Write it with no quotes, commas or signs.")
    return value


def _word(value: object) -> object:
    return re.sub(r"[\s_]+", "-", value.strip().lower()) if isinstance(value, str) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else list(value) if isinstance(value, tuple) else value


Number = Annotated[float, BeforeValidator(_no_flag), Field(allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


class RoadDefaults(_Section):
    """What fills the empty cells of one road type, as the columns would state it."""

    lanes: Positive | None = None
    speed: Positive | None = None
    capacity: Positive | None = None
    lane_capacity: Positive | None = None


class LookupSettings(_Section):
    """A table whose columns are joined to the links."""

    file: Source
    on: Annotated[dict[str, str], Field(min_length=1)]  # The links' titles, and the table's.
    otherwise: dict[str, str | float] = {}  # Other values of them, for links that match no row.

    @field_validator("on", mode="before")
    @classmethod
    def _same_titles(cls, given: object) -> object:
        titles = _listed(given)
        return {str(title): title for title in titles} if isinstance(titles, list) else titles


class NetworkSettings(_Section):
    links: Source
    trips: Source
    nodes: Source | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None
    demand: Positive = 1.0
    matrix: str | list[str] | None = None
    zone_lookup: str | None = None
    capacity_per: Annotated[Literal["lane", "link"] | None, BeforeValidator(_word)] = None
    fill_missing: bool = False
    defaults: dict[str, RoadDefaults] = {}
    lookup: list[LookupSettings] = []
    car_uses: Annotated[list[str], BeforeValidator(_listed)] = []
    crs: str | None = None
    toll_weight: Amount = 0.0
    distance_weight: Amount = 0.0
    centroids: Annotated[Literal["auto", "zones", "none"], BeforeValidator(_word)] = "auto"
    connectors_are_roads: bool = False
    drop_unreachable: bool = False
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    columns: dict[str, str] = {}
    node_columns: dict[str, str] = {}
    trip_columns: dict[str, str] = {}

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


class ProjectSettings(_Section):
    kind: Annotated[
        Literal["add-lane", "double-capacity", "new-links", "table"], BeforeValidator(_word)
    ]
    budget: Amount
    file: Source | None = None
    columns: dict[str, str] = {}
    lane_capacity: Positive = 1800.0
    levels: Annotated[int, BeforeValidator(_no_flag), Field(ge=1, le=100)] = 1
    unit_price: Amount = 1.0


class Pollutant(_Section):
    """A vehicle emits `a exp(k S) l / S` grams, with S in ft/s and l in ft; the price is per kg."""

    a: Amount
    k: Number
    price: Amount


_POLLUTANTS = {
    "CO": {"a": 3.3963e-3, "k": 0.014561, "price": 0.51},
    "VOC": {"a": 2.7843e-4, "k": 0.015062, "price": 1.36},
    "NOx": {"a": 1.5718e-4, "k": 0.040732, "price": 1.03},
}


class NoiseSettings(_Section):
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


class CostSettings(_Section):
    objective: list[str] | None = None
    weights: dict[str, Amount] = {}
    hours_per_year: Annotated[Positive, Field(le=8784)] = 8760.0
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


class ScenarioSettings(_Section):
    format: Literal[1] = 1
    name: str | None = None
    description: str = ""
    network: NetworkSettings
    projects: ProjectSettings
    costs: CostSettings = CostSettings()


Model = TypeVar("Model", bound=BaseModel)


def _section_of(field: FieldInfo) -> type[BaseModel] | None:
    kinds = (field.annotation, *typing.get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _in_lower_case(model: type[BaseModel], values: object, source: str) -> object:
    """Keys in any letter case, and with hyphens, as the model spells them."""
    if not isinstance(values, Mapping):
        return values
    tidy: dict[str, object] = {}
    for written, value in values.items():
        key = str(written).strip().lower().replace("-", "_")
        if key in tidy:
            raise InputError(f"{source}: '{written}' is given twice. Keep one.")
        field = model.model_fields.get(key)
        section = _section_of(field) if field else None
        is_section = field is not None and section is field.annotation
        tidy[key] = _in_lower_case(section, value, source) if section and is_section else value
    return tidy


def _unknown_key(model: type[BaseModel], place: tuple[int | str, ...]) -> str:
    here = model
    for key in place[:-1]:
        if isinstance(key, str) and key in here.model_fields:
            here = _section_of(here.model_fields[key]) or here
    for name, field in model.model_fields.items():
        section = _section_of(field)
        is_section = section is field.annotation
        if section and is_section and place[-1] in section.model_fields:
            return f"this key belongs under [{name}]. Move it there."
    return f"no such key. {suggest(str(place[-1]), here.model_fields)}"


def validate(model: type[Model], values: Mapping[str, object], source: str) -> Model:
    """Build settings, or name the first faulty key, its fault and the remedy."""
    try:
        return model.model_validate(_in_lower_case(model, values, source))
    except ValidationError as errors:
        # A misspelt key also shows as a missing one, which would be the less helpful message.
        error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
    if error["type"] == "extra_forbidden":
        cause = _unknown_key(model, error["loc"])
    elif error["type"] == "missing":
        cause = "it is missing. Add it."
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        wanted = error["msg"].replace("Input", "it").partition(" or instance")[0]
        cause = f"{wanted}, and is {error['input']!r}. Correct it."
    raise InputError(f"{source}: {'.'.join(map(str, error['loc']))}: {cause}")
