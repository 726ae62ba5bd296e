"""One run of any pymoo algorithm, on an exact budget, with its best value over time."""

import copy
import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAny
from pymoo.termination import get_termination

from cro_core.algorithm.cro import CRO, add_start
from cro_core.algorithm.driving import Driver
from cro_core.algorithm.meter import Meter
from cro_core.algorithm.resuming import open_journal
from cro_core.algorithm.search import require_single_objective
from cro_core.algorithm.solution import Solution
from cro_core.algorithm.source import Source, attempter, is_one_at_a_time
from cro_core.chemistry.adaptive import AdaptiveSettings
from cro_core.chemistry.moves import Point
from cro_core.chemistry.noise import count_measures
from cro_core.operators.assembly import listed
from cro_core.operators.coding import Coding
from cro_core.operators.detection import detect_space
from cro_core.plugins.registry import as_algorithm, as_problem
from cro_core.problems.constraints import Constraints
from cro_core.problems.functions import Bounds, FunctionProblem, NamedSpace
from cro_core.support.errors import InputError
from cro_core.support.pools import Pool
from cro_core.support.storage import PathLike, exclusive, prepare_folder
from cro_core.support.validation import (
    require_choice,
    require_flag,
    require_integer,
    require_number,
)

DEFAULT_EVALUATIONS = 20_000  # The paper's budget.


class _DefaultSeed(int):
    """It gives way to an algorithm's own seed."""


_SEED = _DefaultSeed(1)


def read_budget(evaluations: int | None, time_limit: float | None) -> int | None:
    """The evaluation budget, checked. It is 20,000 if there is neither it nor a time limit."""
    if time_limit is not None:
        require_number("time_limit", time_limit, above=0)
    if evaluations is None:
        return DEFAULT_EVALUATIONS if time_limit is None else None
    return require_integer("evaluations", evaluations, at_least=1)


def _coding(problem: Problem) -> Coding:
    with warnings.catch_warnings(action="ignore"):  # The algorithm will say what it assumes.
        return Coding(detect_space(problem))


def _named(names: list[str], row: object) -> dict[str, object]:
    if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(names):
        raise InputError(f"Each solution in start needs {len(names)} values; got {row!r:.200}.")
    return dict(zip(names, row, strict=True))


def _with_start(algorithm: Algorithm, problem: Problem, start: object) -> None:
    if not isinstance(algorithm, CRO):
        raise InputError(f"start is for CRO. Give {type(algorithm).__name__} its own sampling.")
    rows = listed(start)
    if (
        isinstance(problem, FunctionProblem)
        and problem.objective.as_array
        and hasattr(problem, "vars")
    ):
        rows = [_named(list(problem.vars), row) for row in rows]
    add_start(algorithm, rows)


def solve(
    problem: Problem | str | Callable[..., object],
    algorithm: Algorithm | str = "cro",
    *,
    bounds: Bounds | None = None,
    space: NamedSpace | None = None,
    constraints: Constraints = (),
    maximize: bool | Sequence[bool] = False,
    n_obj: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    seed: int = _SEED,
    start: ArrayLike | Point | Sequence[Point] | None = None,
    noisy: bool = False,
    on_error: Literal["raise", "infeasible"] = "raise",
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[float], None] | None = None,
    interruptible: bool = False,
) -> Solution:
    """Optimise a function, a pymoo problem, or one named with its options.

    Unlike `minimize`, this holds any pymoo algorithm to the budget exactly. If the objective
    raises an error, the best solution so far is that error's `best`.

    Args:
        algorithm: A pymoo algorithm, or a name with options.
        bounds, space, constraints, maximize, n_obj: For a function; see `FunctionProblem`.
        evaluations: The budget; 20,000 unless there is a time limit.
        time_limit: Seconds after which to stop.
        target: A value that is good enough to stop at.
        seed: By default the algorithm's own, or else 1.
        start: Known solutions for CRO to begin with.
        noisy: Whether values vary by chance. The result is then a mean, with its `error`.
        on_error: "infeasible" takes a solution whose evaluation fails for an infeasible one.
        workers: How many processes evaluate. By default this one does.
        scheduler: Or the address of a Dask scheduler, whose workers do.
        out: A folder that gets each evaluation as it ends. A run goes on from what it holds.
        progress: Called now and then with the share of the run that is done.
        interruptible: Let Ctrl-C end the run with the best solution so far.

    Example:
        >>> found = solve(lambda x: sum((x - 1) ** 2), bounds=[(-5, 5)] * 3, evaluations=2000)
        >>> found.x.round(3).tolist()
        [1.0, 1.0, 1.0]
    """
    if callable(problem) and isinstance(algorithm, list | tuple | dict | np.ndarray):
        raise InputError("The second argument is the algorithm. Write bounds= or space=.")
    problem = as_problem(
        problem, bounds=bounds, space=space, constraints=constraints, maximize=maximize, n_obj=n_obj
    )
    algorithm = copy.deepcopy(as_algorithm(algorithm))
    budget = read_budget(evaluations, time_limit) or math.inf
    own_seed = algorithm.seed if seed is _SEED and algorithm.seed is not None else seed
    seed = int(require_integer("seed", own_seed, at_least=0))
    require_choice("on_error", on_error, ("raise", "infeasible"))
    if start is not None:
        _with_start(algorithm, problem, start)
    settings = algorithm.settings if isinstance(algorithm, CRO) else None
    is_default, noisy = isinstance(settings, AdaptiveSettings), require_flag("noisy", noisy)
    if isinstance(algorithm, CRO) and isinstance(settings, AdaptiveSettings):
        noisy = noisy or bool(settings.noisy)
        algorithm.settings = dataclasses.replace(settings, noisy=noisy or None)
    if noisy or target is not None:
        require_single_objective(problem, "A noisy run" if noisy else "A run with a target")
    if noisy and target is not None:
        raise InputError("A noisy value reaches a target by luck. Give a budget instead.")

    keeps_history = isinstance(problem, FunctionProblem) or out is not None
    source = Source(problem, _coding(problem) if keeps_history else None, on_error == "infeasible")
    is_shared = scheduler is not None or workers not in (None, 1)
    is_apart = keeps_history or is_shared or on_error != "raise" or is_one_at_a_time(problem)
    algorithm.evaluator = meter = Meter(algorithm.evaluator, source, not is_apart, noisy)
    goal = -math.inf if target is None else source.signs[0] * require_number("target", target)
    measures = count_measures(budget) if noisy and not is_default else 0
    with ExitStack() as stack:
        if is_shared:
            source.pool = stack.enter_context(closing(Pool(attempter(problem), workers, scheduler)))
        if out is not None:
            stack.enter_context(exclusive(folder := prepare_folder(out)))
            schedule = {"evaluations": budget, "seed": seed, "workers": source.n_workers}
            journal = open_journal(
                folder, problem, algorithm, None if time_limit else schedule, is_default
            )
            meter.record(earlier := source.resume(journal))
            if earlier and isinstance(algorithm, CRO):
                add_start(algorithm, earlier)
        meter.budget, left = budget - measures, max(budget - measures - meter.count, 1)
        limits = [get_termination("n_eval", left)] if left < math.inf else []
        limits += [get_termination("time", float(time_limit))] if time_limit else []
        algorithm.setup(problem, termination=TerminateIfAny(*limits), seed=seed)
        driver = Driver(problem, algorithm, meter, goal, keeps_history)
        driver.run(time_limit, progress, interruptible)
        driver.measure(measures)
    meter.record(source.unused())
    return driver.solution()
