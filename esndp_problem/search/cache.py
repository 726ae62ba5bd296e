"""Evaluating a search's designs: in threads, and never the same one twice."""

import itertools
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from cachetools import LRUCache

from cro_core import CROWarning
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.sensitivity import worth
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.model.arrays import Floats
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import Ranking, rank

# Larger caches save more equilibria in a long search, and take memory from the solver.
_CACHE_BYTES = 200e6
_MOST_COSTS = 200_000
_FEWEST_EQUILIBRIA, _MOST_EQUILIBRIA = 16, 256  # A molecule's is needed again for its ranking.
_FEWEST_RANKINGS, _MOST_RANKINGS = 64, 20_000
_BYTES_PER_LINK, _BYTES_PER_PAIR, _BYTES_PER_PROJECT = 150, 250, 64  # Generous estimates.
_SOLVED_AT_A_TIME = 32  # Enough to keep threads busy. Equilibria are large.


def _room(fewest: int, most: int, bytes_each: int) -> int:
    return int(min(most, fewest + _CACHE_BYTES / bytes_each))


def _key(x: np.ndarray) -> bytes:
    built = x.nonzero()[0]
    return bytes((built if x.dtype == bool else built.repeat(x[built])).astype(np.uint32).data)


class CostCache:
    """Costs by design, each followed by the totals that have caps.

    Since those depend on the design alone, caches change only the speed.
    """

    def __init__(self, solver: DesignSolver, choices: Choices, gap: float, threads: int) -> None:
        self.solver, self.choices, self.gap, self._threads = solver, choices, gap, threads
        self.n_evaluated = self.n_solved = self.n_unconverged = 0
        scenario = solver.scenario
        self._weights = scenario.weights
        n_links, n_pairs = len(scenario.network.links), len(scenario.demand.volume)
        period_bytes = (
            _BYTES_PER_LINK * n_links * len(solver.mix.classes) + _BYTES_PER_PAIR * n_pairs
        )
        equilibrium_bytes = period_bytes * len(solver.mix.periods)
        ranking_bytes = _BYTES_PER_PROJECT * (1 + len(choices))
        self._costs = LRUCache[bytes, Floats](_MOST_COSTS)
        self._solved = LRUCache[bytes, SolvedDesign](
            _room(_FEWEST_EQUILIBRIA, _MOST_EQUILIBRIA, equilibrium_bytes)
        )
        self._rankings = LRUCache[bytes, Ranking](
            _room(_FEWEST_RANKINGS, _MOST_RANKINGS, ranking_bytes)
        )
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self._lock = threading.Lock()  # One problem may serve runs in several threads.

    def _solve(self, x: np.ndarray) -> SolvedDesign | None:
        try:
            return self.solver.solve(self.choices.design(x), self.gap)
        except NoRouteError:
            return None

    def _solve_all(self, designs: dict[bytes, np.ndarray]) -> dict[bytes, SolvedDesign | None]:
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

    def _note(self, key: bytes, solved: SolvedDesign | None) -> Floats:
        self.n_solved += 1
        if solved is None:
            costs = self._costs[key] = np.full(len(self._weights) + len(self.solver.limits), np.inf)
            return costs
        self.n_unconverged += not solved.converged
        if self.n_unconverged == 1 and not solved.converged:
            warnings.warn(
                f"A design's equilibrium did not converge (gap {solved.gap:.1e}, "
                f"not {self.gap:g}), so the search ranks inexact costs. Allow a larger gap, or use "
                "the pairwise method.",
                CROWarning,
                stacklevel=2,
            )
        costs = (
            np.append(solved.costs, self.solver.capped(solved))
            if self.solver.limits
            else solved.costs
        )
        self._solved[key], self._costs[key] = solved, costs
        return costs

    def costs(self, designs: Sequence[np.ndarray] | np.ndarray) -> Floats:
        """A row of costs for each design; infinite if it cuts off demand."""
        keys = [_key(x) for x in designs]
        with self._lock:
            self.n_evaluated += len(keys)
            known = {key: self._costs.get(key) for key in keys}
            new = [(key, x) for key, x in zip(keys, designs, strict=True) if known[key] is None]
            for first in range(0, len(new), _SOLVED_AT_A_TIME):
                batch = dict(new[first : first + _SOLVED_AT_A_TIME])
                for key, solved in self._solve_all(batch).items():
                    known[key] = self._note(key, solved)
        return np.array([known[key] for key in keys])

    def ranking(self, x: np.ndarray) -> Ranking:
        """The projects' value around a design that has been evaluated."""
        key = _key(x)
        with self._lock:
            if (known := self._rankings.get(key)) is not None:
                return known
            solved = self._solved.get(key)
            if solved is None:
                self._note(key, solved := self._solve(x))
            estimates = worth(self.solver, solved or self.solver.baseline)
            ranking = self._rankings[key] = rank(estimates, self.choices, x)
            return ranking

    def remembered(self) -> Iterator[tuple[list[int], Floats]]:
        """The designs evaluated, as their variables repeated by level, with their costs."""
        for key, costs in self._costs.items():
            yield np.frombuffer(key, np.uint32).tolist(), costs

    def best_remembered(self, count: int = 1) -> list[np.ndarray]:
        """The best evaluated designs that keep the rules: within the caps, or nearest to them."""
        solver, n_costs = self.solver, len(self._weights)
        prices = solver.yearly_prices[self.choices.project]

        def standing(entry: tuple[list[int], Floats]) -> tuple[float, float]:
            chosen, costs = entry
            burden = (costs[:n_costs] * self._weights).sum() + prices[chosen].sum()
            return float(solver.excess(costs[n_costs:])) if solver.limits else 0.0, burden

        finite = (entry for entry in self.remembered() if np.isfinite(entry[1]).all())
        ranked = (self.choices.from_selection(chosen) for chosen, _ in sorted(finite, key=standing))
        return list(itertools.islice((x for x in ranked if self.choices.violation(x) == 0), count))

    def remember(self, chosen: Sequence[int], costs: Floats) -> None:
        self._costs[np.array(chosen, np.uint32).tobytes()] = costs
