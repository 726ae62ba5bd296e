"""From a design to its equilibrium and its costs."""

from dataclasses import dataclass, replace

import numpy as np

from cro_core.support.errors import InputError
from esndp_problem.appraisal.costs import CostModel
from esndp_problem.equilibrium import Equilibrium, Supply, usual_gap
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.model.network import Floats, Integers
from esndp_problem.model.scenario import Scenario
from esndp_problem.workflows.assignment import make_solver

FINAL_GAP = 1e-12


@dataclass(frozen=True)
class Appraisal:
    design: Integers
    supply: Supply
    equilibrium: Equilibrium
    costs: Floats  # In the order of the scenario's cost names.


class Appraiser:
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
        self.solver = make_solver(network, scenario.demand)
        nothing = scenario.projects.committed
        self._supply = scenario.supply(nothing)
        self.baseline = self._price(nothing, self._supply, self._settle(self._supply, None))
        if not np.isfinite(self.baseline.costs).all():
            raise InputError(
                "The costs of building nothing are too large to compute, because some speeds are "
                "absurd. Check time_unit, length_unit and the links' values."
            )

    def _price(self, design: Integers, supply: Supply, found: Equilibrium) -> Appraisal:
        return Appraisal(
            design, supply, found, self.model.by_link(found.flow, found.time).sum(axis=1)
        )

    def _supply_of(self, design: Integers) -> Supply:
        free_time, capacity = self.scenario.projects.apply(design, self.scenario.network.links)
        return Supply(free_time, capacity, *self._supply[2:])

    def _settle(self, supply: Supply, start: Equilibrium | None) -> Equilibrium:
        """Solve to the final gap and a little beyond: nearly empty links settle last."""
        found = self.solver.solve(supply, gap=FINAL_GAP, start=start)
        beyond = self.solver.solve(supply, gap=FINAL_GAP / 100, max_iterations=4, start=found)
        if beyond.gap >= found.gap:
            return found
        iterations = found.iterations + beyond.iterations
        return replace(beyond, converged=beyond.gap <= FINAL_GAP, iterations=iterations)

    def appraise(self, design: Integers, gap: float) -> Appraisal:
        """Raises NoRouteError if the design cuts off demand."""
        supply, start = self._supply_of(design), self.baseline.equilibrium
        return self._price(
            design, supply, self.solver.solve(supply, method=self.method, gap=gap, start=start)
        )

    def exactly(self, design: Integers) -> Appraisal:
        """Like `appraise`, by the pairwise method at the final gap."""
        supply = self._supply_of(design)
        return self._price(design, supply, self._settle(supply, self.baseline.equilibrium))

    def objective(self, appraisal: Appraisal) -> float:
        return float((self.scenario.weights * appraisal.costs).sum())
