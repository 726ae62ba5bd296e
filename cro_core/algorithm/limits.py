"""What a pymoo termination says about a run's length."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from cro_core.chemistry.progress import Progress
from cro_core.support.errors import InputError

# Convergence criteria count generations, and pymoo's defaults suppose about this many
# evaluations in each. So a generation here is several small batches.
GENERATION = 100


class RunLimits(NamedTuple):
    evaluations: float
    generations: float
    seconds: float
    target: float
    open_ended: bool  # Something else may end it too.

    def new_progress(self, n_variables: int) -> Progress:
        evaluations = self.evaluations
        if evaluations < 1 or self.seconds <= 0 or (evaluations < math.inf and evaluations % 1):
            raise InputError(
                "The budget must be a whole number of evaluations, or a time, above 0."
            )
        planned = min(evaluations, max(1, self.generations - 1) * GENERATION)
        return Progress(n_variables, evaluations, planned, self.seconds, self.open_ended)


def _criteria(termination: Termination) -> Iterator[Termination]:
    """The criteria of which any one ends the run."""
    if isinstance(termination, TerminateIfAny | DefaultTermination):
        yield from chain.from_iterable(map(_criteria, termination.criteria))
    elif isinstance(termination, TerminationCollection):
        yield from chain.from_iterable(map(_criteria, termination.terminations))
    else:
        yield termination


def read_limits(termination: Termination) -> RunLimits:
    evaluations = generations = seconds = math.inf
    target, open_ended = -math.inf, False
    for criterion in _criteria(termination):
        if isinstance(criterion, MaximumFunctionCallTermination):
            if criterion.n_max_evals is not None:
                evaluations = min(evaluations, criterion.n_max_evals)
        elif isinstance(criterion, MaximumGenerationTermination):
            generations = min(generations, criterion.n_max_gen or math.inf)
        elif isinstance(criterion, TimeBasedTermination):
            seconds = min(seconds, criterion.max_time)
        elif isinstance(criterion, MinimumFunctionValueTermination):
            target = max(target, criterion.fmin)
        else:
            open_ended = True
    return RunLimits(evaluations, generations, seconds, target, open_ended)
