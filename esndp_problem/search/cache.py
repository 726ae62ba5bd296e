"""Evaluating a search's designs: by a crew, and never the same one twice."""

import itertools
import threading
from collections.abc import Iterator, Sequence

import numpy as np
from cachetools import LRUCache

from esndp_problem.appraisal.crew import Crew
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.sensitivity import worth
from esndp_problem.model.arrays import Floats
from esndp_problem.model.notices import warn
from esndp_problem.search.choices import Choices, key_of
from esndp_problem.search.hints import Hints, Trial, hints_around, try_design
from esndp_problem.search.moves import Ranking, rank

# Larger caches save more equilibria in a long search, and take memory from the solver.
_CACHE_BYTES = 200e6
_MOST_COSTS, _MOST_HINTS = 200_000, 20_000
_FEWEST_EQUILIBRIA, _MOST_EQUILIBRIA = 16, 48  # A new molecule's is needed for its ranking.
_FEWEST_RANKINGS, _MOST_RANKINGS = 64, 20_000
_BYTES_PER_PROJECT = 64  # A generous estimate.
_SOLVED_AT_A_TIME = 32  # Enough to keep a crew busy. Equilibria are large.


def _room(fewest: int, most: int, bytes_each: int) -> int:
    return int(min(most, fewest + _CACHE_BYTES / bytes_each))


class CostCache:
    """Costs by design, each followed by the totals that have caps.

    Since those depend on the design alone, caches change only the speed.
    """

    def __init__(self, solver: DesignSolver, choices: Choices, gap: float, crew: Crew) -> None:
        self.solver, self.choices, self.gap, self._crew = solver, choices, gap, crew
        self.n_evaluated = self.n_solved = self.n_unconverged = 0
        self._weights = solver.scenario.weights
        self._costs, self._hints = (
            LRUCache[bytes, Floats](_MOST_COSTS),
            LRUCache[bytes, Hints](_MOST_HINTS),
        )
        self._solved = LRUCache[bytes, SolvedDesign](
            _room(_FEWEST_EQUILIBRIA, _MOST_EQUILIBRIA, solver.baseline.size)
        )
        self._rankings = LRUCache[bytes, Ranking](
            _room(_FEWEST_RANKINGS, _MOST_RANKINGS, _BYTES_PER_PROJECT * (1 + len(choices)))
        )
        self._lock = threading.Lock()  # One problem may serve runs in several threads.

    def _note(self, key: bytes, trial: Trial) -> Floats:
        self.n_solved += 1
        self.n_unconverged += not trial.converged
        if self.n_unconverged == 1 and not trial.converged:
            warn(
                f"A design's equilibrium did not converge (gap {trial.gap:.1e}, not {self.gap:g}), "
                "so the search ranks inexact costs. Allow a larger gap, or use the pairwise method."
            )
        if trial.solved:
            self._solved[key] = trial.solved
        if trial.hints:
            self._hints[key] = trial.hints
        self._costs[key] = trial.costs
        return trial.costs

    def costs(self, designs: Sequence[np.ndarray] | np.ndarray) -> Floats:
        """A row of costs for each design; infinite if it cuts off demand."""
        keys = [key_of(x) for x in designs]
        # Large equilibria cannot be kept, nor a worker's sent, so their hints are taken at once.
        options = self.gap, self.solver.is_large or self._crew.is_remote
        with self._lock:
            self.n_evaluated += len(keys)
            known = {key: self._costs.get(key) for key in keys}
            new = list(
                {k: x for k, x in zip(keys, designs, strict=True) if known[k] is None}.items()
            )
            for first in range(0, len(new), _SOLVED_AT_A_TIME):
                batch = new[first : first + _SOLVED_AT_A_TIME]
                tasks = [(self.choices.design(x), *options) for _, x in batch]
                for (key, _), trial in zip(
                    batch, self._crew.map(try_design, self.solver, tasks), strict=True
                ):
                    known[key] = self._note(key, trial)
        return np.array([known[key] for key in keys])

    def _equilibria(self, key: bytes, x: np.ndarray) -> SolvedDesign:
        """Of a design, solved again if need be; or of the baseline, if it cuts off demand."""
        if key in self._solved:
            return self._solved[key]
        self.n_solved += 1
        trial = try_design(self.solver, (self.choices.design(x), self.gap, False))
        if trial.solved and not self.solver.is_large:
            self._solved[key] = trial.solved
        return trial.solved or self.solver.baseline

    def hints(self, x: np.ndarray) -> Hints:
        """Around a design that has been evaluated."""
        key = key_of(x)
        with self._lock:
            if key not in self._hints:
                self._hints[key] = hints_around(self.solver, self._equilibria(key, x))
            return self._hints[key]

    def ranking(self, x: np.ndarray) -> Ranking:
        """The projects' value around a design that has been evaluated."""
        key, solver = key_of(x), self.solver
        with self._lock:
            known = self._rankings.get(key)
            if known is None and not solver.is_large:
                known = self._rankings[key] = rank(
                    worth(solver, self._equilibria(key, x)), self.choices, x
                )
        return rank(self.hints(x).spread(solver), self.choices, x) if known is None else known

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

    def remembered_hints(self) -> Iterator[tuple[list[int], Hints]]:
        """Those that would take long to find again."""
        for key, hints in self._hints.items() if self.solver.is_large else ():
            yield np.frombuffer(key, np.uint32).tolist(), hints

    def remember(self, chosen: Sequence[int], found: Floats | Hints) -> None:
        key = np.array(chosen, np.uint32).tobytes()
        if isinstance(found, Hints):
            self._hints[key] = found
        else:
            self._costs[key] = found
