"""Constraints as functions, in our form or in any of SciPy's."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cro_core.support.errors import InputError

# Also a dictionary, a LinearConstraint or a NonlinearConstraint of SciPy's, or a list of any.
Constraints: TypeAlias = Callable[..., ArrayLike] | Iterable[object] | object

_EQUAL_WITHIN = 1e-4  # As in pymoo.


@dataclass(frozen=True)
class Constraint:
    """It holds if all that the function returns lies within the bounds."""

    function: Callable[..., ArrayLike]
    low: ArrayLike = -math.inf
    high: ArrayLike = 0.0
    arguments: tuple[object, ...] = ()

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than a function that must be at most 0."""
        return bool(np.all(np.equal(self.low, -math.inf)) and not np.any(self.high))

    def __call__(self, x: object) -> float:
        """Above 0 by as much as it is broken."""
        returned = self.function(x, *self.arguments)
        values = np.asarray(returned)
        if values.dtype.kind not in "iuf":
            raise InputError(
                "A constraint must return numbers that are at most 0 where it holds, such as "
                f"x[0] - 1 for x[0] <= 1; got {returned!r}."
            )
        with np.errstate(invalid="ignore"):
            excess = np.fmax(np.subtract(self.low, values), np.subtract(values, self.high))
        excess = np.ravel(excess - _EQUAL_WITHIN * np.equal(self.low, self.high))
        worst = excess.max(initial=-math.inf)
        return float(excess.clip(min=0).sum() if worst > 0 else max(worst, -1e300))


def _read(given: Any) -> Constraint:
    if isinstance(given, Mapping) and given.get("type") in ("eq", "ineq") and "fun" in given:
        high = 0.0 if given["type"] == "eq" else math.inf
        return Constraint(given["fun"], 0.0, high, tuple(given.get("args", ())))
    if hasattr(given, "lb") and hasattr(given, "A"):
        return Constraint(functools.partial(operator.matmul, given.A), given.lb, given.ub)
    if hasattr(given, "lb") and hasattr(given, "fun"):
        return Constraint(given.fun, given.lb, given.ub)
    if not callable(given):
        raise InputError(f"A constraint must be a function, or one of SciPy's; got {given!r}.")
    return Constraint(given)


def read_constraints(given: Constraints) -> tuple[Constraint, ...]:
    several = given if isinstance(given, list | tuple) else () if given is None else [given]
    return tuple(map(_read, several))
