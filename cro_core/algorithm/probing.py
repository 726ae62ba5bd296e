"""Noise on the pymoo side: finding out about it, and reporting a mean."""

import math
import warnings
from collections import deque
from collections.abc import Sequence

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from cro_core.algorithm.search import read_individual
from cro_core.chemistry.noise import NOISE_WARNING, Sample, differ, looks_noisy
from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure
from cro_core.operators.coding import Coding
from cro_core.support.errors import CROWarning

_JUDGED = 300  # Recent solutions, which lie around the best.
_JUDGED_AT = 0.85  # The share of a run by which its steps are small enough to tell.


class Probe:
    """Late in a run, if the values look noisy, it has the best solution evaluated once more."""

    def __init__(self, coding: Coding, progress: Progress) -> None:
        self._coding, self._progress = coding, progress
        self._recent = deque[Structure](maxlen=_JUDGED)
        self._doubted: Structure | None = None
        # A space that the budget could exhaust has no evaluation to spare.
        self._is_done = coding.space.count <= progress.max_evaluations < math.inf

    def wants(self, best: Structure) -> bool:
        if self._is_done or self._progress.fraction < _JUDGED_AT:
            return False
        self._is_done = True
        others = [s for s in self._recent if s.objective > best.objective and not s.violation]
        judged = [best, *(own for own in others if math.isfinite(own.objective))]
        ties = sum(own.objective == best.objective for own in self._recent)
        if ties > 1 or not math.isfinite(best.objective):
            return False
        distances = None
        if self._coding.real_part():
            places = np.array([self._coding.space.encode(own.x) for own in judged], np.float64)
            spread = np.ptp(places, axis=0)
            distances = np.abs((places - places[0]) / np.where(spread > 0, spread, 1)).sum(axis=1)
        if looks_noisy(np.array([own.objective for own in judged]), distances):
            self._doubted = best
        return self._doubted is not None

    def take(self, structures: Sequence[Structure]) -> bool:
        """True if the batch was its own."""
        doubted, self._doubted = self._doubted, None
        if doubted is None:
            self._recent.extend(structures)
        elif differ(doubted.objective, structures[0].objective):
            warnings.warn(NOISE_WARNING, CROWarning, stacklevel=2)
        return doubted is not None


def mean_of(sample: Sample, problem: Problem) -> Structure:
    """One solution, with the means of its objective's and its constraints' values."""
    records = [own.record for own in sample.seen]
    with np.errstate(invalid="ignore", over="ignore"):
        means = {name: np.mean([getattr(own, name) for own in records], axis=0) for name in "FGH"}
    mean = Individual(records[0].config, X=records[0].X, **means)
    return read_individual(mean, problem.has_constraints())
