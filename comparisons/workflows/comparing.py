"""Running problems x algorithms x seeds, and keeping every run."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from comparisons.analysis.indicators import MOST_OBJECTIVES
from comparisons.execution.entrants import Algorithms, Problems, enter_algorithms, enter_problems
from comparisons.execution.runner import open_runner, plan, read_seeds
from comparisons.execution.runs import Run, Task
from comparisons.execution.store import Store
from comparisons.workflows.results import Comparison
from cro_core import InputError
from cro_core.algorithm import DEFAULT_EVALUATIONS
from cro_core.support import PathLike

_USUAL, _USUAL_FOR_FRONTS = ("cro", "ga"), ("cro", "nsga2")


def comparison_of(tasks: Sequence[Task], runs: Sequence[Run]) -> Comparison:
    problems = {task.problem.label: task.problem.description for task in tasks}
    algorithms = {task.algorithm.label: task.algorithm.description for task in tasks}
    return Comparison(runs, problems, algorithms, tasks[0].evaluations)


def compare(
    problems: Problems,
    algorithms: Algorithms = _USUAL,
    *,
    seeds: int | Iterable[int] = 10,
    evaluations: int = DEFAULT_EVALUATIONS,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
    **settings: Any,
) -> Comparison:
    """Run every algorithm on every problem with every seed, at equal evaluations.

    Args:
        problems: Names with options, pymoo problems or functions: one, a list, or a dict that
            labels them. An option such as `n_var=2..5` stands for a problem with each value.
        algorithms: Likewise. The first is tested against each of the others. By default, CRO
            meets the GA, or NSGA-II if the problems have several objectives.
        seeds: The seeds, or how many, counted from 1.
        out: A folder for the runs and the report. Runs that it holds are not repeated.
        workers: Local processes; all cores by default, and this process alone if 1.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the share of the work that is done.
        **settings: As for `solve`: bounds, space, constraints, maximize, n_obj, noisy, on_error.

    Example:
        >>> found = compare("sphere", ["cro", "random"], seeds=5, evaluations=500, workers=1)
        >>> found.tests["verdict"].tolist()
        ['better']
    """
    chosen, posed = read_seeds(seeds), enter_problems(problems, **settings)
    if any(problem.n_obj > MOST_OBJECTIVES for problem in posed):
        raise InputError(
            f"Fronts can be compared in up to {MOST_OBJECTIVES} objectives. Combine some."
        )
    if algorithms is _USUAL and all(problem.n_obj > 1 for problem in posed):
        algorithms = _USUAL_FOR_FRONTS
    tasks = plan(posed, enter_algorithms(algorithms), chosen, evaluations)
    with open_runner(out, workers, scheduler) as runner:
        comparison = comparison_of(tasks, runner.run(tasks, progress))
        if out is not None:
            comparison.save(out)
    return comparison


def load_comparison(folder: PathLike) -> Comparison:
    """Every run that a study's folder holds, even if the study is unfinished."""
    store = Store(Path(folder))
    if not (runs := store.runs) or "evaluations" not in store.manifest:
        raise InputError(f"{folder} holds no study with runs. Name a folder that `compare` wrote.")
    problems, algorithms = (
        {label: entry["description"] for label, entry in store.manifest[kind].items()}
        for kind in ("problems", "algorithms")
    )
    return Comparison(list(runs.values()), problems, algorithms, store.manifest["evaluations"])
