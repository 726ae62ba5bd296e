"""Calling one function many times, in processes or on a Dask cluster. It is sent only once."""

import threading
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

from cro_core.support.errors import InputError, require_extra
from cro_core.support.shipping import Parcel
from cro_core.support.validation import require_integer
from cro_core.support.workers import connect_cluster, new_worker

_MOST_ATTEMPTS = 3  # A call that kills so many workers would kill the next one too.
_MOST_HELD = 4  # Functions that a worker of a shared cluster keeps.

_held: dict[str, Any] = {}  # In a worker, by the pool's token.
_loading = threading.Lock()


class WorkerLostError(RuntimeError):
    """The same call ended each worker that tried it."""


def _call(token: str, parcel: Parcel | None, item: Parcel) -> object:
    with _loading:
        if parcel and token not in _held:
            _held[token] = parcel.load()
            if len(_held) > _MOST_HELD:
                del _held[next(iter(_held))]
        function = _held[token]
    return function(item.load())


class Pool:
    """Workers that call `function(item)`, and are replaced if they die.

    Attributes:
        size: How many there are.
    """

    def __init__(self, function: object, workers: int | None, scheduler: str | None) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("Give either workers or a scheduler, whose cluster has its own.")
        self.size = require_integer("workers", 1 if workers is None else workers, at_least=1)
        try:
            self._parcel = Parcel.of(function)
        except Exception as error:
            raise InputError(
                f"The problem cannot be sent to workers: {error}. Remove that part."
            ) from error
        self._token, self._address = uuid.uuid4().hex, scheduler
        self._client = None if scheduler is None else connect_cluster(scheduler)
        self._workers: list[Executor] = (
            [] if self._client else [new_worker() for _ in range(self.size)]
        )
        self._has_function: set[Executor] = set()
        if self._client:
            self.size = max(1, sum(self._client.nthreads().values()))
            # As a task, it can be made again when the worker that holds it is lost.
            self._sent = self._client.submit(Parcel, *self._parcel.__reduce__()[1], pure=False)

    def answers(self, items: Sequence[object]) -> Generator[tuple[int, Any], None, None]:
        """Each item's place and answer, as they come. A `WorkerLostError` stands for an answer."""
        return self._from_cluster(items) if self._client else self._from_processes(items)

    def _submit(self, worker: Executor, item: object) -> Future[object]:
        parcel = None if worker in self._has_function else self._parcel
        self._has_function.add(worker)
        try:
            return worker.submit(_call, self._token, parcel, Parcel.of(item))
        except BrokenExecutor as error:  # It died while idle.
            (failed := Future[object]()).set_exception(error)
            return failed

    def _from_processes(self, items: Sequence[object]) -> Generator[tuple[int, Any], None, None]:
        waiting, idle = deque((place, 1) for place in range(len(items))), list(range(self.size))
        busy = dict[Future[object], tuple[int, int, int]]()
        while waiting or busy:
            while waiting and idle:
                (place, attempt), who = waiting.popleft(), idle.pop()
                busy[self._submit(self._workers[who], items[place])] = place, attempt, who
            for future in wait(busy, timeout=1, return_when=FIRST_COMPLETED).done:
                place, attempt, who = busy.pop(future)
                idle.append(who)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield place, future.result()
                    continue
                self._workers[who] = new_worker()
                if attempt < _MOST_ATTEMPTS:
                    waiting.append((place, attempt + 1))
                else:
                    yield place, WorkerLostError("Its worker process died, again and again.")

    def _from_cluster(self, items: Sequence[object]) -> Generator[tuple[int, Any], None, None]:
        assert self._client
        dask, submit = require_extra("distributed", "dask", "A cluster"), self._client.submit
        places = {
            submit(_call, self._token, self._sent, Parcel.of(item), pure=False): place
            for place, item in enumerate(items)
        }
        for future in dask.as_completed(list(places), loop=self._client.loop):
            place = places.pop(future)
            if future.status == "cancelled":
                raise InputError(f"The scheduler at {self._address} was lost. Repeat the command.")
            try:
                answer = future.result()
            except dask.KilledWorker:
                answer = WorkerLostError("Its worker died, again and again.")
            future.release()  # Or Dask would compute it again if its worker is lost.
            yield place, answer

    def close(self) -> None:
        """End the processes, or leave the cluster."""
        for worker in self._workers:
            worker.shutdown(kill_workers=True)  # type: ignore[call-arg]
        if self._client:
            self._client.close()
