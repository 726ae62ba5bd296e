"""What searches on one scenario share: the open choices, the costs found, and the estimates."""

import functools
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.random import Generator

from cro_core import Moves
from cro_core.support import require_flag, require_integer, require_number
from esndp_problem.appraisal.crew import Crew
from esndp_problem.appraisal.designs import FINAL_GAP, ROUGHEST_GAP, DesignSolver
from esndp_problem.appraisal.effort import measure_size, usual_threads
from esndp_problem.appraisal.routing import warn_if_overloaded
from esndp_problem.appraisal.sensitivity import Estimates, estimate, worth
from esndp_problem.equilibrium import usual_gap
from esndp_problem.files.scenario_file import ScenarioSource, load_scenario
from esndp_problem.model.arrays import Floats
from esndp_problem.model.scenario import Scenario, mix_of
from esndp_problem.search.cache import CostCache
from esndp_problem.search.choices import Choices
from esndp_problem.search.hints import Hints
from esndp_problem.search.moves import Ranking, RoadMoves, rank
from esndp_problem.search.screen import Screen

_SMALL_SAVING = 0.01  # Under this share of the cost, solver error could mislead a search.
_LARGE_GAP_PER_SAVING = 5e-5  # A cost's error is then about a thousandth of the saving in sight.
# A small network's designs are quicker to solve than to screen, and a long search that is screened
# settles too soon. So it serves for one evaluation in so many units of size, and on the smallest
# networks only if some projects have no other estimate.
_SIZE_PER_SCREENED, _LEAST_SCREENED_SIZE = 15, 10_000
_MIXING = 0.5  # Dirichlet's parameter. Under 1 it favours the ends of a front over its middle.


class Landscape:
    """The costs of a scenario's designs, as a search meets them. Arguments are `RoadDesign`'s.

    With `fits_gap`, a large network is solved no more exactly than comparing designs needs. With
    `threads` None, it uses the machine's cores where that pays.

    Attributes:
        weights: A row for each objective, with a weight for each cost.
        baseline: Each objective's value with nothing built.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        *,
        demand: float | None = None,
        budget: float | None = None,
        objective: str | Sequence[str] | None = None,
        method: str = "pairwise",
        gap: float | None = None,
        threads: int | None = 1,
        separate: bool = False,
        fits_gap: bool = False,
    ) -> None:
        usual_gap(method)
        threads = None if threads is None else require_integer("threads", threads, at_least=1)
        gap = None if gap is None else require_number("gap", gap, at_least=0, below=1)
        self.separate = require_flag("separate", separate)
        scenario = load_scenario(scenario, demand=demand, budget=budget, objective=objective)
        self.scenario, self.method = scenario, method
        self.choices = choices = Choices(scenario)
        self.threads = threads or usual_threads(
            measure_size(mix_of(scenario), len(scenario.network.links))
        )
        self.solver = solver = DesignSolver(scenario, method, threads=self.threads)
        self.crew = Crew(self.threads)
        warn_if_overloaded(
            solver.baseline.offer.supply,
            solver.baseline.periods[solver.mix.busiest],
            scenario.demand_factor,
        )
        counted = [name in scenario.objective for name in scenario.cost_names]
        self.weights = np.eye(len(counted))[counted] if self.separate else scenario.weights[None]
        self.baseline = (self.weights * solver.baseline.costs).sum(axis=1)
        self._estimates = (
            [estimate(solver, solver.baseline, row) for row in self.weights]
            if self.separate
            else [worth(solver, solver.baseline)]
        )
        rankable = self._estimates if len(choices) else []
        self._first_rankings = [rank(each, choices, choices.nothing()) for each in rankable]
        self.gap = self._fitted_gap(fits_gap) if gap is None else gap
        self.cache = CostCache(solver, choices, self.gap, self.crew)

    def _fitted_gap(self, to_size: bool) -> float:
        usual, choices = usual_gap(self.method), self.choices
        if self.method != "pairwise" or not len(choices):
            return usual
        shares = []
        every = self._estimates
        if to_size and self.solver.is_large and not self.separate:
            every = [worth(self.solver, self.solver.baseline, guesses=True)]
        for estimates, ranking, baseline in zip(
            every, self._first_rankings, self.baseline, strict=True
        ):
            affordable = choices.trim(choices.most, ranking.poorest_first) > 0
            saving = np.maximum(estimates.gain[choices.project], 0)[affordable].sum()
            shares.append(1.0 if math.isnan(saving) or not baseline else saving / abs(baseline))
        if to_size and self.solver.is_large:
            return float(np.clip(_LARGE_GAP_PER_SAVING * min(shares), usual, ROUGHEST_GAP))
        return usual if min(shares) > _SMALL_SAVING else FINAL_GAP

    def judge(self, designs: np.ndarray) -> tuple[Floats, Floats]:
        """For rows of variables: rows of objectives, and how far each is from keeping all rules."""
        solver, choices, n_costs = self.solver, self.choices, self.weights.shape[1]
        costs = self.cache.costs(designs)
        cut_off = np.isinf(costs.sum(axis=1))
        costs[cut_off] = 0.0
        values = np.where(
            cut_off[:, None], np.inf, (costs[:, None, :n_costs] * self.weights).sum(axis=2)
        )
        if self.scenario.settings.appraisal and not self.separate:
            values += (designs * solver.yearly_prices[choices.project]).sum(axis=1, keepdims=True)
        violations = np.array([choices.violation(design) for design in designs]) + cut_off
        return values, violations + solver.excess(
            costs[:, n_costs:]
        ) if solver.limits else violations

    def moves(self, start: Sequence[np.ndarray]) -> Moves[np.ndarray]:
        solver = self.solver
        pays = solver.is_large or solver.size >= _LEAST_SCREENED_SIZE or solver.has_no_slope.any()
        limit = solver.size / _SIZE_PER_SCREENED if pays and not self.separate else 0
        screen = Screen(self.choices, self._hints, self.solver.has_no_slope, limit)
        rankings = self._ranking_at_start, self._ranking_around
        return RoadMoves(self.choices, *rankings, screen).bundle(start)

    def _hints(self, x: np.ndarray) -> Hints:
        return self.cache.hints(x)  # Moves are copied and pickled, which a cache cannot be.

    def _ranking_at_start(self, rng: Generator) -> Ranking:
        if not self.separate:
            return self._first_rankings[0]
        # Each move leans towards its own mix of the objectives, so that moves cover the front.
        shares = rng.dirichlet(np.full(len(self.weights), _MIXING))
        scaled = [e.gain / (np.abs(np.nan_to_num(e.gain)).sum() or 1.0) for e in self._estimates]
        gain = np.einsum("o,op->p", shares, np.array(scaled))
        return rank(Estimates(gain, gain), self.choices, self.choices.nothing())

    def _ranking_around(self, x: np.ndarray, rng: Generator) -> Ranking:
        return self._ranking_at_start(rng) if self.separate else self.cache.ranking(x)

    def cro_fingerprint(self) -> tuple[Scenario, str, float, bool]:
        return self.scenario, self.method, self.gap, self.separate

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # Nothing here changes but caches, and an algorithm's moves refer to it.

    def __reduce__(self) -> tuple["functools.partial[Landscape]", tuple[ScenarioSource]]:
        # Equilibria are too large to send to workers, and quick to solve again.
        options = {name: getattr(self, name) for name in ("method", "gap", "threads", "separate")}
        return functools.partial(Landscape, **options), (self.scenario,)
