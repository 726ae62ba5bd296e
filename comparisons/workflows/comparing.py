"""Running problems x algorithms x seeds, and keeping every run."""

import contextlib
import statistics
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from comparisons.execution.entrants import Entrant, enter
from comparisons.execution.executors import execute
from comparisons.execution.runs import Run, Task
from comparisons.execution.store import Store
from comparisons.workflows.results import Comparison
from cro_core import CROWarning, InputError
from cro_core.algorithm.running import DEFAULT_EVALUATIONS
from cro_core.support.storage import PathLike, exclusive, prepare_folder
from cro_core.support.validation import require_integer


def read_seeds(seeds: int | Iterable[int]) -> list[int]:
    """A count stands for the seeds from 1 up to it."""
    if not isinstance(seeds, Iterable):
        return list(range(1, require_integer("seeds", seeds, at_least=1) + 1))
    listed = [require_integer("a seed", seed, at_least=0) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("Give at least one seed, and each only once.")
    return listed


class Runner:
    """Does the runs that a folder lacks, and saves each as it ends."""

    def __init__(self, store: Store | None, workers: int | None, scheduler: str | None) -> None:
        self._store, self._workers, self._scheduler = store, workers, scheduler
        self._done = store.runs if store else {}  # Shared: `admit` drops outdated failures.

    def run(self, tasks: Sequence[Task], progress: Callable[[float], None] | None) -> list[Run]:
        if self._store:
            self._store.admit(tasks)
        done = self._done
        missing = [task for task in tasks if task.key not in done or done[task.key].error]
        finished: set[tuple[str, str, int]] = set()
        with contextlib.closing(execute(missing, self._workers, self._scheduler)) as runs:
            for run in runs:
                done[run.key] = run
                finished.add(run.key)
                if self._store:
                    self._store.save(run)
                for text in [*run.warnings, *filter(None, [run.error and f"failed. {run.error}"])]:
                    warnings.warn(
                        f"{run.algorithm} on {run.problem}: {text}", CROWarning, stacklevel=2
                    )
                if progress:
                    progress(self._share(missing, finished))
        return [done[task.key] for task in tasks]

    def _share(self, missing: Sequence[Task], finished: set[tuple[str, str, int]]) -> float:
        """The share of the work done, taking a run to last as long as others of its kind."""
        seconds = {key[:2]: run.seconds + 1e-3 for key, run in self._done.items()}
        usual = statistics.fmean(seconds.values())
        work = {task.key: seconds.get(task.key[:2], usual) for task in missing}
        return sum(work[key] for key in finished) / sum(work.values())


@contextlib.contextmanager
def open_runner(
    out: PathLike | None, workers: int | None, scheduler: str | None
) -> Iterator[Runner]:
    if workers is not None:
        require_integer("workers", workers, at_least=1)
    if out is None:
        yield Runner(None, workers, scheduler)
        return
    with exclusive(folder := prepare_folder(out)):
        yield Runner(Store(folder), workers, scheduler)


def plan(
    problems: Sequence[Entrant],
    algorithms: Sequence[Entrant],
    seeds: Iterable[int],
    evaluations: int,
) -> list[Task]:
    """Seed by seed, so that an interrupted study is balanced."""
    budget = require_integer("evaluations", evaluations, at_least=1)
    return [Task(p, a, seed, budget) for seed in seeds for p in problems for a in algorithms]


def gather(tasks: Sequence[Task], runs: Sequence[Run]) -> Comparison:
    problems = {task.problem.label: task.problem.description for task in tasks}
    algorithms = {task.algorithm.label: task.algorithm.description for task in tasks}
    return Comparison(runs, problems, algorithms, tasks[0].evaluations)


def compare(
    problems: Any,
    algorithms: Any = ("cro", "ga"),
    *,
    seeds: int | Iterable[int] = 10,
    evaluations: int = DEFAULT_EVALUATIONS,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Run every algorithm on every problem with every seed, at equal evaluations.

    Args:
        problems: Names with options or pymoo problems: one, a list, or a dict that labels them.
        algorithms: Likewise. The first is tested against each of the others.
        seeds: The seeds, or how many, counted from 1.
        out: A folder for the runs and the report. Runs that it holds are not repeated.
        workers: Local processes; all cores by default, and this process alone if 1.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the share of the work that is done.

    Example:
        >>> found = compare("sphere", ["cro", "random"], seeds=5, evaluations=500, workers=1)
        >>> found.tests["verdict"].tolist()
        ['better']
    """
    methods, chosen = enter(algorithms, "algorithm"), read_seeds(seeds)
    tasks = plan(enter(problems, "problem"), methods, chosen, evaluations)
    with open_runner(out, workers, scheduler) as runner:
        comparison = gather(tasks, runner.run(tasks, progress))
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
