"""The problems and algorithms of a comparison: built, labelled, described and ready to send."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from comparisons.execution.shipping import to_pickle
from cro_core import InputError, get_algorithm, get_problem
from cro_core.algorithm import Search, require_single_objective
from cro_core.plugins import fingerprint

Problems: TypeAlias = Problem | str | Iterable[Problem | str] | Mapping[str, Problem | str]
Algorithms: TypeAlias = Algorithm | str | Iterable[Algorithm | str] | Mapping[str, Algorithm | str]

_DEPTH = 3  # A pymoo algorithm keeps its rates in operators, and those in its mating.


@dataclass(frozen=True, eq=False)
class Entrant:
    """A problem or an algorithm, whole, so that a worker needs none of the client's files."""

    label: str
    fingerprint: str
    pickled: bytes
    description: str
    classes: tuple[type, ...] = ()  # The caller's own; they stay with the caller.

    def __reduce__(self) -> tuple[type["Entrant"], tuple[str, str, bytes, str]]:
        return Entrant, (self.label, self.fingerprint, self.pickled, self.description)


def _labelled(given: Problems | Algorithms, kind: str) -> Mapping[str, Problem | Algorithm | str]:
    if isinstance(given, Mapping):
        labelled: dict[str, Problem | Algorithm | str] = {
            str(label): item for label, item in given.items()
        }
    else:
        items: list[Problem | Algorithm | str] = (
            [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        )
        labelled = {item if isinstance(item, str) else type(item).__name__: item for item in items}
        if len(labelled) < len(items):
            raise InputError(f"Two {kind}s have the same name. Drop one, or label them in a dict.")
    if not labelled:
        raise InputError(f"Name at least one {kind}.")
    return labelled


def _text(value: object, depth: int) -> str | None:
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


def _call(name: str, settings: Mapping[str, object], depth: int) -> str:
    texts = {key: _text(value, depth) for key, value in settings.items() if key[0] != "_"}
    shown = (f"{key}={text}" for key, text in texts.items() if text and text != name)
    return f"{name}({', '.join(shown)})"


def _attributes(item: Problem | Algorithm, base: type) -> dict[str, object]:
    inherited = vars(base())
    return {name: value for name, value in vars(item).items() if name not in inherited}


def _describe(item: Problem | Algorithm) -> str:
    name = type(item).__name__
    if isinstance(item, Problem):  # Its texts may be paths or passwords, and reports get shared.
        own = _attributes(item, Problem)
        numbers = {key: value for key, value in own.items() if isinstance(value, Real)}
        return _call(name, {"n_var": item.n_var, "n_constr": item.n_constr} | numbers, 0)
    settings = item.own_options() if isinstance(item, Search) else _attributes(item, Algorithm)
    return _call(name, settings, _DEPTH)


def enter(given: Problems | Algorithms, kind: str) -> list[Entrant]:
    """Build problems or algorithms once, here, so that faults show before any run."""
    entrants = []
    for label, item in _labelled(given, kind).items():
        build = get_problem if kind == "problem" else get_algorithm
        built = build(item) if isinstance(item, str) else item
        if not isinstance(built, Problem if kind == "problem" else Algorithm):
            raise InputError(f"The {kind} '{label}' must be a name or a pymoo {kind} object.")
        if isinstance(built, Problem):
            require_single_objective(built, "A comparison")
        try:
            pickled, classes = to_pickle(built)
        except Exception as error:
            raise InputError(
                f"'{label}' cannot be sent to workers: {error}. Remove that part."
            ) from error
        spec = f"{item}: " if isinstance(item, str) and item != label else ""
        description = spec + _describe(built)
        entrants.append(Entrant(label, fingerprint(built), pickled, description, classes))
    return entrants
