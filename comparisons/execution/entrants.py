"""The problems and algorithms of a comparison: built, labelled, described and ready to send."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from comparisons.baselines.suites import SUITES
from cro_core import FunctionProblem, InputError, get_algorithm
from cro_core.algorithm import Search, require_single_objective
from cro_core.plugins import as_problem, fingerprint, parse_spec
from cro_core.support import OptionError, Parcel, require_choice, require_flag, suggest

_Posed: TypeAlias = Problem | str | Callable[..., object]
Problems: TypeAlias = _Posed | Iterable[_Posed] | Mapping[str, _Posed]
Algorithms: TypeAlias = Algorithm | str | Iterable[Algorithm | str] | Mapping[str, Algorithm | str]

_SETTINGS = {"bounds", "space", "constraints", "maximize", "n_obj"}
_DEPTH = 3  # A pymoo algorithm keeps its rates in operators, and those in its mating.


@dataclass(frozen=True, eq=False)
class Entrant:
    """A problem or an algorithm, whole, so that a worker needs none of the client's files."""

    label: str
    fingerprint: str
    parcel: Parcel
    description: str
    options: dict[str, Any] = field(default_factory=dict)  # For `solve`.
    n_obj: int = 1


def _expanded(spec: str) -> Iterator[str]:
    """A suite stands for its functions, and an option such as `n_var=2..5` for its values."""
    name, colon, _ = spec.partition(":")
    if name.strip() not in SUITES and not (colon and re.search(r"=\s*\d+\.\.\d+", spec)):
        yield spec
        return
    name, written = parse_spec(spec)
    if name in SUITES:
        written = {"function": f"1..{SUITES[name]}", **written}
    ranges = {key: re.fullmatch(r"(\d+)\.\.(\d+)", text) for key, text in written.items()}
    values = [
        range(int(own[1]), int(own[2]) + 1) if own else [written[k]] for k, own in ranges.items()
    ]
    for chosen in itertools.product(*values):
        yield f"{name}:" + ",".join(f"{k}={v}" for k, v in zip(written, chosen, strict=True))


def _label(item: object) -> str:
    if isinstance(item, FunctionProblem):
        return item.name()
    if isinstance(item, Problem | Algorithm):
        return type(item).__name__
    own = getattr(item, "func", item)
    return (
        item if isinstance(item, str) else getattr(own, "__name__", type(own).__name__).strip("<>")
    )


def _labelled(given: Problems | Algorithms, kind: str) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        labelled = {str(label): item for label, item in given.items()}
    else:
        items: list[Any] = (
            [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        )
        if kind == "problem":
            items = [
                own
                for item in items
                for own in (_expanded(item) if isinstance(item, str) else [item])
            ]
        labelled = {_label(item): item for item in items}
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
    name = _label(item)
    if isinstance(item, Problem):  # Its texts may be paths or passwords, and reports get shared.
        own = _attributes(item, Problem)
        numbers = {key: value for key, value in own.items() if isinstance(value, Real)}
        return _call(name, {"n_var": item.n_var, "n_constr": item.n_constr} | numbers, 0)
    settings = item.own_options() if isinstance(item, Search) else _attributes(item, Algorithm)
    return _call(name, settings, _DEPTH)


def _entrant(
    label: str, item: object, built: Problem | Algorithm, options: dict[str, Any]
) -> Entrant:
    try:
        parcel = Parcel.of(built)
    except Exception as error:
        raise InputError(
            f"'{label}' cannot be sent to workers: {error}. Remove that part."
        ) from error
    spec = f"{item}: " if isinstance(item, str) and item != label else ""
    description = spec + _describe(built) + "".join(f"; {k}={v}" for k, v in options.items())
    identity = fingerprint((built, options) if options else built)
    return Entrant(label, identity, parcel, description, options, getattr(built, "n_obj", 1))


def enter_algorithms(given: Algorithms) -> list[Entrant]:
    """Build them once, here, so that faults show before any run."""
    entrants = []
    for label, item in _labelled(given, "algorithm").items():
        built = get_algorithm(item) if isinstance(item, str) else item
        if not isinstance(built, Algorithm):
            raise InputError(f"The algorithm '{label}' must be a name or a pymoo algorithm object.")
        entrants.append(_entrant(label, item, built, {}))
    return entrants


def enter_problems(
    given: Problems, noisy: bool = False, on_error: str = "raise", **settings: object
) -> list[Entrant]:
    """Likewise. `settings` are those of `FunctionProblem`, for the functions among them."""
    require_choice("on_error", on_error, ("raise", "infeasible"))
    options: dict[str, Any] = {"noisy": True} if require_flag("noisy", noisy) else {}
    options |= {} if on_error == "raise" else {"on_error": on_error}
    if unknown := settings.keys() - _SETTINGS:
        advice = suggest(min(unknown), [*_SETTINGS, "noisy", "on_error"])
        raise OptionError(f"There is no option '{min(unknown)}'. {advice}")
    labelled, entrants = _labelled(given, "problem"), []
    has_functions = any(map(callable, labelled.values()))
    for label, item in labelled.items():
        built = as_problem(item, **settings if callable(item) or not has_functions else {})
        if noisy:
            require_single_objective(built, "A noisy run")
        entrants.append(_entrant(label, item, built, options))
    return entrants
