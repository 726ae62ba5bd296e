"""The notation `name:key=value,key=value` for a problem or an algorithm with its options."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from cro_core.support.errors import InputError, OptionError, suggest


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


def format_spec(name: str, options: Mapping[str, Any]) -> str:
    """Add options to a name or a spec, replacing any that it has."""
    bare, written = parse_spec(name)
    parts = [f"{key}={value}" for key, value in {**written, **options}.items()]
    return f"{bare}:{','.join(parts)}" if parts else bare


def _value(text: str, parameter: inspect.Parameter | None) -> Any:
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
    name: str, factory: Callable[..., Any], written: Mapping[str, str], options: Mapping[str, Any]
) -> Any:
    """Call a factory with options from a spec and from Python, refusing unknown ones."""
    signature = inspect.signature(factory)
    parameters = signature.parameters
    arguments = {key: _value(text, parameters.get(key)) for key, text in written.items()}
    arguments.update(options)
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in sorted(arguments.keys() - parameters.keys()):
            raise OptionError(f"'{name}' has no option '{key}'. {suggest(key, parameters)}")
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise OptionError(f"'{name}' is {error}. Write it as {name}:key=value.") from None
    return factory(**arguments)
