"""Finding plugins, and building their problems and algorithms by name."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pluggy

from cro_core.plugins import hookspecs
from cro_core.plugins.hookspecs import PROJECT, AlgorithmFactory, ProblemEntry, ProblemFactory
from cro_core.plugins.pymoo_problems import is_pymoo_problem
from cro_core.plugins.specs import call_factory, parse_spec
from cro_core.support.errors import InputError, PluginWarning, suggest

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.problem import Problem

_Offer: TypeAlias = Callable[..., object] | ProblemEntry  # What it builds is checked when it does.
_Built = TypeVar("_Built")

_HOOKS = ("cro_problems", "cro_algorithms", "cro_commands")


def _warn(plugin: str, trouble: str | BaseException) -> None:
    detail = (
        f"{type(trouble).__name__}: {trouble}" if isinstance(trouble, BaseException) else trouble
    )
    message = f"Plugin '{plugin}' was left out, wholly or in part ({detail}). Mend or uninstall it."
    warnings.warn(message, PluginWarning, stacklevel=2)


class Registry:
    """What plugins offer. It stays out of problems and algorithms, which must be picklable."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self.offers: dict[str, dict[str, _Offer]] = {hook: {} for hook in _HOOKS}

    def load_installed(self) -> None:
        # Our own plugins go first, so that a third party cannot take their names.
        found = sorted(
            entry_points(group=PROJECT),
            key=lambda point: not (point.dist and point.dist.name == "cro-framework"),
        )
        for point in found:
            try:
                self.add(point.load(), point.name)
            except (Exception, SystemExit) as error:
                _warn(point.name, error)

    def add(self, plugin: object, name: str) -> None:
        self._manager.register(plugin, name)
        for caller in self._manager.get_hookcallers(plugin) or ():
            if caller.name not in _HOOKS:
                _warn(name, f"'{caller.name}' is no hook. {suggest(caller.name, _HOOKS)}")
                continue
            for implementation in caller.get_hookimpls():
                if implementation.plugin is plugin:
                    try:
                        self._take(name, caller.name, implementation.function())
                    except Exception as error:
                        _warn(name, error)

    def _take(self, plugin: str, hook: str, offers: object) -> None:
        if not isinstance(offers, Mapping):
            raise TypeError(f"{hook} must return a dictionary")
        for name, offer in offers.items():
            if not (isinstance(name, str) and callable(_factory(offer))):
                _warn(plugin, f"{name!r} must be a name for a function")
            elif name in self.offers[hook]:
                _warn(plugin, f"the name '{name}' is taken")
            else:
                self.offers[hook][name] = offer


@cache
def registry() -> Registry:
    loaded = Registry()
    loaded.load_installed()
    return loaded


def commands() -> dict[str, Callable[..., object]]:
    return {name: _factory(offer) for name, offer in registry().offers["cro_commands"].items()}


def _factory(offer: _Offer) -> Callable[..., object]:
    return offer.factory if isinstance(offer, ProblemEntry) else offer


def _register(hook: str, name: str, factory: ProblemFactory | AlgorithmFactory) -> None:
    if not (isinstance(name, str) and name and ":" not in name and callable(factory)):
        raise InputError("Register a name without a colon, and a class or function that builds it.")
    registry().offers[hook][name] = factory


def register_problem(name: str, factory: ProblemFactory) -> None:
    """Offer a problem in this process, with no packaging. Registering again replaces it."""
    _register("cro_problems", name, factory)


def register_algorithm(name: str, factory: AlgorithmFactory) -> None:
    """Offer an algorithm in this process, with no packaging. Registering again replaces it."""
    _register("cro_algorithms", name, factory)


def _summaries(hook: str) -> dict[str, str]:
    offers = sorted(registry().offers[hook].items())
    return {name: (_factory(o).__doc__ or "").strip().partition("\n")[0] for name, o in offers}


def catalogue() -> dict[str, dict[str, str]]:
    """The `problems` and `algorithms` with their summaries, and each scenario's problem."""
    scenarios = {
        scenario: name
        for name, offer in registry().offers["cro_problems"].items()
        for scenario in (offer.scenarios if isinstance(offer, ProblemEntry) else ())
    }
    return {
        "problems": _summaries("cro_problems"),
        "algorithms": _summaries("cro_algorithms"),
        "scenarios": scenarios,
    }


def _build(kind: str, spec: str, options: Mapping[str, object], wanted: type[_Built]) -> _Built:
    name, written = parse_spec(spec)
    offers = registry().offers[f"cro_{kind}s"]
    if name not in offers:
        raise InputError(f"Unknown {kind} '{name}'. {suggest(name, offers)} See `cro list`.")
    built = call_factory(name, _factory(offers[name]), written, options)
    if not isinstance(built, wanted):
        raise InputError(
            f"The {kind} '{name}' gave a {type(built).__name__}. "
            f"Its factory must return a pymoo {wanted.__name__}."
        )
    return built


def get_problem(name: str, /, **options: Any) -> "Problem":
    """Build a pymoo `Problem` from a plugin's name, or from one of pymoo's own.

    Options may also follow the name, as on the command line: `"qap:file=nug30.dat"`.
    """
    from pymoo.core.problem import Problem

    bare, _, written = name.partition(":")
    if bare.strip() not in registry().offers["cro_problems"] and is_pymoo_problem(bare):
        name = f"pymoo:name={bare},{written}"
    return _build("problem", name, options, Problem)  # type: ignore[type-abstract]


def get_algorithm(name: str, /, **options: Any) -> "Algorithm":
    """Build a pymoo `Algorithm` by name, such as `"cro"` or `"ga:pop_size=50"`."""
    from pymoo.core.algorithm import Algorithm

    return _build("algorithm", name, options, Algorithm)


def as_problem(problem: "Problem | str") -> "Problem":
    return get_problem(problem) if isinstance(problem, str) else problem


def as_algorithm(algorithm: "Algorithm | str") -> "Algorithm":
    return get_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
