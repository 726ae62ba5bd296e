"""How far a run has come, for searches that cool on a schedule."""

import math
import time
from dataclasses import dataclass, field

# The first cycle of a run with no budget. A longer one cools better, and answers later.
_LEAST_CYCLE, _CYCLE_PER_VARIABLE = 2000, 300
_LAST_CYCLE = 4  # With fewer cycles' lengths left than this, the next one takes them all.

# A self-adjusting weight may change by this log-ratio over a cycle, within limits for one
# evaluation. Quicker finds its level sooner, and then swings about it.
_CHANGE_IN_A_CYCLE = 30
_LEAST_PACE, _MOST_PACE = 0.002, 0.1
_TICK = 1e-6  # Seconds. A coarse clock may show none at all.


@dataclass
class Progress:
    """A run's limits and what it has used.

    A run that may stop at any moment (`open_ended`) is scheduled in cycles, each twice as long
    as the last, so that it always has a recently cooled answer.
    """

    n_variables: int
    max_evaluations: float = math.inf
    planned_evaluations: float = math.inf  # Also counts a limit on generations.
    max_seconds: float = math.inf
    open_ended: bool = False
    evaluations: int = 0
    fraction: float = 0.0  # Of the present cycle.
    horizon: float = field(init=False)  # The present cycle's length in evaluations.
    _cycle_start: float = field(init=False, default=0)
    _started: float = field(init=False, default_factory=time.time)

    def __post_init__(self) -> None:
        usual = max(_LEAST_CYCLE, _CYCLE_PER_VARIABLE * self.n_variables)
        self.open_ended |= self.planned_evaluations == self.max_seconds == math.inf
        unplanned = self.open_ended or self.planned_evaluations == math.inf
        self.horizon = max(1, min(self.planned_evaluations, usual if unplanned else math.inf))

    @property
    def remaining(self) -> float:
        return self.max_evaluations - self.evaluations

    @property
    def pace(self) -> float:
        """The log-ratio by which a self-adjusting weight may change in one evaluation."""
        return min(max(_LEAST_PACE, _CHANGE_IN_A_CYCLE / self.horizon), _MOST_PACE)

    @property
    def is_timed(self) -> bool:
        return self.max_seconds < math.inf

    @property
    def room_in_time(self) -> float:
        """How many more evaluations the time limit allows, at the pace so far; at least 1."""
        if not self.is_timed:
            return math.inf
        spent = max(time.time() - self._started, _TICK)
        return max(1, math.ceil(self.evaluations * (self.max_seconds - spent) / spent))

    @property
    def out_of_time(self) -> bool:
        return self.is_timed and time.time() - self._started >= self.max_seconds

    def start_clock(self) -> None:
        self._started = time.time()

    def replan(self, new: "Progress") -> None:
        """Go on under the limits of `new`. A run that had ended starts another cycle."""
        if new.max_seconds != self.max_seconds:
            self.start_clock()
        self.max_evaluations, self.max_seconds = new.max_evaluations, new.max_seconds
        self.planned_evaluations = new.planned_evaluations
        self.open_ended = new.open_ended or (self.fraction == 1 and new.max_seconds == math.inf)
        if self.open_ended:
            self._cycle_start = self.evaluations
        left = self.planned_evaluations - self._cycle_start
        self.horizon = max(1, min(new.horizon, left))
        self.record(0)

    def record(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self.open_ended:
            if self.evaluations >= self._cycle_start + self.horizon:
                self._cycle_start = self.evaluations
                left = self.planned_evaluations - self.evaluations
                is_last = left < _LAST_CYCLE * self.horizon
                self.horizon = max(1, left if is_last else 2 * self.horizon)
            fraction = (self.evaluations - self._cycle_start) / self.horizon
        else:
            fraction = self.evaluations / self.planned_evaluations
            if self.is_timed:
                fraction = max(fraction, (time.time() - self._started) / self.max_seconds)
                self.horizon = max(1, self.evaluations / max(fraction, 1e-9))
        self.fraction = min(fraction, 1.0)
