"""Planning a study's runs, and doing those that its folder lacks."""

import contextlib
import statistics
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

from comparisons.execution.entrants import Entrant
from comparisons.execution.executors import execute
from comparisons.execution.runs import Run, Task
from comparisons.execution.store import Store
from cro_core import CROWarning, InputError
from cro_core.support import PathLike, exclusive, prepare_folder, require_integer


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
