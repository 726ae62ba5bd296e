"""Checking a scenario file's sections, with messages that name the key and the remedy."""

import re
import typing
from collections.abc import Mapping
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from cro_core import InputError
from cro_core.support import suggest


def no_flag(value: object) -> object:
    # pydantic would read true as 1, and "25.000" as 25.
    if isinstance(value, bool | str):
        raise ValueError("it must be a number. Write it with no quotes, commas or signs.")
    return value


def as_word(value: object) -> object:
    return re.sub(r"[\s_]+", "-", value.strip().lower()) if isinstance(value, str) else value


def as_list(value: object) -> object:
    return [value] if isinstance(value, str) else list(value) if isinstance(value, tuple) else value


def as_texts(value: object) -> object:
    """One id or several, which may be written as numbers."""
    values = value if isinstance(value, list | tuple) else [value]
    return [str(entry) if type(entry) is int else entry for entry in values]


Number = Annotated[float, BeforeValidator(no_flag), Field(allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


Model = TypeVar("Model", bound=BaseModel)


def _section_of(field: FieldInfo) -> type[BaseModel] | None:
    kinds = (field.annotation, *typing.get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _in_lower_case(model: type[BaseModel], values: object, source: str) -> object:
    """Keys in any letter case, and with hyphens, as the model spells them."""
    if isinstance(values, list):
        return [_in_lower_case(model, entry, source) for entry in values]
    if not isinstance(values, Mapping):
        return values
    tidy: dict[str, object] = {}
    for written, value in values.items():
        key = str(written).strip().lower().replace("-", "_")
        if key in tidy:
            raise InputError(f"{source}: '{written}' is given twice. Keep one.")
        field = model.model_fields.get(key)
        section = _section_of(field) if field else None
        is_by_name = field is not None and typing.get_origin(field.annotation) is dict
        tidy[key] = _in_lower_case(section, value, source) if section and not is_by_name else value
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
    place = ".".join(str(key + 1 if isinstance(key, int) else key) for key in error["loc"])
    raise InputError(f"{source}: {place}: {cause}" if place else f"{source}: {cause}")
