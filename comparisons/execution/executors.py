"""Where runs happen: in this process, in local processes, or on a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

import loky
from joblib import cpu_count

from comparisons.execution.entrants import Entrant
from comparisons.execution.runs import Run, Task, perform
from cro_core import InputError
from cro_core.support import connect_cluster, new_worker, require_extra, require_integer


def _in_processes(tasks: Sequence[Task], count: int) -> Generator[Run, None, None]:
    waiting, idle = deque(tasks), [new_worker() for _ in range(count)]
    busy: dict[Future[Run], tuple[Task, loky.ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                task, worker = waiting.popleft(), idle.pop()
                busy[worker.submit(perform, task)] = task, worker
            for future in wait(busy, timeout=1, return_when=FIRST_COMPLETED).done:
                task, worker = busy.pop(future)
                if future.exception() is None:
                    idle.append(worker)
                    yield future.result()
                else:
                    worker.shutdown(kill_workers=True)
                    idle.append(new_worker())
                    yield Run(
                        *task.key, error="Its worker process died, perhaps for lack of memory."
                    )
    finally:
        for worker in [*idle, *(worker for _, worker in busy.values())]:
            worker.shutdown(kill_workers=True)


def _on_cluster(tasks: Sequence[Task], address: str) -> Generator[Run, None, None]:
    client, distributed = (
        connect_cluster(address),
        require_extra("distributed", "dask", "A cluster"),
    )
    with client:
        # Each problem is sent once, as a task, so that it survives the loss of a worker.
        entrants = {entrant for task in tasks for entrant in (task.problem, task.algorithm)}
        sent = {
            entrant: client.submit(pickle.loads, pickle.dumps(entrant), pure=False)
            for entrant in entrants
        }
        futures = {
            client.submit(
                _perform_parts,
                sent[t.problem],
                sent[t.algorithm],
                t.seed,
                t.evaluations,
                pure=False,
            ): t
            for t in tasks
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            key = futures.pop(future).key
            if future.status == "cancelled":
                raise InputError(
                    f"The scheduler at {address} was lost. Repeat the command to go on."
                )
            try:
                run = future.result()
            except Exception as error:
                run = Run(*key, error=f"{type(error).__name__}: {error}")
            future.release()  # Or Dask would do the run again if its worker is lost.
            yield run


def _perform_parts(problem: Entrant, algorithm: Entrant, seed: int, evaluations: int) -> Run:
    return perform(Task(problem, algorithm, seed, evaluations))


def execute(
    tasks: Sequence[Task], workers: int | None, scheduler: str | None
) -> Generator[Run, None, None]:
    """Yield each run as it ends. `workers` is all cores by default, and 1 means this process."""
    count = cpu_count() if workers is None else require_integer("workers", workers, at_least=1)
    if not tasks:
        return
    if scheduler is not None:
        yield from _on_cluster(tasks, scheduler)
    elif workers == 1:
        yield from map(perform, tasks)
    else:
        yield from _in_processes(tasks, min(count, len(tasks)))
