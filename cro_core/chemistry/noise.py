"""Values that do not repeat: telling that, and averaging them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cro_core.chemistry.reactions import Structure

_ROUNDING = 1e-7  # Two values that differ by a greater share of their size are not the same.
# The last evaluations of a run measure its answer: this share of them, within these limits.
_MEASURING_SHARE, _FEWEST_MEASURES, _MOST_MEASURES = 0.04, 5, 100

NOISE_WARNING = (
    "The same solution gave two different values, so they are noisy, and the best one seen "
    "is partly luck. Pass noisy=True (--noisy) for an honest estimate."
)


def differ(value: float, other: float) -> bool:
    return math.isfinite(value - other) and not math.isclose(value, other, rel_tol=_ROUNDING)


def count_measures(budget: float) -> int:
    """How many evaluations of a noisy run are kept for measuring its answer."""
    wanted = min(max(_MEASURING_SHARE * budget, _FEWEST_MEASURES), _MOST_MEASURES)
    return int(min(wanted, budget // 2))


@dataclass(eq=False)
class Sample:
    """All the evaluations of one solution."""

    seen: list[Structure] = field(default_factory=list)

    @property
    def mean(self) -> float:
        return sum(own.objective for own in self.seen) / len(self.seen)

    @property
    def error(self) -> float:
        """The mean's standard error; NaN if there is no telling."""
        values = [own.objective for own in self.seen]
        is_known = len(values) > 1 and math.isfinite(self.mean)
        return float(np.std(values, ddof=1) / math.sqrt(len(values))) if is_known else math.nan

    @property
    def rank(self) -> tuple[bool, float, float]:
        violation = sum(own.violation for own in self.seen) / len(self.seen)
        return Structure(self.seen[0].x, self.mean, violation).rank


def best_of(samples: Sequence[Sample], count: int) -> list[Sample]:
    return sorted(samples, key=lambda sample: sample.rank)[:count]
