"""How far a run has come, for searches that cool on a schedule."""

import math
import time
from dataclasses import dataclass, field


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
        usual = max(2000, 300 * self.n_variables)
        self.open_ended |= self.planned_evaluations == self.max_seconds == math.inf
        unplanned = self.open_ended or self.planned_evaluations == math.inf
        self.horizon = max(1, min(self.planned_evaluations, usual if unplanned else math.inf))

    @property
    def remaining(self) -> float:
        return self.max_evaluations - self.evaluations

    @property
    def pace(self) -> float:
        """The log-ratio by which a self-adjusting weight may change in one evaluation."""
        return min(max(0.002, 30 / self.horizon), 0.1)

    @property
    def out_of_time(self) -> bool:
        return self.max_seconds < math.inf and time.time() - self._started >= self.max_seconds

    def start_clock(self) -> None:
        self._started = time.time()

    def record(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self.open_ended:
            if self.evaluations >= self._cycle_start + self.horizon:
                self._cycle_start = self.evaluations
                left = self.planned_evaluations - self.evaluations
                self.horizon = max(1, left if left < 4 * self.horizon else 2 * self.horizon)
            fraction = (self.evaluations - self._cycle_start) / self.horizon
        else:
            fraction = self.evaluations / self.planned_evaluations
            if self.max_seconds < math.inf:
                fraction = max(fraction, (time.time() - self._started) / self.max_seconds)
                self.horizon = max(1, self.evaluations / max(fraction, 1e-9))
        self.fraction = min(fraction, 1.0)
