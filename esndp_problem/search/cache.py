"""Evaluating a search's designs: in threads, and never the same one twice."""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, TypeVar

import numpy as np

from cro_core.support.errors import CROWarning
from esndp_problem.appraisal.designs import Appraisal, Appraiser
from esndp_problem.appraisal.sensitivity import estimate
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.model.network import Floats
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import Ranking, rank

Value = TypeVar("Value")

_CACHE_BYTES = 200e6


class _Recent(Generic[Value]):
    """Keeps the most recently used entries."""

    def __init__(self, size: float) -> None:
        self._size = size
        self.entries: OrderedDict[bytes, Value] = OrderedDict()

    def get(self, key: bytes) -> Value | None:
        if key in self.entries:
            self.entries.move_to_end(key)
        return self.entries.get(key)

    def put(self, key: bytes, value: Value) -> Value:
        self.entries[key] = value
        if len(self.entries) > self._size:
            self.entries.popitem(last=False)
        return value


def _key(x: Any) -> bytes:
    built = x.nonzero()[0]
    return bytes((built if x.dtype == bool else built.repeat(x[built])).astype(np.uint32).data)


class Evaluator:
    """Costs by design. Since those depend on the design alone, caches change only the speed."""

    def __init__(self, appraiser: Appraiser, choices: Choices, gap: float, threads: int) -> None:
        self.appraiser, self.choices, self.gap, self._threads = appraiser, choices, gap, threads
        self.n_evaluated = self.n_solved = self.n_unconverged = 0
        scenario = appraiser.scenario
        self._weights = scenario.weights
        equilibrium_bytes = 150 * len(scenario.network.links) + 250 * len(scenario.demand.volume)
        self._costs: _Recent[Floats] = _Recent(200_000)
        self._appraisals: _Recent[Appraisal] = _Recent(
            min(256, 16 + _CACHE_BYTES / equilibrium_bytes)
        )
        self._rankings: _Recent[Ranking] = _Recent(
            min(20_000, 64 + _CACHE_BYTES / 64 / (1 + len(choices)))
        )
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._lock = threading.Lock()  # One problem may serve runs in several threads.

    def _solve(self, x: Any) -> Appraisal | None:
        try:
            return self.appraiser.appraise(self.choices.design(x), self.gap)
        except NoRouteError:
            return None

    def _solve_all(self, designs: dict[bytes, Any]) -> dict[bytes, Appraisal | None]:
        waiting, solved = list(designs.items()), {}

        def work() -> None:
            while True:
                try:
                    key, x = waiting.pop()
                except IndexError:
                    return
                solved[key] = self._solve(x)

        n_helpers = min(self._threads, len(designs)) - 1
        helpers = [self._pool.submit(work) for _ in range(n_helpers)] if self._pool else []
        work()
        for helper in helpers:
            helper.result()
        return {key: solved[key] for key in designs}

    def _note(self, key: bytes, appraisal: Appraisal | None) -> Floats:
        self.n_solved += 1
        if appraisal is None:
            return self._costs.put(key, np.full(len(self._weights), np.inf))
        self.n_unconverged += not appraisal.equilibrium.converged
        if self.n_unconverged == 1 and not appraisal.equilibrium.converged:
            warnings.warn(
                f"A design's equilibrium did not converge (gap {appraisal.equilibrium.gap:.1e}, "
                f"not {self.gap:g}), so the search ranks inexact costs. Allow a larger gap, or use "
                "the pairwise method.",
                CROWarning,
                stacklevel=2,
            )
        self._appraisals.put(key, appraisal)
        return self._costs.put(key, appraisal.costs)

    def costs(self, designs: Sequence[Any]) -> Floats:
        """A row of costs for each design; infinite if it cuts off demand."""
        keys = [_key(x) for x in designs]
        with self._lock:
            self.n_evaluated += len(keys)
            known = {key: self._costs.get(key) for key in keys}
            new = [(key, x) for key, x in zip(keys, designs, strict=True) if known[key] is None]
            for first in range(0, len(new), 32):  # Equilibria are large; hold few at a time.
                for key, appraisal in self._solve_all(dict(new[first : first + 32])).items():
                    known[key] = self._note(key, appraisal)
        return np.array([known[key] for key in keys])

    def ranking(self, x: Any) -> Ranking:
        """The projects' value around a design that has been evaluated."""
        key = _key(x)
        with self._lock:
            if (known := self._rankings.get(key)) is not None:
                return known
            appraisal = self._appraisals.get(key)
            if appraisal is None:
                self._note(key, appraisal := self._solve(x))
            estimates = estimate(
                self.appraiser, appraisal or self.appraiser.baseline, self._weights
            )
            return self._rankings.put(key, rank(estimates, self.choices, x))

    def remembered(self) -> Iterator[tuple[list[int], Floats]]:
        """The designs evaluated, as their variables repeated by level, with their costs."""
        for key, costs in self._costs.entries.items():
            yield np.frombuffer(key, np.uint32).tolist(), costs

    def best_remembered(self) -> list[Any]:
        """The best feasible design evaluated so far, if there is one."""
        finite = (
            (chosen, costs) for chosen, costs in self.remembered() if np.isfinite(costs).all()
        )
        for chosen, _ in sorted(finite, key=lambda entry: (entry[1] * self._weights).sum()):
            if self.choices.violation(x := self.choices.from_selection(chosen)) == 0:
                return [x]
        return []

    def remember(self, chosen: Sequence[int], costs: Floats) -> None:
        self._costs.put(np.array(chosen, np.uint32).tobytes(), costs)
