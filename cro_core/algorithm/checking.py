"""A check that authors can run on their problem and its moves."""

import copy
import pickle
import warnings
from collections.abc import Callable

import cloudpickle
import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from cro_core.algorithm.running import solve
from cro_core.chemistry.moves import Operators, Point
from cro_core.operators.assembly import assemble
from cro_core.plugins.registry import as_problem
from cro_core.support.errors import InputError

_TRIALS = 20


def _outputs(operators: Operators, role: str, rng: Generator) -> list[Point]:
    x, other = (operators.repair(operators.sampling(rng), rng) for _ in range(2))
    if role == "decomposition":
        made = list(operators.decomposition(x, rng))
    elif role == "mutation":
        made = [operators.mutation(x, rng)]
    else:
        made = [x] if role == "sampling" else [getattr(operators, role)(x, other, rng)]
    return [operators.repair(solution, rng) for solution in made]


def _moves_stay_in_bounds(problem: Problem) -> None:
    space, operators = assemble(problem)
    rng = np.random.default_rng(0)
    for role in ("sampling", "mutation", "exchange", "crossover", "decomposition"):
        try:
            for _ in range(_TRIALS):
                for x in _outputs(operators, role, rng):
                    space.admit(x)
        except Exception as error:
            raise InputError(f"{role}, then repair: {error}") from error


def _values_repeat(problem: Problem) -> None:
    solutions = np.array(assemble(problem)[1].first_solutions(_TRIALS, np.random.default_rng(0)))
    first = problem.evaluate(solutions.copy(), return_values_of=["F"])
    again = problem.evaluate(solutions[::-1].copy(), return_values_of=["F"])[::-1]
    if not np.isfinite(first).any():
        raise InputError("no random solution has a finite value. Does _evaluate set out['F']?")
    if not np.allclose(first, again, rtol=1e-9, atol=0, equal_nan=True):
        raise InputError("the same solutions gave other values in another order")


def _seed_decides(problem: Problem) -> None:
    with warnings.catch_warnings(action="ignore"):  # Another check names noise.
        first, second = (solve(problem, evaluations=200, seed=1) for _ in range(2))
    if first.curve != second.curve or not np.array_equal(first.f, second.f, equal_nan=True):
        raise InputError("two runs with one seed differ. Draw only from the rng that is passed")


def _travels(problem: Problem) -> None:
    copy.deepcopy(problem)
    pickle.loads(cloudpickle.dumps(problem))


_CHECKS: dict[str, Callable[[Problem], None]] = {
    "Its moves give valid solutions": _moves_stay_in_bounds,
    "Its values repeat": _values_repeat,
    "A seed decides a run": _seed_decides,
    "It can be copied and sent to workers": _travels,
}


def check_problem(problem: Problem | str) -> list[str]:
    """Try a problem as searches and comparisons will use it, in about 500 evaluations.

    Returns the checks that passed, or raises an `InputError` that lists those that failed.
    """
    problem, failures = as_problem(problem), []
    for claim, check in _CHECKS.items():
        try:
            check(problem)
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            failures.append(f"- {claim}: no, {cause}")
    if failures:
        raise InputError("\n".join([f"Mend {type(problem).__name__}; it fails:", *failures]))
    return list(_CHECKS)
