"""The variables of a named space. They are pymoo's own kinds, so its problems take them too."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real as Number

import numpy as np
from numpy.random import Generator
from pymoo.core import variable

from cro_core.support.errors import InputError
from cro_core.support.validation import require_flag


def read_range(low: object, high: object, name: str) -> tuple[float, float]:
    """None stands for no bound."""
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if not (isinstance(low, Number) and isinstance(high, Number)):
        raise InputError(f"{name} needs two numbers as its bounds; got {low!r} and {high!r}.")
    if not (float(low) <= float(high) and float(low) < math.inf and float(high) > -math.inf):
        raise InputError(f"{name} needs its lower bound first; got {low!r} and {high!r}.")
    return float(low), float(high)


def _read_log(log: bool, low: float, high: float, name: str) -> bool:
    if require_flag("log", log) and not 0 < low <= high < math.inf:
        raise InputError(
            f"{name} with log=True needs finite bounds above 0; got {low:g} and {high:g}."
        )
    return bool(log)


def _log_uniform(low: float, high: float, count: int, rng: Generator) -> np.ndarray:
    return np.exp(rng.uniform(math.log(low), math.log(high), count)).clip(low, high)


class Real(variable.Real):
    """A number from `low` to `high`.

    Attributes:
        log: Whether each factor of ten is searched alike.
    """

    def __init__(self, low: float | None, high: float | None, *, log: bool = False) -> None:
        bounds = read_range(low, high, "Real")
        super().__init__(bounds=bounds)
        self.log = _read_log(log, *bounds, "Real")

    def _sample(self, n: int, random_state: Generator) -> np.ndarray:  # type: ignore[override]
        if self.log:
            return _log_uniform(*self.bounds, n, random_state)  # type: ignore[arg-type]
        return super()._sample(n, random_state)


class Integer(variable.Integer):
    """A whole number from `low` to `high`, both included.

    Attributes:
        log: Whether each factor of ten is searched alike.
    """

    def __init__(self, low: float | None, high: float | None, *, log: bool = False) -> None:
        low, high = read_range(low, high, "Integer")
        low = low if math.isinf(low) else math.ceil(low)
        high = high if math.isinf(high) else math.floor(high)
        if low > high:
            raise InputError("Integer has no whole number within its bounds. Widen them.")
        super().__init__(bounds=(low, high))
        self.log = _read_log(log, low, high, "Integer")

    def _sample(self, n: int, random_state: Generator) -> np.ndarray:  # type: ignore[override]
        if self.log:
            return np.rint(_log_uniform(*self.bounds, n, random_state)).astype(np.int64)  # type: ignore[arg-type]
        return super()._sample(n, random_state)


class Choice(variable.Choice):
    """One of some options, which have no order and may be any objects."""

    def __init__(self, options: Iterable[object]) -> None:
        if isinstance(options, str | Mapping) or not isinstance(options, Iterable):
            raise InputError(f"Choice needs a list of options; got {options!r}.")
        # The order of a set differs between processes, and a seed must decide a run.
        listed = (
            sorted(options, key=repr) if isinstance(options, set | frozenset) else list(options)
        )
        if not listed:
            raise InputError("Choice needs at least one option.")
        super().__init__(options=listed)  # type: ignore[arg-type]

    def _sample(self, n: int, random_state: Generator) -> np.ndarray:  # type: ignore[override]
        options: np.ndarray = np.fromiter(self.options, np.dtype(object))  # type: ignore[arg-type]
        return np.asarray(options[random_state.integers(len(options), size=n)])


def read_variable(given: object, name: str) -> variable.Variable:
    """A variable, or a pair of bounds for a real one."""
    if isinstance(given, variable.Variable):
        return given
    if isinstance(given, tuple) and len(given) == 2:
        return Real(*read_range(*given, name))
    raise InputError(
        f"{name} must be Real(low, high), Integer(low, high) or Choice([...]); got {given!r}."
    )
