"""The notation `name:key=value,key=value` for a problem or an algorithm with its options."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from cro_core.support.errors import InputError, OptionError, suggest

Option: TypeAlias = bool | int | float | str | None  # What text can stand for.
_Built = TypeVar("_Built")


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Split a name from its options. A comma with no `key=` after it belongs to the value."""
    name, _, rest = spec.partition(":")
    options: dict[str, str] = {}
    for part in filter(str.strip, re.split(r",(?=\s*[\w-]+\s*=)", rest.rstrip(", "))):
        key, equals, value = part.partition("=")
        key = key.strip().replace("-", "_")
        if not (equals and key):
            raise InputError(f"In '{spec}', write options as {name}:key=value,key=value.")
        if key in options:
            raise InputError(f"In '{spec}', '{key}' is given twice. Keep one.")
        options[key] = value.strip()
    return name.strip(), options


def _value(text: str, parameter: inspect.Parameter | None) -> Option:
    annotation = str(parameter.annotation) if parameter else ""
    if re.search(r"\b(str|Path)\b", annotation) and not re.search(r"\b(int|float)\b", annotation):
        return text
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def call_factory(
    name: str,
    factory: Callable[..., _Built],
    written: Mapping[str, str],
    options: Mapping[str, object],
) -> _Built:
    """Call a factory with options from a spec and from Python, refusing unknown ones."""
    signature = inspect.signature(factory)
    parameters = signature.parameters
    read = {key: _value(text, parameters.get(key)) for key, text in written.items()}
    arguments = {**read, **options}
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not takes_any and (key := min(arguments.keys() - parameters.keys(), default=None)):
        raise OptionError(f"'{name}' has no option '{key}'. {suggest(key, parameters)}")
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise OptionError(f"'{name}' is {error}. Write it as {name}:key=value.") from None
    return factory(**arguments)
