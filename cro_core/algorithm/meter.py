"""Holding any pymoo algorithm to a budget, and keeping its best."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from cro_core.algorithm.search import read_individual
from cro_core.algorithm.source import Source
from cro_core.chemistry.dominance import Archive
from cro_core.chemistry.moves import duplicate
from cro_core.chemistry.noise import NOISE_WARNING, differ
from cro_core.chemistry.reactions import Structure
from cro_core.support.errors import CROWarning

_WATCHED = 2000  # The first solutions and each new best, in case they come again with other values.


class BudgetSpentError(Exception):
    """Leaves an algorithm that would go on evaluating."""


class Meter(Evaluator):
    """Around the algorithm's own evaluator: it cuts the last batch to the budget.

    With `is_direct`, that evaluator meets the problem itself, and else the source.
    """

    def __init__(self, own: Evaluator, source: Source, is_direct: bool, is_noisy: bool) -> None:
        super().__init__()
        self._own, self.source, self._is_direct = own, source, is_direct
        self.budget, self.count = math.inf, 0
        self.best: Structure | None = None
        self.archive = Archive()  # If there are several objectives.
        self.curve: list[tuple[int, float]] = []
        self._watched: dict[bytes, float] | None = None if is_noisy else {}

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        # An algorithm's history holds copies of it, each with its count. Workers have no copies.
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _watch(self, found: Structure, is_best: bool) -> None:
        if self._watched is None or found.violation == math.inf:
            return
        x = found.x
        if isinstance(x, np.ndarray) and not x.dtype.hasobject:
            key = x.tobytes()
        elif isinstance(x, dict) and all(
            isinstance(v, str | float | int | None) for v in x.values()
        ):
            key = repr(x).encode()
        else:
            return
        if key in self._watched and differ(self._watched[key], found.objective):
            self._watched = None
            warnings.warn(NOISE_WARNING, CROWarning, stacklevel=2)
        elif is_best or len(self._watched) < _WATCHED:
            self._watched[key] = found.objective

    def record(self, individuals: Iterable[Individual], is_paid: bool = True) -> None:
        constrained = self.source.has_constraints()
        for individual in individuals:
            self.count += is_paid
            found = read_individual(individual, constrained)
            if individual.data.get("has_failed"):
                found.objective, found.violation = math.nan, math.inf
            if found.objectives:
                self.archive.add([replace(found, x=duplicate(found.x), record=None)])
            if is_best := self.best is None or found.rank < self.best.rank:
                self.best = Structure(duplicate(found.x), found.objective, found.violation)
                if found.violation == 0 and not (math.isnan(found.objective) or found.objectives):
                    self.curve.append((self.count, found.objective))
            if is_paid:
                self._watch(found, is_best)

    def eval(  # type: ignore[override]
        self, problem: Problem, pop: Population | Individual, **options: Any
    ) -> Population | Individual:
        every = Population([pop]) if isinstance(pop, Individual) else pop
        own, skips = self._own, options.get("skip_already_evaluated")
        skips = own.skip_already_evaluated if skips is None else skips
        wanted = set(options.get("evaluate_values_of") or own.evaluate_values_of)
        is_new = [not (skips and wanted <= one.evaluated) for one in every]
        new, room = [k for k, fresh in enumerate(is_new) if fresh], self.budget - self.count
        allowed = every if len(new) <= room else every[: new[int(room)]]
        self.record((one for one, fresh in zip(every, is_new, strict=True) if not fresh), False)
        paid = [every[k] for k in new if k < len(allowed)]
        is_direct = self._is_direct or not self.source.stands_for(problem)
        try:
            if not is_direct and type(own) is Evaluator and own.callback is None:
                self.source.fill(paid)
            elif len(allowed):
                own.eval(problem if is_direct else self.source, allowed, **options)  # type: ignore[arg-type]
        except BaseException:
            self.record(self.source.take_unfinished())
            raise
        self.record(one for one in paid if len(one.F))
        self.n_eval += len(paid) * options.get("count_evals", True)
        if len(allowed) < len(every):
            raise BudgetSpentError
        return pop
