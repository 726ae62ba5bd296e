"""An ordinary pymoo problem, with optional moves of its own."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from cro_core import Moves


class Partition(Problem):
    """`x[i]` is true if weight i is in the first team. Minimise the teams' difference."""

    def __init__(self, weights: np.ndarray) -> None:
        super().__init__(n_var=len(weights), n_eq_constr=1, xl=0, xu=1, vtype=bool)
        self.weights = np.asarray(weights)

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *args: Any, **kwargs: Any
    ) -> None:
        out["F"] = np.abs(2 * (x @ self.weights) - self.weights.sum())
        out["H"] = x.sum(axis=1) - self.n_var // 2

    def cro_repair(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Even out the teams' sizes. Every algorithm gets this."""
        while excess := x.sum() - self.n_var // 2:
            x[rng.choice(np.flatnonzero(x == (excess > 0)))] = excess < 0
        return x

    def cro_moves(self) -> Moves[np.ndarray]:
        """Moves that keep the sizes equal. The default CRO and annealing get these."""
        return Moves(mutation=trade)


def trade(x: np.ndarray, rng: Generator) -> np.ndarray:
    """Let two members change teams. `x` is a copy, and `rng` the only source of chance."""
    leaves, joins = rng.choice(np.flatnonzero(x)), rng.choice(np.flatnonzero(~x))
    x[leaves], x[joins] = False, True
    return x
