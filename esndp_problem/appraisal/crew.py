"""Work on one scenario's designs, shared among threads, processes or a Dask cluster.

A job's result depends on its arguments alone, so it never matters who does it.
"""

import os
import threading
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import NamedTuple, Protocol, Self, TypeVar

import cloudpickle

from cro_core import InputError
from cro_core.support import connect_cluster, new_worker
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.model.scenario import Scenario

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_ATTEMPTS = 3  # A job that kills so many workers would kill the next one too.


class _Recipe(NamedTuple):
    """How a worker makes the caller's solver, from the scenario that it was sent."""

    token: str
    method: str
    final_gap: float


_held: dict[_Recipe, DesignSolver] = {}  # In a worker: the solver last used.
_received: dict[str, bytes] = {}
_making = threading.Lock()


def _receive(token: str, scenario: bytes) -> None:
    _received[token] = scenario


def _perform(recipe: _Recipe, work: bytes, scenario: bytes | None = None) -> object:
    with _making:
        if recipe not in _held:
            _held.clear()
            loaded = cloudpickle.loads(scenario or _received[recipe.token])
            _held[recipe] = DesignSolver(loaded, recipe.method, recipe.final_gap)
        solver = _held[recipe]
    job, item = cloudpickle.loads(work)
    return job(solver, item)


class _Remote(Protocol):
    def run(self, recipe: _Recipe, works: Sequence[bytes]) -> list[object]: ...
    def close(self) -> None: ...


class _Processes:
    def __init__(self, count: int, token: str, scenario: bytes) -> None:
        self._welcome = token, scenario
        self._workers = [self._hire() for _ in range(count)]

    def _hire(self) -> Executor:
        worker: Executor = new_worker()
        worker.submit(_receive, *self._welcome)
        return worker

    def run(self, recipe: _Recipe, works: Sequence[bytes]) -> list[object]:
        waiting, idle = (
            deque((place, 1) for place in range(len(works))),
            list(range(len(self._workers))),
        )
        busy, answers = dict[Future[object], tuple[int, int, int]](), dict[int, object]()
        while waiting or busy:
            while waiting and idle:
                (place, attempt), who = waiting.popleft(), idle.pop()
                try:
                    future = self._workers[who].submit(_perform, recipe, works[place])
                except BrokenExecutor as error:  # It died while idle.
                    (future := Future()).set_exception(error)
                busy[future] = place, attempt, who
            for future in wait(busy, timeout=1, return_when=FIRST_COMPLETED).done:
                place, attempt, who = busy.pop(future)
                idle.append(who)
                if not isinstance(future.exception(), BrokenExecutor):
                    answers[place] = future.result()
                elif attempt < _MOST_ATTEMPTS:
                    self._workers[who] = self._hire()
                    waiting.append((place, attempt + 1))
                else:
                    raise InputError(
                        "Worker processes keep dying, perhaps for lack of memory. Use fewer."
                    )
        return [answers[place] for place in range(len(works))]

    def close(self) -> None:
        for worker in self._workers:
            worker.shutdown(kill_workers=True)  # type: ignore[call-arg]


class _Cluster:
    def __init__(self, address: str, scenario: bytes) -> None:
        self._address, self._client = address, connect_cluster(address)
        # As a task, it can be made again when the worker that holds it is lost.
        self._scenario = self._client.submit(bytes, scenario, pure=False)

    def run(self, recipe: _Recipe, works: Sequence[bytes]) -> list[object]:
        try:
            submit = self._client.submit
            futures = [submit(_perform, recipe, own, self._scenario, pure=False) for own in works]
            return list(self._client.gather(futures))
        except InputError:
            raise
        except Exception as error:  # Dask's errors have no common base.
            raise InputError(
                f"The cluster at {self._address} failed: {type(error).__name__}: {error}. Its "
                "workers need this version of cro-framework. Repeat the command to go on."
            ) from error

    def close(self) -> None:
        self._client.close()


class Crew:
    """Threads by default. Once it is closed, they take over from any workers."""

    def __init__(self, threads: int = 1) -> None:
        self.threads, self._token = threads, uuid.uuid4().hex
        self._remote: _Remote | None = None
        self._pools: dict[int, ThreadPoolExecutor] = {}  # By process, since a fork has no threads.

    def hire(self, scenario: Scenario, workers: int | None, scheduler: str | None) -> Self:
        """Send the scenario, once, to so many processes or to a cluster."""
        if scheduler is not None:
            self._remote = _Cluster(scheduler, cloudpickle.dumps(scenario))
        elif workers is not None and workers > 1:
            self._remote = _Processes(workers, self._token, cloudpickle.dumps(scenario))
        return self

    @property
    def is_remote(self) -> bool:
        return self._remote is not None

    def close(self) -> None:
        remote, self._remote = self._remote, None
        if remote:
            remote.close()

    def map(
        self,
        job: Callable[[DesignSolver, Item], Answer],
        solver: DesignSolver,
        items: Sequence[Item],
    ) -> list[Answer]:
        if self._remote:
            recipe = _Recipe(self._token, solver.method, solver.final_gap)
            works = [cloudpickle.dumps((job, item)) for item in items]
            return self._remote.run(recipe, works)  # type: ignore[return-value]
        if min(self.threads, len(items)) < 2:
            return [job(solver, item) for item in items]
        waiting, answers = deque(enumerate(items)), dict[int, Answer]()

        def work() -> None:
            while True:
                try:
                    place, item = waiting.popleft()
                except IndexError:
                    return
                answers[place] = job(solver, item)

        if (pool := self._pools.get(os.getpid())) is None:
            pool = self._pools[os.getpid()] = ThreadPoolExecutor(self.threads - 1)
        helpers = [pool.submit(work) for _ in range(min(self.threads, len(items)) - 1)]
        try:
            work()
        finally:
            waiting.clear()
        for helper in helpers:
            helper.result()
        return [answers[place] for place in range(len(items))]
