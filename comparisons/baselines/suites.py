"""The functions of the BBOB and PBO suites, from ioh."""

import math
from functools import cached_property

import numpy as np
from pymoo.core.problem import Problem

from cro_core import InputError
from cro_core.support import require_extra, require_integer

SUITES = {"bbob": 24, "pbo": 25}  # How many functions each has.


class SuiteFunction(Problem):
    """PBO's functions are maximised, so here their values are negated.

    Attributes:
        optimum: The least value; None if it is not known.
    """

    def __init__(self, suite: str, function: int, n_var: int, instance: int) -> None:
        options = {"function": function, "instance": instance, "n_var": n_var}
        self._key = [require_integer(name, value, at_least=1) for name, value in options.items()]
        self.suite, self._sign = suite, 1 if suite == "bbob" else -1
        if function > SUITES[suite]:
            raise InputError(f"{suite} has the functions 1 to {SUITES[suite]}; got {function}.")
        self.optimum = self._least()
        low, high, vtype = (-5, 5, float) if suite == "bbob" else (0, 1, bool)
        super().__init__(n_var=n_var, xl=low, xu=high, vtype=vtype)

    def _least(self) -> float | None:
        """ioh misstates some optima of PBO, so those count only if they can be checked."""
        stated = self._function.optimum  # type: ignore[attr-defined]
        is_true = self.suite == "bbob" or math.isclose(self._function(stated.x), stated.y)  # type: ignore[operator]
        return float(self._sign * stated.y) if is_true and math.isfinite(stated.y) else None

    @cached_property
    def _function(self) -> object:
        ioh = require_extra("ioh", "ioh", f"The suite {self.suite}")
        try:
            return ioh.get_problem(*self._key, getattr(ioh.ProblemClass, self.suite.upper()))
        except ValueError as error:
            raise InputError(
                f"{self.suite}, function {self._key[0]}: {error} Change n_var."
            ) from None

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object
    ) -> None:
        rows = x.astype(float) if self.suite == "bbob" else np.rint(x.astype(float)).astype(int)
        out["F"] = self._sign * np.array(list(map(self._function, rows.tolist())))  # type: ignore[call-overload]

    def cro_fingerprint(self) -> tuple[str, list[int]]:
        return self.suite, self._key

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_function"}
