"""Judging the fronts of one problem's runs, against the best of them all.

Each objective is scaled so that this common front runs from 0 to 1. No true front is needed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import NDArray

from comparisons.execution.runs import Run

_REFERENCE = 1.1  # The usual one: just beyond the front's ends, so that they count.
# A solution that is better by a hair in one objective and far worse in the others would stretch
# the scale. So it counts as beaten if it gains less than this share of what it loses.
_LEAST_TRADE = 1e-3
MOST_OBJECTIVES = 31  # For which moocore gives a hypervolume.
_MOST_EXACT = 5  # Objectives. With more, a hypervolume is estimated.


class Indicators(NamedTuple):
    hypervolume: float  # 0 if nothing feasible was found.
    igd_plus: float  # Then infinite.


def _frame(rows: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    lowest, highest = rows.min(axis=0), rows.max(axis=0)
    return lowest, np.where(highest > lowest, highest - lowest, np.maximum(np.abs(lowest), 1.0))


def common_front(runs: Sequence[Run]) -> NDArray[np.float64]:
    """Of the runs that found anything feasible, of which there must be one."""
    rows = np.vstack([run.front for run in runs if run.front])
    while True:
        lowest, extent = _frame(rows)
        scaled = (rows - lowest) / extent
        is_kept = moocore.is_nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))
        if is_kept.all():
            return rows
        rows = rows[is_kept]


def judge(runs: Sequence[Run]) -> list[Indicators]:
    """NaN for a run that failed."""
    found = [
        Indicators(math.nan, math.nan) if run.error else Indicators(0.0, math.inf) for run in runs
    ]
    if not any(run.front for run in runs):
        return found
    lowest, extent = _frame(common := common_front(runs))
    measure = moocore.hypervolume if len(lowest) <= _MOST_EXACT else moocore.hv_approx
    for place, run in enumerate(runs):
        if run.front:
            own = (np.array(run.front) - lowest) / extent
            volume = measure(own, ref=np.full(len(lowest), _REFERENCE))
            distance = moocore.igd_plus(own, ref=(common - lowest) / extent)
            found[place] = Indicators(float(volume), float(distance))
    return found
