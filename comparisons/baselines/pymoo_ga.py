"""pymoo's genetic algorithms, with the operators its manual uses for each kind of variable."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import mixed, variable
from pymoo.core.operator import Operator
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd

from cro_core import Choice, HasRepair, InputError, Integer, Real
from cro_core.algorithm import require_single_objective
from cro_core.operators import detect_space
from cro_core.support import require_integer


class _ProblemRepair(Repair):
    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__()
        self._rng = rng

    def _do(  # type: ignore[override]
        self, problem: HasRepair, solutions: np.ndarray, **options: Any
    ) -> np.ndarray:
        return np.array([problem.cro_repair(x.copy(), self._rng) for x in solutions])


def _operators(kind: str) -> dict[str, Any]:
    if kind == "real":
        return {}
    chosen: tuple[Operator, Operator, Operator]
    if kind == "binary":
        chosen = rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    elif kind == "permutation":
        chosen = rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    else:
        rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        chosen = rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)
    return dict(zip(("sampling", "crossover", "mutation"), chosen, strict=True))


def _is_bounded(problem: Problem) -> bool:
    if named := getattr(problem, "vars", None):
        numbers = (
            own for own in named.values() if isinstance(own, variable.Real | variable.Integer)
        )
        bounds = [end for own in numbers for end in own.bounds]
    else:
        bounds = [problem.xl, problem.xu]
    return all(end is not None and np.isfinite(np.asarray(end, np.float64)).all() for end in bounds)


class _Fitted(GeneticAlgorithm):
    """It picks its operators once it sees the problem, and uses its repair."""

    random_state: np.random.Generator  # pymoo fills it in before `_setup`.
    _name: str
    _model: Callable[..., GeneticAlgorithm]

    def __init__(self, pop_size: int = 100, variables: str | None = None) -> None:
        super().__init__(pop_size=require_integer("pop_size", pop_size, at_least=2))
        self.variables = variables

    def cro_fingerprint(self) -> tuple[type, int | None, str | None]:
        return type(self), self.pop_size, self.variables

    def _setup(self, problem: Problem, **options: Any) -> None:
        if isinstance(self, GA):
            require_single_objective(problem, self._name)
        elif problem.n_obj == 1:
            raise InputError(f"{self._name} is for several objectives. For one, use pymoo-ga.")
        kind = detect_space(problem, self.variables).kind
        if kind in ("real", "integer", "mixed") and not _is_bounded(problem):
            raise InputError(f"{self._name} needs bounds on every variable. Set xl and xu.")
        repair = _ProblemRepair(self.random_state) if isinstance(problem, HasRepair) else None
        model: GeneticAlgorithm
        if kind == "mixed":
            duplicates = mixed.MixedVariableDuplicateElimination()
            mating = mixed.MixedVariableMating(eliminate_duplicates=duplicates, repair=repair)
            for own in (Real, Integer, Choice):  # pymoo looks operators up by the exact type.
                for operators in (mating.crossover, mating.mutation):
                    operators[own] = operators[own.__base__]
            model = mixed.MixedVariableGA(self.pop_size, mating=mating, repair=repair)
        else:
            model = self._model(self.pop_size, repair=repair, **_operators(kind))
        self.initialization, self.mating = model.initialization, model.mating


class PymooGA(_Fitted, GA):
    """pymoo's `GA`."""

    _name, _model = "pymoo-ga", GA


class PymooNSGA2(_Fitted, NSGA2):
    """pymoo's `NSGA2`."""

    _name, _model = "nsga2", NSGA2


class PymooSMS(_Fitted, SMSEMOA):
    """pymoo's `SMSEMOA`."""

    _name, _model = "sms-emoa", SMSEMOA
