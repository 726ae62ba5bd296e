"""A problem's moves as pymoo operators, so that pymoo's own algorithms can use them."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from cro_core.chemistry.moves import Operators
from cro_core.operators.assembly import assemble
from cro_core.support.errors import InputError


class _Sampling(Sampling):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(self, problem: Any, count: int, *, random_state: Generator, **_: Any) -> Any:
        return np.array(self._operators.first_solutions(count, random_state))


class _Crossover(Crossover):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=0.5)
        self._operators = operators

    def _do(self, problem: Any, parents: Any, *, random_state: Generator, **_: Any) -> Any:
        cross, repair, rng = self._operators.crossover, self._operators.repair, random_state
        return np.array(
            [[repair(cross(x, other, rng), rng) for x, other in zip(*parents, strict=True)]]
        )


class _Mutation(Mutation):  # type: ignore[misc]
    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self._operators = operators

    def _do(self, problem: Any, solutions: Any, *, random_state: Generator, **_: Any) -> Any:
        mutate, repair, rng = self._operators.mutation, self._operators.repair, random_state
        return np.array([repair(mutate(x, rng), rng) for x in solutions])


def pymoo_operators(problem: Any) -> dict[str, Any]:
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
