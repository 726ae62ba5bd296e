"""A problem's moves as pymoo operators, so that pymoo's own algorithms can use them."""

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.operator import Operator
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from cro_core.chemistry.moves import Operators
from cro_core.operators.assembly import assemble
from cro_core.support.errors import InputError

_CROSSED_SHARE = 0.5  # The other children are plain neighbours, which refine what is found.


class _Sampling(Sampling):
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(  # type: ignore[override]
        self, problem: Problem, count: int, *, random_state: Generator, **_: object
    ) -> np.ndarray:
        return np.array(self._operators.first_solutions(count, random_state))


class _Crossover(Crossover):
    def __init__(self, operators: Operators) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=_CROSSED_SHARE)
        self._operators = operators

    def _do(  # type: ignore[override]
        self, problem: Problem, parents: np.ndarray, *, random_state: Generator, **_: object
    ) -> np.ndarray:
        cross, repair, rng = self._operators.crossover, self._operators.repair, random_state
        return np.array(
            [[repair(cross(x, other, rng), rng) for x, other in zip(*parents, strict=True)]]
        )


class _Mutation(Mutation):
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(  # type: ignore[override]
        self, problem: Problem, solutions: np.ndarray, *, random_state: Generator, **_: object
    ) -> np.ndarray:
        mutate, repair, rng = self._operators.mutation, self._operators.repair, random_state
        return np.array([repair(mutate(x, rng), rng) for x in solutions])


def pymoo_operators(problem: Problem) -> dict[str, Operator]:
    """`sampling`, `crossover` and `mutation` for pymoo's genetic algorithms, repair included.

    Use it as `NSGA2(**pymoo_operators(problem))`.
    """
    space, operators = assemble(problem)
    if space.kind == "mixed":
        raise InputError("For mixed variables, use pymoo's own MixedVariableGA.")
    return {
        "sampling": _Sampling(operators),
        "crossover": _Crossover(operators),
        "mutation": _Mutation(operators),
    }
