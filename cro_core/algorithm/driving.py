"""The loop of one run, and what it comes to."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from cro_core.algorithm.cro import CRO
from cro_core.algorithm.meter import BudgetSpentError, Meter
from cro_core.algorithm.probing import mean_of
from cro_core.algorithm.search import Search, read_individual
from cro_core.algorithm.solution import Solution
from cro_core.chemistry.dominance import unbeaten, values_of
from cro_core.chemistry.moves import Point, duplicate
from cro_core.chemistry.noise import Sample
from cro_core.chemistry.reactions import Structure
from cro_core.operators.detection import detect_space
from cro_core.support.errors import CROWarning, InputError, keep_best

_SECONDS_BETWEEN_REPORTS = 0.05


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
            if problem.evaluate(whole, return_values_of=["F"])[0] == best.objective:
                return
    raise InputError(
        f"{type(algorithm).__name__} ended on values that {space.kind} variables cannot have, so "
        "its result means nothing. Give it a sampling and operators for that kind of variable."
    )


class Driver:
    """Runs an algorithm whose evaluator is `meter`. `target` is in pymoo's sign."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        meter: Meter,
        target: float,
        keeps_history: bool,
    ) -> None:
        self._problem, self._algorithm, self._meter = problem, algorithm, meter
        self._target, self._keeps_history = target, keeps_history
        self._started, self._is_interrupted = time.perf_counter(), False
        self._time_limit = math.inf
        self._mean: tuple[Structure, float] | None = None

    @property
    def _is_on_target(self) -> bool:
        best = self._meter.best
        return (
            best is not None and best.violation == 0 and best.objective <= self._target > -math.inf
        )

    @contextmanager
    def _keeping_best(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self._meter.best is not None:
                found = self.solution(error)
                value = found.f if isinstance(found.f, float) else None
                keep_best(error, found, value, found.evaluations)
            raise

    def run(
        self,
        time_limit: float | None,
        progress: Callable[[float], None] | None,
        interruptible: bool,
    ) -> None:
        algorithm, meter, reported = self._algorithm, self._meter, time.perf_counter()
        self._time_limit = time_limit or math.inf
        with self._keeping_best(), _deferred_interrupt(interruptible) as pressed:
            while meter.count < meter.budget and algorithm.has_next() and not self._is_on_target:
                if meter.best and getattr(algorithm, "proven", False):
                    break
                if pressed.is_set() and meter.count:
                    self._is_interrupted = True
                    break
                try:
                    algorithm.next()
                except BudgetSpentError:
                    break
                if progress and (now := time.perf_counter()) > reported + _SECONDS_BETWEEN_REPORTS:
                    reported, by_time = now, (now - self._started) / self._time_limit
                    progress(max(meter.count / meter.budget, by_time))
        if meter.best is None:
            raise InputError(
                f"{type(algorithm).__name__} evaluated nothing. Try another algorithm."
            )
        if not isinstance(algorithm, Search):
            _require_valid(self._problem, (meter.archive.front() or [meter.best])[0], algorithm)

    def measure(self, count: int) -> None:
        """Evaluate the best solution so many times more, for a value that owes nothing to luck."""
        meter, problem = self._meter, self._problem
        if meter.best and count and not self._is_interrupted:
            meter.budget, x = meter.count + count, meter.best.x
            again = Population([Individual(X=duplicate(x)) for _ in range(count)])
            with self._keeping_best():
                meter.eval(problem, again)
            sample = Sample([read_individual(own, problem.has_constraints()) for own in again])
            self._mean = mean_of(sample, problem), sample.error

    def _front(self) -> list[Structure]:
        """With any solutions that CRO was given with their values."""
        own = self._algorithm.opt if isinstance(self._algorithm, CRO) else None
        constrained = self._problem.has_constraints()
        given = [read_individual(one, constrained) for one in (() if own is None else own)]
        return unbeaten([*self._meter.archive.front(), *given])

    def _answer(self, best: Structure) -> tuple[Point | list[Point], float | np.ndarray]:
        """In the user's terms and sign."""
        source = self._meter.source
        if self._problem.n_obj == 1:
            return source.in_own_terms(best.x), float(source.signs[0] * best.objective)
        front = self._front()
        rows = [source.in_own_terms(own.x) for own in front]
        return rows if isinstance(rows[0], dict) else np.array(rows), source.signs * values_of(
            front
        )

    def _best(self) -> tuple[Structure, float | None]:
        algorithm, best = self._algorithm, self._meter.best
        assert best
        if self._mean:
            return self._mean
        if self._problem.n_obj > 1:
            return self._front()[0], None
        if not isinstance(algorithm, CRO) or algorithm.opt is None:
            return best, None
        own = read_individual(algorithm.opt[0], self._problem.has_constraints())
        # It may have been given solutions with values, or have averaged them.
        is_own = algorithm.error is not None or (own.rank < best.rank and own.objective < math.inf)
        return (own if is_own else best), algorithm.error

    def _ending(self, error: BaseException | None, is_proven: bool) -> str:
        meter = self._meter
        if error or self._is_interrupted:
            return f"It was ended by {type(error).__name__ if error else 'Ctrl-C'}."
        if is_proven:
            return "The space is exhausted: every solution was tried."
        if self._is_on_target:
            return "The target was reached."
        if meter.count >= meter.budget:
            return "The budget is spent."
        is_late = time.perf_counter() - self._started >= self._time_limit
        return "The time is up." if is_late else "The run ended within its budget."

    def solution(self, error: BaseException | None = None) -> Solution:
        algorithm, meter, source = self._algorithm, self._meter, self._meter.source
        (best, spread), is_proven = self._best(), getattr(algorithm, "proven", False)
        said = [
            self._ending(error, is_proven),
            *["No feasible solution was found."] * (best.violation > 0),
        ]
        if failures := source.failures:
            said.append(f"{len(failures):,} evaluations failed; the first with {failures[0]}")
            if len(failures) >= meter.count and not error:
                warnings.warn(
                    f"Every evaluation failed; the first with {failures[0]}", CROWarning, 3
                )
        curve = meter.curve
        if (
            spread is None
            and best.violation == 0
            and best is not meter.best
            and not best.objectives
        ):
            curve = [(0, best.objective)]
        x, f = self._answer(best)
        return Solution(
            x=x,
            f=f,
            feasible=best.violation == 0,
            evaluations=meter.count,
            seconds=time.perf_counter() - self._started,
            interrupted=self._is_interrupted,
            proven=is_proven,
            curve=[(count, int(source.signs[0]) * value) for count, value in curve],
            statistics=algorithm.statistics
            if isinstance(algorithm, CRO) and algorithm.problem
            else None,
            error=spread,
            message=" ".join(said),
            _entries=list(source.entries) if self._keeps_history else None,
        )
