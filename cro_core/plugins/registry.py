"""Finding plugins, and building their problems and algorithms by name."""

import warnings
from collections import ChainMap
from collections.abc import Callable, Generator, Mapping
from functools import cache
from importlib.metadata import entry_points
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import pluggy

from cro_core.plugins import hookspecs
from cro_core.plugins.hookspecs import (
    PROJECT,
    AlgorithmFactory,
    ProblemEntry,
    ProblemFactory,
    hookimpl,
)
from cro_core.plugins.pymoo_problems import is_pymoo_problem
from cro_core.plugins.specs import call_factory, parse_spec
from cro_core.problems.scripts import load_script, names_script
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


class _Answer(NamedTuple):
    turn: int
    offers: dict[str, _Offer]


def _checked(plugin: str, hook: str, offers: object) -> dict[str, _Offer]:
    if not isinstance(offers, Mapping):
        raise TypeError(f"{hook} must return a dictionary")
    sound = {k: own for k, own in offers.items() if isinstance(k, str) and callable(_factory(own))}
    for name in offers.keys() - sound.keys():
        _warn(plugin, f"{name!r} must be a name for a function")
    return sound


def _forwarding(wrapper: Callable[[], Any]) -> Callable[[], Generator[None, object, object]]:
    def forward() -> Generator[None, object, object]:
        return (yield from wrapper())

    return forward


class Registry:
    """What plugins offer. It stays out of problems and algorithms, which must be picklable.

    Of two plugins that offer one name, the earlier has it, unless `tryfirst` or `trylast` decides.
    """

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._answers: dict[str, list[_Answer]] = {hook: [] for hook in _HOOKS}
        self.registered: dict[str, dict[str, _Offer]] = {hook: {} for hook in _HOOKS}
        self._gathered: dict[str, dict[str, _Offer]] = {}

    def load_installed(self) -> None:
        # Our own plugins go first, so that a third party cannot take their names by accident.
        found = sorted(
            entry_points(group=PROJECT),
            key=lambda point: not (point.dist and point.dist.name == "cro-framework"),
        )
        for point in found:
            try:
                self.add(point.load(), point.name)
            except (Exception, SystemExit) as error:
                _warn(point.name, error)
        for hook in _HOOKS:
            self.offers(hook)

    def add(self, plugin: object, name: str) -> None:
        """Each plugin is asked by itself, so that one that fails harms no other."""
        self._manager.register(plugin, name)
        self._gathered.clear()
        for caller in dict.fromkeys(self._manager.get_hookcallers(plugin) or ()):
            for own in (own for own in caller.get_hookimpls() if own.plugin is plugin):
                if caller.name not in _HOOKS:
                    if not own.optionalhook:
                        _warn(name, f"'{caller.name}' is no hook. {suggest(caller.name, _HOOKS)}")
                elif not (own.wrapper or own.hookwrapper):
                    try:
                        self._take(own, caller.name, _checked(name, caller.name, own.function()))
                    except Exception as error:
                        _warn(name, error)

    def _take(self, own: pluggy.HookImpl, hook: str, offers: dict[str, _Offer]) -> None:
        turn = own.trylast - own.tryfirst
        for other in self._answers[hook]:
            for name in offers.keys() & other.offers.keys() if other.turn == turn else ():
                _warn(own.plugin_name, f"the name '{name}' is taken")
        self._answers[hook].append(_Answer(turn, offers))

    def _wrapped(self, hook: str, answers: list[dict[str, _Offer]]) -> list[dict[str, _Offer]]:
        """Let each wrapper change the list of answers, the innermost first."""
        for own in getattr(self._manager.hook, hook).get_hookimpls():
            if own.wrapper or own.hookwrapper:
                alone = pluggy.PluginManager(PROJECT)
                alone.add_hookspecs(hookspecs)
                marked = hookimpl(wrapper=own.wrapper, hookwrapper=own.hookwrapper)
                alone.register(SimpleNamespace(**{hook: marked(_forwarding(own.function))}))
                given = [lambda kept=answer: dict(kept) for answer in reversed(answers)]
                try:
                    changed = getattr(alone.hook, hook).call_extra(given, {})
                    answers = [_checked(own.plugin_name, hook, answer) for answer in changed]
                except Exception as error:
                    _warn(own.plugin_name, error)
        return answers

    def offers(self, hook: str) -> dict[str, _Offer]:
        if hook not in self._gathered:
            answers = [own.offers for own in sorted(self._answers[hook], key=lambda own: own.turn)]
            self._gathered[hook] = dict(ChainMap(*self._wrapped(hook, answers)))
        return self._gathered[hook] | self.registered[hook]


@cache
def registry() -> Registry:
    loaded = Registry()
    loaded.load_installed()
    return loaded


def commands() -> dict[str, Callable[..., object]]:
    return {name: _factory(offer) for name, offer in registry().offers("cro_commands").items()}


def _factory(offer: _Offer) -> Callable[..., object]:
    return offer.factory if isinstance(offer, ProblemEntry) else offer


def _register(hook: str, name: str, factory: ProblemFactory | AlgorithmFactory) -> None:
    if not (isinstance(name, str) and name and ":" not in name and callable(factory)):
        raise InputError("Register a name without a colon, and a class or function that builds it.")
    registry().registered[hook][name] = factory


def register_problem(name: str, factory: ProblemFactory) -> None:
    """Offer a problem in this process, with no packaging. Registering again replaces it."""
    _register("cro_problems", name, factory)


def register_algorithm(name: str, factory: AlgorithmFactory) -> None:
    """Offer an algorithm in this process, with no packaging. Registering again replaces it."""
    _register("cro_algorithms", name, factory)


def _summaries(hook: str) -> dict[str, str]:
    offers = sorted(registry().offers(hook).items())
    return {name: (_factory(o).__doc__ or "").strip().partition("\n")[0] for name, o in offers}


def catalogue() -> dict[str, dict[str, str]]:
    """The `problems` and `algorithms` with their summaries, and each scenario's problem."""
    scenarios = {
        scenario: name
        for name, offer in registry().offers("cro_problems").items()
        for scenario in (offer.scenarios if isinstance(offer, ProblemEntry) else ())
    }
    return {
        "problems": _summaries("cro_problems"),
        "algorithms": _summaries("cro_algorithms"),
        "scenarios": scenarios,
    }


def _build(kind: str, spec: str, options: Mapping[str, object], wanted: type[_Built]) -> _Built:
    name, written = parse_spec(spec)
    offers = registry().offers(f"cro_{kind}s")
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
    `"my_model.py:objective"` is a function or a problem in that file.
    """
    from pymoo.core.problem import Problem

    if names_script(name):
        return as_problem(name, **options)
    bare, _, written = name.partition(":")
    if bare.strip() not in registry().offers("cro_problems") and is_pymoo_problem(bare):
        name = f"pymoo:name={bare},{written}"
    return _build("problem", name, options, Problem)  # type: ignore[type-abstract]


def get_algorithm(name: str, /, **options: Any) -> "Algorithm":
    """Build a pymoo `Algorithm` by name, such as `"cro"` or `"ga:pop_size=50"`."""
    from pymoo.core.algorithm import Algorithm

    return _build("algorithm", name, options, Algorithm)


def as_problem(problem: "Problem | str | Callable[..., object]", **settings: Any) -> "Problem":
    """A problem from a name, a problem, or a function with the settings of `FunctionProblem`."""
    from pymoo.core.problem import Problem

    from cro_core.problems.functions import FunctionProblem

    given = {
        key: v
        for key, v in settings.items()
        if not (v is None or v is False or (isinstance(v, tuple) and not v))
    }
    found: object = problem
    if isinstance(problem, str) and names_script(problem):
        found, beside = load_script(problem)
        if isinstance(found, type) and issubclass(found, Problem):
            found = found()
        elif not isinstance(found, Problem):
            if given.keys() & {"bounds", "space"}:
                beside = {key: beside[key] for key in beside.keys() - {"bounds", "space"}}
            if not (given := beside | given).keys() & {"bounds", "space"}:
                raise InputError(
                    f"{problem} has no bounds. Pass --bounds, or set `bounds` or `space` there."
                )
    elif isinstance(problem, str):
        found = get_problem(problem)
    if isinstance(found, type) and issubclass(found, Problem):
        raise InputError(f"{found.__name__} is a class. Pass an instance of it.")
    if isinstance(found, Problem) or hasattr(found, "n_obj"):
        if given:
            raise InputError(
                f"{min(given)} is for plain functions. A pymoo problem states its own."
            )
        return found  # type: ignore[return-value]  # A wrapper may stand for one.
    if not callable(found):
        raise InputError(f"A problem is a function, a pymoo problem or a name; got {found!r:.200}.")
    return FunctionProblem(found, **given)


def as_algorithm(algorithm: "Algorithm | str") -> "Algorithm":
    return get_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
