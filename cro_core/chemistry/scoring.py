"""One finite number for any solution, whatever its objective and its constraints do."""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from cro_core.chemistry.reactions import Structure

LARGEST = 1e150  # Sums and products of scores must not overflow.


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
        self._samples: deque[Structure] = deque(maxlen=30)
        self._lowest, self._highest, self._most_violated = math.inf, -math.inf, 0.0

    def __call__(self, structure: Structure) -> float:
        if _is_defined(structure):
            return structure.objective + self._weight * structure.violation
        return self._plateau()

    def _plateau(self) -> float:
        if self._lowest == math.inf:
            return 0.0
        top = self._highest + self._weight * self._most_violated
        return top + (2 * (top - self._lowest) or abs(top) or 1.0)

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
        Relaxing fades out, so that a run ends on the feasible side. `pace` is a log-ratio.
        """
        if self._fitted:
            step = pace if min(current, key=self).violation else -pace * max(0.0, 0.7 - progress)
            weight = self._weight * math.exp(step)
            self._weight = min(max(weight, 1e-6 * self._fitted), 1e12 * self._fitted)


class UphillSteps:
    """The most recent amounts by which a neighbour was worse than its origin."""

    def __init__(self) -> None:
        self._steps: list[float] = []

    def add(self, before: float, after: float) -> None:
        if after - before > 1e-13 * max(abs(before), abs(after)):  # Less is rounding error.
            self._steps.append(after - before)
            if len(self._steps) > 16_000:
                del self._steps[:8000]

    def latest(self, count: int) -> list[float]:
        return self._steps[-count:]
