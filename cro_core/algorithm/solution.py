"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cro_core.algorithm.journal import Entry, as_table
from cro_core.chemistry.statistics import Statistics
from cro_core.support.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


@dataclass(frozen=True)
class Solution:
    """The best solution of a run, in the terms and the sign of its problem.

    With several objectives it is a front: every solution evaluated that no other beats, sorted by
    the first objective. `x` and `f` then have a row for each, or `x` a dictionary for each.

    Attributes:
        x: Its variables: an array, or a dictionary if they are named.
        f: Its objective value. If values are noisy, the mean of evaluations made after choosing it.
        feasible: Whether it keeps the constraints.
        evaluations: How many solutions the run evaluated, in earlier attempts too.
        seconds: How long the run took.
        interrupted: Whether Ctrl-C ended it early.
        curve: (evaluations, value) at each new best feasible value; empty for a front.
        statistics: What each reaction did, if the algorithm was a CRO.
        proven: Whether every solution was tried.
        error: The standard error of `f`, if values were declared noisy.
        message: Why the run ended, and what else should be known of it.
    """

    x: Any
    f: "float | np.ndarray"
    feasible: bool
    evaluations: int
    seconds: float
    interrupted: bool = False
    proven: bool = False
    curve: list[tuple[int, float]] = field(default_factory=list, repr=False)
    statistics: Statistics | None = field(default=None, repr=False)
    error: float | None = None
    message: str = ""
    _entries: list[Entry] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def history(self) -> "pd.DataFrame":
        """By evaluation: the variables, `f`, `feasible`, `seconds`, `error` and constraints."""
        if self._entries is None:
            raise InputError("A pymoo problem has a history only with out=. Pass a folder.")
        return as_table(self._entries)
