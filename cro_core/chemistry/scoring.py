"""One finite number for any solution, whatever its objective and its constraints do."""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from cro_core.chemistry.progress import Progress
from cro_core.chemistry.reactions import Structure

LARGEST = 1e150  # Sums and products of scores must not overflow.

_FITTING_SAMPLES = 30  # Solutions behind the first penalty: enough for a median, and all recent.
_PLATEAU_RANGES = 2  # How far the plateau lies above all scores, in their range: out of reach.
_RELAXED_UNTIL = 0.7  # A share of the run. Later crosses more boundaries, and may end infeasible.
# Multiples of the first penalty. Beyond them, one term of a score would be lost in the other.
_LEAST_PENALTY, _MOST_PENALTY = 1e-6, 1e12

_ROUNDING = 1e-13  # A step under this share of the score is rounding error.
# A low quantile rests on this many steps below it. More are steadier, but lag behind the search;
# so the window also stays within a floor plus a tenth of the run.
_STEPS_BELOW_QUANTILE = 20
_LEAST_WINDOW, _WINDOWS_IN_A_RUN = 30, 10
_STEPS_KEPT = 8000  # The widest window at the default quantiles fits in this.
# A scale is refitted whenever the run has grown by a tenth, and at least this often. Refitting
# sooner follows the search more closely, and costs a pass over the window each time.
_REFITS_PER_RUN_SO_FAR, _MOST_EVALUATIONS_UNFITTED = 10, 200


def _is_defined(structure: Structure) -> bool:
    return abs(structure.objective) < LARGEST and structure.violation < LARGEST


def _spread(values: Sequence[float]) -> float:
    """A typical distance from the middle, or 0 if all are equal."""
    middle = statistics.median(values)
    distances = [abs(value - middle) for value in values if value != middle]
    return statistics.median(distances) if distances else 0.0


class Scorer:
    """The objective plus a self-adjusting penalty for violated constraints.

    Solutions with an infinite or NaN value lie on a plateau above all others, so a search that
    starts there wanders until it finds a way down, and none climbs back. Shifting or scaling
    the objective shifts or scales every score alike.
    """

    def __init__(self) -> None:
        self._weight = 0.0
        self._fitted = 0.0  # The first weight, once the solutions seen allow fitting one.
        self._samples: deque[Structure] = deque(maxlen=_FITTING_SAMPLES)
        self._lowest, self._highest, self._most_violated = math.inf, -math.inf, 0.0

    def __call__(self, structure: Structure) -> float:
        if _is_defined(structure):
            return structure.objective + self._weight * structure.violation
        return self._plateau()

    def _plateau(self) -> float:
        if self._lowest == math.inf:
            return 0.0
        top = self._highest + self._weight * self._most_violated
        return top + (_PLATEAU_RANGES * (top - self._lowest) or abs(top) or 1.0)

    @property
    def state(self) -> tuple[float, float]:
        """Changes whenever some solution's score does."""
        return self._weight, self._plateau()

    def observe(self, structures: Sequence[Structure]) -> None:
        """Learn the ranges of objective and violation. Call it before scoring new solutions."""
        for structure in filter(_is_defined, structures):
            self._lowest = min(self._lowest, structure.objective)
            self._highest = max(self._highest, structure.objective)
            self._most_violated = max(self._most_violated, structure.violation)
            if not self._fitted:
                self._samples.append(structure)
        violated = [] if self._fitted else [s.violation for s in self._samples if s.violation]
        if violated:
            spread = _spread([sample.objective for sample in self._samples])
            self._fitted = spread / statistics.median(violated)
            self._weight = self._fitted or 1.0

    def adapt(self, current: Sequence[Structure], progress: float, pace: float) -> None:
        """Raise the penalty while the leading solution is infeasible, else relax it.

        Constrained optima lie on the boundary, which a mild penalty lets the search cross.
        Relaxing fades out, so that a run ends on the feasible side. `progress` is the share of
        the run that is done, and `pace` the log-ratio by which the penalty may change.
        """
        if self._fitted:
            relaxing = max(0.0, _RELAXED_UNTIL - progress)
            step = pace if min(current, key=self).violation else -pace * relaxing
            weight = self._weight * math.exp(step)
            self._weight = min(
                max(weight, _LEAST_PENALTY * self._fitted), _MOST_PENALTY * self._fitted
            )


class UphillSteps:
    """The most recent amounts by which a neighbour was worse than its origin.

    They tell a search how far it may climb, whatever the objective's units.
    """

    def __init__(self) -> None:
        self._steps: list[float] = []
        self._due_at = 0

    def add(self, before: float, after: float) -> None:
        """Note the scores of a solution and of its neighbour."""
        if after - before > _ROUNDING * max(abs(before), abs(after)):
            self._steps.append(after - before)
            if len(self._steps) > 2 * _STEPS_KEPT:
                del self._steps[:_STEPS_KEPT]

    def is_due(self, progress: Progress) -> bool:
        """Whether enough has happened since the last call of `latest` to fit a scale again."""
        return progress.evaluations >= self._due_at

    def latest(self, quantile: float, progress: Progress) -> list[float]:
        """As many recent steps as it takes to judge this low quantile of them."""
        wait = min(_MOST_EVALUATIONS_UNFITTED, progress.evaluations // _REFITS_PER_RUN_SO_FAR)
        self._due_at = progress.evaluations + wait
        widest = _LEAST_WINDOW + progress.horizon / _WINDOWS_IN_A_RUN
        return self._steps[-int(min(_STEPS_BELOW_QUANTILE / quantile, widest)) :]
