"""From a design to its equilibrium and its costs."""

from dataclasses import dataclass, replace

import numpy as np

from cro_core import InputError
from esndp_problem.appraisal.costs import CostModel
from esndp_problem.appraisal.traffic import make_solver
from esndp_problem.equilibrium import Equilibrium, Supply, usual_gap
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.scenario import Scenario

FINAL_GAP = 1e-12  # Reported costs are then exact to far more digits than are shown.
_BEYOND, _MOST_ROUNDS_BEYOND = 100, 4  # How much further to try, if it comes quickly.


@dataclass(frozen=True)
class SolvedDesign:
    design: Integers
    supply: Supply
    equilibrium: Equilibrium
    costs: Floats  # In the order of the scenario's cost names.


class DesignSolver:
    """Solves designs, each from the equilibrium of building nothing.

    A start from the last design would be a little quicker. This one makes a cost depend on the
    design alone: not on earlier designs, threads, caches or interruptions.
    """

    def __init__(self, scenario: Scenario, method: str = "pairwise") -> None:
        usual_gap(method)
        warm_up("pairwise")
        warm_up(method)
        self.scenario, self.method = scenario, method
        settings, network = scenario.settings, scenario.network
        is_road = settings.network.connectors_are_roads | ~network.links.connector
        self.model = CostModel(network, settings.costs, is_road, scenario.extra_costs)
        self.routing = make_solver(network, scenario.demand)
        nothing = scenario.projects.committed
        self._supply = scenario.supply(nothing)
        self.baseline = self._price(nothing, self._supply, self._settle(self._supply, None))
        if not np.isfinite(self.baseline.costs).all():
            raise InputError(
                "The costs of building nothing are too large to compute, because some speeds are "
                "absurd. Check time_unit, length_unit and the links' values."
            )

    def _price(self, design: Integers, supply: Supply, found: Equilibrium) -> SolvedDesign:
        return SolvedDesign(
            design, supply, found, self.model.by_link(found.flow, found.time).sum(axis=1)
        )

    def _supply_of(self, design: Integers) -> Supply:
        free_time, capacity = self.scenario.projects.apply(design, self.scenario.network.links)
        return Supply(free_time, capacity, *self._supply[2:])

    def _settle(self, supply: Supply, start: Equilibrium | None) -> Equilibrium:
        """Solve to the final gap and a little beyond: nearly empty links settle last."""
        found = self.routing.solve(supply, gap=FINAL_GAP, start=start)
        beyond = self.routing.solve(
            supply, gap=FINAL_GAP / _BEYOND, max_iterations=_MOST_ROUNDS_BEYOND, start=found
        )
        if beyond.gap >= found.gap:
            return found
        iterations = found.iterations + beyond.iterations
        return replace(beyond, converged=beyond.gap <= FINAL_GAP, iterations=iterations)

    def solve(self, design: Integers, gap: float) -> SolvedDesign:
        """Raises NoRouteError if the design cuts off demand."""
        supply, start = self._supply_of(design), self.baseline.equilibrium
        return self._price(
            design, supply, self.routing.solve(supply, method=self.method, gap=gap, start=start)
        )

    def solve_exactly(self, design: Integers, near: SolvedDesign | None = None) -> SolvedDesign:
        """Like `solve`, by the pairwise method at the final gap. A similar design speeds it up."""
        supply, start = self._supply_of(design), (near or self.baseline).equilibrium
        return self._price(design, supply, self._settle(supply, start))

    def objective(self, solved: SolvedDesign) -> float:
        return float((self.scenario.weights * solved.costs).sum())
