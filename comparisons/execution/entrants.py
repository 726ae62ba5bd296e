"""The problems and algorithms of a comparison: built, labelled, described and ready to send."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from comparisons.execution.shipping import pack
from cro_core import InputError
from cro_core.algorithm.search import Search, own_attributes, require_single_objective
from cro_core.plugins.registry import as_algorithm, as_problem
from cro_core.support.fingerprints import fingerprint

_DEPTH = 3  # A pymoo algorithm keeps its rates in operators, and those in its mating.


@dataclass(frozen=True, eq=False)
class Entrant:
    """A problem or an algorithm, whole, so that a worker needs none of the client's files."""

    label: str
    fingerprint: str
    pickled: bytes
    description: str
    classes: tuple[type, ...] = ()  # The caller's own; they stay with the caller.

    def __reduce__(self) -> tuple[Any, ...]:
        return Entrant, (self.label, self.fingerprint, self.pickled, self.description)


def _labelled(given: Any, kind: str) -> dict[str, Any]:
    if isinstance(given, Mapping):
        labelled = {str(label): item for label, item in given.items()}
    else:
        items = (
            [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        )
        labelled = {item if isinstance(item, str) else type(item).__name__: item for item in items}
        if len(labelled) < len(items):
            raise InputError(f"Two {kind}s have the same name. Drop one, or label them in a dict.")
    if not labelled:
        raise InputError(f"Name at least one {kind}.")
    return labelled


def _text(value: Any, depth: int) -> str | None:
    """A setting as text, or None if it is absent, or is bulky data."""
    if isinstance(value, Variable):
        value = value.value
    if isinstance(value, Real | str):
        return str(value)[:200]
    if isinstance(value, list | tuple) and 0 < len(value) <= 8:
        parts = [_text(part, 0) for part in value]
        return f"[{', '.join(filter(None, parts))}]" if all(parts) else None
    if hasattr(value, "__qualname__"):
        return str(value.__qualname__)
    if depth and hasattr(value, "__dict__"):
        return _call(type(value).__name__, vars(value), depth - 1)
    return None


def _call(name: str, settings: Mapping[str, Any], depth: int) -> str:
    texts = {key: _text(value, depth) for key, value in settings.items() if key[0] != "_"}
    shown = (f"{key}={text}" for key, text in texts.items() if text and text != name)
    return f"{name}({', '.join(shown)})"


def _describe(item: Any) -> str:
    name = type(item).__name__
    if isinstance(item, Problem):  # Its texts may be paths or passwords, and reports get shared.
        own = own_attributes(item, Problem)
        numbers = {key: value for key, value in own.items() if isinstance(value, Real)}
        return _call(name, {"n_var": item.n_var, "n_constr": item.n_constr} | numbers, 0)
    settings = item._settings() if isinstance(item, Search) else own_attributes(item, Algorithm)
    return _call(name, settings, _DEPTH)


def enter(given: Any, kind: str) -> list[Entrant]:
    """Build problems or algorithms once, here, so that faults show before any run."""
    entrants = []
    for label, item in _labelled(given, kind).items():
        built = as_problem(item) if kind == "problem" else as_algorithm(item)
        if not isinstance(built, Problem if kind == "problem" else Algorithm):
            raise InputError(f"The {kind} '{label}' must be a name or a pymoo {kind} object.")
        if kind == "problem":
            require_single_objective(built, "A comparison")
        try:
            pickled, classes = pack(built)
        except Exception as error:
            raise InputError(
                f"'{label}' cannot be sent to workers: {error}. Remove that part."
            ) from error
        spec = f"{item}: " if isinstance(item, str) and item != label else ""
        description = spec + _describe(built)
        entrants.append(Entrant(label, fingerprint(built), pickled, description, classes))
    return entrants
