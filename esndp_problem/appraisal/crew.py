"""Work on one scenario's designs, shared among threads, processes or a Dask cluster.

A job's result depends on its arguments alone, so it never matters who does it.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from cro_core import InputError
from cro_core.support import Pool
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.model.scenario import Scenario

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_making = threading.Lock()


class _Hand:
    """What a worker keeps: the scenario, and a solver like the caller's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._solver: DesignSolver | None = None

    def __call__(
        self, task: tuple[str, float, Callable[[DesignSolver, Item], Answer], Item]
    ) -> Answer:
        method, final_gap, job, item = task
        with _making:
            solver = self._solver
            if solver is None or (solver.method, solver.final_gap) != (method, final_gap):
                solver = self._solver = DesignSolver(self._scenario, method, final_gap)
        return job(solver, item)


class Crew:
    """Threads by default. Once it is closed, they take over from any workers."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._remote: Pool | None = None
        self._pools: dict[int, ThreadPoolExecutor] = {}  # By process, since a fork has no threads.

    def hire(self, scenario: Scenario, workers: int | None, scheduler: str | None) -> Self:
        """Send the scenario, once, to so many processes or to a cluster."""
        if scheduler is not None or (workers or 1) > 1:
            self._remote = Pool(_Hand(scenario), workers, scheduler)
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
            tasks = [(solver.method, solver.final_gap, job, item) for item in items]
            found = dict(self._remote.answers(tasks))
            if any(isinstance(answer, Exception) for answer in found.values()):
                raise InputError("Workers keep dying, perhaps for lack of memory. Use fewer.")
            return [found[place] for place in range(len(items))]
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
