"""One run of any pymoo algorithm, on an exact budget, with its best value over time."""

import copy
import math
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAny
from pymoo.termination import get_termination

from cro_core.algorithm.cro import CRO
from cro_core.algorithm.search import Search, read_individual, require_single_objective
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.statistics import Statistics
from cro_core.operators.detection import detect_space
from cro_core.plugins.registry import as_algorithm, as_problem
from cro_core.support.errors import InputError
from cro_core.support.validation import require_integer, require_number

DEFAULT_EVALUATIONS = 20_000  # The paper's budget.

_SECONDS_BETWEEN_REPORTS = 0.05


@dataclass(frozen=True)
class Solution:
    """The best solution of a run.

    Attributes:
        x: Its variables: an array, or a dictionary if they are mixed.
        f: Its objective value.
        feasible: Whether it keeps the constraints.
        evaluations: How many solutions the run evaluated.
        seconds: How long the run took.
        interrupted: Whether Ctrl-C ended it early.
        curve: (evaluations, value) at each new best feasible value.
        statistics: What each reaction did, if the algorithm was a CRO.
        proven: Whether every solution was tried.
    """

    x: Any
    f: float
    feasible: bool
    evaluations: int
    seconds: float
    interrupted: bool = False
    proven: bool = False
    curve: list[tuple[int, float]] = field(default_factory=list, repr=False)
    statistics: Statistics | None = field(default=None, repr=False)


class _BudgetSpentError(Exception):
    """Leaves an algorithm that would go on evaluating."""


class _Meter(Evaluator):
    """Counts evaluations, cuts the last batch to the budget and keeps the best."""

    def __init__(self, budget: float) -> None:
        super().__init__()
        self.budget, self.count = budget, 0
        self.best: Structure | None = None
        self.curve: list[tuple[int, float]] = []

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **options: Any
    ) -> None:
        allowed = pop[: int(min(len(pop), self.budget - self.count))]
        if len(allowed):
            super()._eval(problem, allowed, evaluate_values_of, **options)
        for individual in allowed:
            self.count += 1
            found = read_individual(individual, problem.has_constraints())
            if self.best is None or found.rank < self.best.rank:
                self.best = Structure(copy.copy(found.x), found.objective, found.violation)
                if found.violation == 0 and not math.isnan(found.objective):
                    self.curve.append((self.count, found.objective))
        if len(allowed) < len(pop):
            raise _BudgetSpentError


@contextmanager
def _deferred_interrupt(enabled: bool) -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a flag, so that the batch under way can finish."""
    pressed = threading.Event()
    if not enabled or threading.current_thread() is not threading.main_thread():
        yield pressed
        return

    def on_signal(*_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()

    previous = signal.signal(signal.SIGINT, on_signal)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)


def _require_valid(problem: Problem, best: Structure, algorithm: Algorithm) -> None:
    """Refuse a value reached outside a discrete problem's solutions, such as half a tour."""
    x = np.asarray(best.x)
    if x.dtype.kind not in "biuf" or x.shape != (problem.n_var,):
        return
    with warnings.catch_warnings(action="ignore"):
        space = detect_space(problem)
    if space.kind not in ("binary", "integer", "permutation"):
        return
    for rounding in (np.rint, np.floor):  # The problem itself may round.
        with suppress(InputError):
            whole = space.admit(rounding(x))
            if (whole == x).all():
                return
            if problem.evaluate(whole, return_values_of=["F"]) == best.objective:
                return
    raise InputError(
        f"{type(algorithm).__name__} ended on values that {space.kind} variables cannot have, so "
        "its result means nothing. Give it a sampling and operators for that kind of variable."
    )


def read_budget(evaluations: int | None, time_limit: float | None) -> int | None:
    """The evaluation budget, checked. It is 20,000 if there is neither it nor a time limit."""
    if time_limit is not None:
        require_number("time_limit", time_limit, above=0)
    if evaluations is None:
        return DEFAULT_EVALUATIONS if time_limit is None else None
    return require_integer("evaluations", evaluations, at_least=1)


def solve(
    problem: Problem | str,
    algorithm: Algorithm | str = "cro",
    *,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
    interruptible: bool = False,
) -> Solution:
    """Run an algorithm on a problem; each is a pymoo object or a name with options.

    Unlike `minimize`, this holds any pymoo algorithm to the budget exactly.

    Args:
        evaluations: The budget; 20,000 unless there is a time limit.
        time_limit: Seconds after which to stop.
        progress: Called now and then with the share of the run that is done.
        interruptible: Let Ctrl-C end the run with the best solution so far.
    """
    problem, algorithm = as_problem(problem), copy.deepcopy(as_algorithm(algorithm))
    require_single_objective(problem, "solve")
    budget = read_budget(evaluations, time_limit)
    limits = [get_termination("n_eval", budget)] if budget else []
    limits += [get_termination("time", float(time_limit))] if time_limit else []
    algorithm.evaluator = meter = _Meter(budget or math.inf)
    seed = require_integer("seed", seed, at_least=0)
    algorithm.setup(problem, termination=TerminateIfAny(*limits), seed=seed)
    started = reported = time.perf_counter()
    with _deferred_interrupt(interruptible) as pressed:
        while algorithm.has_next() and not (pressed.is_set() and meter.count):
            try:
                algorithm.next()
            except _BudgetSpentError:
                break
            if progress and (now := time.perf_counter()) > reported + _SECONDS_BETWEEN_REPORTS:
                reported = now
                progress(
                    max(meter.count / meter.budget, (now - started) / (time_limit or math.inf))
                )
    if meter.best is None:
        raise InputError(f"{type(algorithm).__name__} evaluated nothing. Try another algorithm.")
    seconds = time.perf_counter() - started
    if not isinstance(algorithm, Search):
        _require_valid(problem, meter.best, algorithm)
    return Solution(
        x=meter.best.x,
        f=meter.best.objective,
        feasible=meter.best.violation == 0,
        evaluations=meter.count,
        seconds=seconds,
        interrupted=pressed.is_set() and algorithm.has_next(),
        proven=getattr(algorithm, "proven", False),
        curve=meter.curve,
        statistics=algorithm.statistics if isinstance(algorithm, CRO) else None,
    )
