"""Road network design with environmental costs (the paper's BTPE), as a pymoo problem."""

import copy
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from cro_core import Moves
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.files.scenario_file import ScenarioSource
from esndp_problem.model.scenario import Scenario
from esndp_problem.search.landscape import Landscape


class RoadDesign(Problem):
    """Which projects to build, within the budget, for the least cost once drivers re-route.

    There is a variable for each open project: true or false, or its level if some have several.
    The one constraint is above 0 for a design that overspends, builds projects that exclude each
    other, cuts off demand or passes a cap. With an appraisal, the one objective also counts the
    yearly saving that would just repay the projects, so its least is the best net present value.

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
        scenario: ScenarioSource = DEFAULT_SCENARIO,
        *,
        demand: float | None = None,
        budget: float | None = None,
        objective: str | Sequence[str] | None = None,
        method: str = "pairwise",
        gap: float | None = None,
        threads: int = 1,
        separate: bool = False,
    ) -> None:
        landscape = Landscape(
            scenario,
            demand=demand,
            budget=budget,
            objective=objective,
            method=method,
            gap=gap,
            threads=threads,
            separate=separate,
        )
        self._pose(landscape, [landscape.choices.nothing()])

    def _pose(self, landscape: Landscape, start: Sequence[np.ndarray]) -> None:
        choices = landscape.choices
        self._landscape, self._start = landscape, start
        self.scenario = landscape.scenario
        self.method, self.threads = landscape.method, landscape.threads
        self.gap, self.separate = landscape.gap, landscape.separate
        self.cro_variables = "binary" if choices.dtype is bool else "integer"
        super().__init__(
            n_var=len(choices),
            n_obj=len(landscape.weights),
            n_ieq_constr=1,
            xl=np.zeros(len(choices)),
            xu=choices.most,
            vtype=bool if choices.dtype is bool else int,
        )

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object
    ) -> None:
        out["F"], out["G"] = self._landscape.judge(self._landscape.choices.admit(x))

    def projects(self, x: ArrayLike) -> list[str]:
        """The ids of the projects that `x` builds, committed ones included."""
        choices = self._landscape.choices
        return self.scenario.projects.labels(choices.design(choices.admit(x)))

    def cro_moves(self) -> Moves[np.ndarray]:
        """Moves that keep to the budget, and favour the best estimated value for money."""
        return self._landscape.moves(self._start)

    def cro_repair(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """The paper's repair: drop the dearest project, the lowest-numbered among equals."""
        choices = self._landscape.choices
        return choices.trim(x, choices.dearest_first)

    def cro_reference(self) -> float:
        """The cost of building nothing, in the scenario's money."""
        return float(self._landscape.baseline[0])

    def cro_solutions(self) -> Iterator[np.ndarray]:
        """Every design that keeps the rules, the smaller ones first."""
        return self._landscape.choices.every_design()

    def cro_fingerprint(self) -> tuple[Scenario, str, float, bool]:
        """All that decides a design's cost."""
        return self._landscape.cro_fingerprint()

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        # pymoo copies the problem for each entry of a history. Nothing here changes but caches.
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self), data=copy.deepcopy(self.data, memo))
        return twin


class LandscapeProblem(RoadDesign):
    """The same problem on a landscape that the caller holds, with designs to start from."""

    def __init__(self, landscape: Landscape, start: Sequence[np.ndarray]) -> None:
        self._pose(landscape, start)
