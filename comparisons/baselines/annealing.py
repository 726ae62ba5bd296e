"""Simulated annealing, with the same moves as the default CRO."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq

from cro_core.algorithm import Point, Scorer, Search, Structure, UphillSteps
from cro_core.operators import assemble
from cro_core.support import require_flag, require_number


def fit_temperature(steps: Sequence[float], acceptance: float) -> float:
    """The temperature at which this share of the uphill `steps` would be accepted."""
    least = min(steps)
    sizes = np.array(steps) / least

    def excess(log_temperature: float) -> float:
        return float(np.exp(-sizes / math.exp(log_temperature)).mean()) - acceptance

    even = -math.log(-math.log(acceptance))  # The answer if all steps were the least.
    return least * math.exp(brentq(excess, even - 1, even + math.log(sizes.max()) + 1, xtol=1e-3))


class Annealing(Search):
    """One Metropolis chain, whose temperature is refitted to the steps that it meets.

    The share of uphill steps accepted falls geometrically from `first_acceptance` to
    `last_acceptance`, so no scale needs to be known.
    """

    def __init__(
        self,
        *,
        first_acceptance: float = 0.1,
        last_acceptance: float = 0.001,
        problem_moves: bool = True,
        variables: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(
            options, ["first_acceptance", "last_acceptance", "problem_moves", "variables"]
        )
        self.first_acceptance = require_number(
            "first_acceptance", first_acceptance, above=0, below=1
        )
        self.last_acceptance = require_number("last_acceptance", last_acceptance, above=0, below=1)
        self.problem_moves = require_flag("problem_moves", problem_moves)
        self.variables = variables
        self._current: list[Structure] = []
        self._score, self._uphill = Scorer(), UphillSteps()
        self._temperature = 0.0

    def _prepare(self) -> None:
        chosen = {"variables": self.variables}
        _, self._operators = assemble(self.problem, chosen, problem_moves=self.problem_moves)

    def _propose(self) -> list[Point]:
        operators, rng = self._operators, self.random_state
        if not self._current:
            return operators.first_solutions(2, rng)
        return [operators.repair(operators.mutation(self._current[0].x, rng), rng)]

    def _refit(self) -> None:
        progress, first = self.progress, self.first_acceptance
        acceptance = first * (self.last_acceptance / first) ** progress.fraction
        if steps := self._uphill.latest(acceptance, progress):
            self._temperature = fit_temperature(steps, acceptance)

    def _accept(self, structures: list[Structure]) -> None:
        for own in structures:
            self._operators.teach(own.x, own.objective, own.violation)
        self._score.observe(structures)
        if not self._current:
            self._current = [min(structures, key=self._score)]
            return
        if self._uphill.is_due(self.progress):
            self._refit()
        self._score.adapt(self._current, self.progress.fraction, self.progress.pace)
        before, after = self._score(self._current[0]), self._score(structures[0])
        self._uphill.add(before, after)
        if after - before <= self._temperature * self.random_state.standard_exponential():
            self._current = structures

    def _end_generation(self) -> Sequence[Structure]:
        return self._current
