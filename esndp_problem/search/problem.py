"""Road network design with environmental costs (the paper's BTPE), as a pymoo problem."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from cro_core import InputError, Moves
from cro_core.support.validation import require_flag, require_integer, require_number
from esndp_problem.appraisal.designs import FINAL_GAP, Appraiser
from esndp_problem.appraisal.sensitivity import Estimates, estimate
from esndp_problem.equilibrium import usual_gap
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.model.scenario import load_scenario
from esndp_problem.search.cache import Evaluator
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import Ranking, RoadMoves, rank


class RoadDesign(Problem):  # type: ignore[misc]
    """Which projects to build, within the budget, for the least cost once drivers re-route.

    There is a variable for each open project: true or false, or its level if some have several.
    The one constraint is above 0 for a design that overspends, builds projects that exclude each
    other, or cuts off demand.

    Args:
        scenario: Anything that `load_scenario` takes; so are `demand`, `budget` and `objective`.
        method: The equilibrium method.
        gap: Its relative gap. For "pairwise" the default is 1e-8, or 1e-12 if the saving in
            sight is under 1% of the cost, where solver error could mislead the search.
        threads: How many designs of a batch are solved at once. It never changes a result.
        separate: Make each cost of the objective an objective of its own.
    """

    def __init__(
        self,
        scenario: Any = DEFAULT_SCENARIO,
        *,
        demand: float | None = None,
        budget: float | None = None,
        objective: str | Sequence[str] | None = None,
        method: str = "pairwise",
        gap: float | None = None,
        threads: int = 1,
        separate: bool = False,
    ) -> None:
        usual_gap(method)
        self.method, self.threads = method, require_integer("threads", threads, at_least=1)
        self.gap = None if gap is None else require_number("gap", gap, at_least=0, below=1)
        self.separate = require_flag("separate", separate)
        self.scenario = load_scenario(scenario, demand=demand, budget=budget, objective=objective)
        self._prepare()
        choices = self._choices
        self.cro_variables = "binary" if choices.dtype is bool else "integer"
        self._known = [choices.nothing()]
        super().__init__(
            n_var=len(choices),
            n_obj=len(self._weights),
            n_ieq_constr=1,
            xl=np.zeros(len(choices)),
            xu=choices.most,
            vtype=bool if choices.dtype is bool else int,
        )

    def _prepare(self) -> None:
        """Build what is too large to send to workers, and quick to build again."""
        scenario = self.scenario
        self._choices, appraiser = Choices(scenario), Appraiser(scenario, self.method)
        each = np.eye(len(scenario.cost_names))[
            [n in scenario.objective for n in scenario.cost_names]
        ]
        self._weights = each if self.separate else scenario.weights[None]
        self._estimates = [estimate(appraiser, appraiser.baseline, row) for row in self._weights]
        self._baseline = (self._weights * appraiser.baseline.costs).sum(axis=1)
        if len(self._choices):
            self._first_ranking = rank(self._estimates[0], self._choices, self._choices.nothing())
        self.gap = self._fitted_gap() if self.gap is None else self.gap
        self._evaluator = Evaluator(appraiser, self._choices, self.gap, self.threads)

    def _fitted_gap(self) -> float:
        usual, choices = usual_gap(self.method), self._choices
        if self.method != "pairwise" or not len(choices):
            return usual
        shares = []
        for estimates, baseline in zip(self._estimates, self._baseline, strict=True):
            order = rank(estimates, choices, choices.nothing()).poorest_first
            gains = estimates.gain[choices.project]
            saving = np.maximum(gains, 0)[choices.trim(choices.most, order) > 0].sum()
            shares.append(1.0 if math.isnan(saving) or not baseline else saving / abs(baseline))
        return usual if min(shares) > 0.01 else FINAL_GAP

    def _as_variables(self, x: Any) -> Any:
        levels = np.asarray(x)
        if levels.dtype != bool:
            levels = np.rint(levels.astype(np.float64))
            if not ((levels >= 0) & (levels <= self._choices.most)).all():
                raise InputError("A design gives each project a level from 0 to its highest (xu).")
        return levels.astype(self._choices.dtype, copy=False)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        designs = self._as_variables(x)
        costs = self._evaluator.costs(designs)
        cut_off = np.isinf(costs.sum(axis=1))
        costs[cut_off] = 0.0
        out["F"] = np.where(cut_off[:, None], np.inf, (costs[:, None] * self._weights).sum(axis=2))
        out["G"] = np.array([self._choices.violation(design) for design in designs]) + cut_off

    def projects(self, x: Any) -> list[str]:
        """The ids of the projects that `x` builds, committed ones included."""
        return self.scenario.projects.labels(self._choices.design(self._as_variables(x)))

    def _ranking_at_start(self, rng: Generator) -> Ranking:
        if not self.separate:
            return self._first_ranking
        # Each move leans towards its own mix of the objectives, so that moves cover the front.
        shares = rng.dirichlet(np.full(self.n_obj, 0.5))
        scaled = [e.gain / (np.abs(np.nan_to_num(e.gain)).sum() or 1.0) for e in self._estimates]
        gain = np.einsum("o,op->p", shares, np.array(scaled))
        return rank(Estimates(gain, gain), self._choices, self._choices.nothing())

    def _ranking_around(self, x: Any, rng: Generator) -> Ranking:
        return self._ranking_at_start(rng) if self.separate else self._evaluator.ranking(x)

    def cro_moves(self) -> Moves:
        return RoadMoves(self._choices, self._ranking_at_start, self._ranking_around).bundle(
            self._known
        )

    def cro_repair(self, x: Any, rng: Generator) -> Any:
        """The paper's repair: drop the dearest project, the lowest-numbered among equals."""
        return self._choices.trim(x, self._choices.dearest_first)

    def cro_reference(self) -> float:
        """The cost of building nothing."""
        return float(self._baseline[0])

    def cro_solutions(self) -> Iterator[Any]:
        return self._choices.every_design()

    def cro_fingerprint(self) -> Any:
        return self.scenario, self.method, self.gap, self.separate

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_evaluator"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._prepare()

    def __deepcopy__(self, memo: dict[int, Any]) -> "RoadDesign":
        # pymoo copies the problem for each entry of a history. Nothing here changes but caches.
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self), data=copy.deepcopy(self.data, memo))
        return twin
