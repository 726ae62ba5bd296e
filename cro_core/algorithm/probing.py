"""Noise on the pymoo side: finding out about it, and reporting a mean."""

import math
import statistics
import warnings

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from cro_core.algorithm.search import read_individual
from cro_core.chemistry.moves import Point, same
from cro_core.chemistry.noise import NOISE_WARNING, Sample, differ
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.operators.coding import Coding
from cro_core.support.errors import CROWarning

# Values are judged after so many evaluations, or at this share of a shorter run if it has a few.
_JUDGED, _JUDGED_AT, _FEWEST_JUDGED = 300, 0.5, 12
_MOST_EXHAUSTED = 10**7  # Solutions, in a run with no budget.
_NUDGE = 1e-13  # Of a coordinate: enough to make another solution, and too little to change a value
_FELT = 1e-9  # by this share of a usual difference.


class Probe:
    """Finds out about noise, while hardly ever repeating a solution of a sound objective.

    With real variables, one evaluation goes to a solution a hair away from the best. Without, the
    sign is that all values differ and some are not whole. Only then is the best evaluated again.
    """

    def __init__(self, coding: Coding, progress: Progress, may_nudge: bool) -> None:
        self._reals, self._progress = coding.real_part() if may_nudge else None, progress
        self._values: list[float] = []
        self._doubted: Structure | None = None
        self._is_out = self._is_repeating = False
        # A space that the budget could exhaust has no evaluation to spare.
        self._is_done = coding.space.count <= min(progress.max_evaluations, _MOST_EXHAUSTED)

    def propose(self, best: Structure | None) -> Point | None:
        values = self._values
        is_due = len(values) >= (
            _FEWEST_JUDGED if self._progress.fraction >= _JUDGED_AT else _JUDGED
        )
        if self._is_done or not is_due or best is None or not math.isfinite(best.objective):
            return None
        self._doubted = doubted = self._doubted or best
        if self._reals and not self._is_repeating:
            self._is_out, place = True, self._reals.read(doubted.x)
            step = _NUDGE * np.where(place == 0, self._reals.span.clip(max=1), place)
            nearby = self._reals.write(doubted.x, np.array([place - step, place + step]))
            return next((x for x in nearby if not same(x, doubted.x)), doubted.x)
        is_odd = len(set(values)) == len(values) and any(value % 1 for value in values)
        self._is_done, self._is_out = True, self._is_repeating or is_odd
        return doubted.x if self._is_out else None

    def take(self, structures: list[Structure]) -> list[Structure]:
        """Its own solution is the first of a batch. Returns the others."""
        if not (self._is_out and self._doubted):
            if not self._is_done:
                self._values += [s.objective for s in structures if math.isfinite(s.objective)]
            return structures
        self._is_out, first, second = False, self._doubted.objective, structures[0].objective
        if self._is_done and differ(first, second):
            warnings.warn(NOISE_WARNING, CROWarning, stacklevel=2)
        elif not self._is_done:
            usual = statistics.median(abs(value - first) for value in self._values)
            self._is_repeating = differ(first, second) and abs(first - second) > _FELT * usual
            self._is_done = not self._is_repeating
        return structures[1:]


def mean_of(sample: Sample, problem: Problem) -> Structure:
    """One solution, with the means of its objective's and its constraints' values."""
    records = [own.record for own in sample.seen]
    with np.errstate(invalid="ignore", over="ignore"):
        means = {name: np.mean([getattr(own, name) for own in records], axis=0) for name in "FGH"}
    mean = Individual(records[0].config, X=records[0].X, **means)
    return read_individual(mean, problem.has_constraints())
