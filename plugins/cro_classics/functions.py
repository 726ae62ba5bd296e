"""Continuous test functions, as pymoo defines them."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

from cro_core.support import require_integer


class Shifted(Problem):
    """A function moved within its bounds, so that favouring the centre gains nothing."""

    def __init__(self, function: Problem, seed: int) -> None:
        super().__init__(n_var=function.n_var, xl=function.xl, xu=function.xu, vtype=float)
        self.function = function
        shares = np.random.default_rng(seed).uniform(-0.2, 0.2, function.n_var)
        self.offset = shares * (function.xu - function.xl)

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *args: Any, **kwargs: Any
    ) -> None:
        out["F"] = self.function.evaluate(x - self.offset)


def make_function(name: str, n_var: int, shift: int | None) -> Problem:
    least = 2 if name == "rosenbrock" else 1
    function: Problem = get_problem(name, n_var=require_integer("n_var", n_var, at_least=least))
    return (
        function
        if shift is None
        else Shifted(function, require_integer("shift", shift, at_least=0))
    )
