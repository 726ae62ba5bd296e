"""From a design to its equilibria and its costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cro_core import InputError
from esndp_problem.appraisal.costs import CostModel
from esndp_problem.appraisal.load import Load
from esndp_problem.appraisal.routing import Offer, Routing, prepare
from esndp_problem.equilibrium import NoRouteError, usual_gap
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.scenario import Scenario, caps_of, mix_of

FINAL_GAP = 1e-12  # Reported costs are then exact to far more digits than are shown.
_BEYOND, _MOST_ROUNDS_BEYOND = 100, 4  # How much further to try, if it comes quickly.
_CAP_MARGIN = 1e-9  # The share by which a total may pass its cap: the error of a final solve.


@dataclass(frozen=True)
class SolvedDesign:
    design: Integers
    offer: Offer
    periods: tuple[Flows, ...]
    load: Load
    costs: Floats  # In the order of the scenario's cost names.

    @property
    def gap(self) -> float:
        return max(flows.gap for flows in self.periods)

    @property
    def converged(self) -> bool:
        return all(flows.converged for flows in self.periods)


class DesignSolver:
    """Solves designs, each from the equilibrium of building nothing.

    A start from the last design would be a little quicker. This one makes a cost depend on the
    design alone: not on earlier designs, threads, caches or interruptions.

    Attributes:
        limits: By the name of each capped total, the most that it may be.
        yearly_prices: By project: with an appraisal, the saving that just repays a level; else 0.
    """

    def __init__(self, scenario: Scenario, method: str = "pairwise") -> None:
        usual_gap(method)
        self.scenario, self.method, self.mix = scenario, method, mix_of(scenario)
        prepare(self.mix, method)
        prepare(self.mix, "pairwise")
        settings, projects = scenario.settings, scenario.projects
        self.routing = Routing(scenario.network, settings.network, self.mix, bool(scenario.mix))
        offer = self.routing.offer(projects, projects.committed)
        usual = self.routing.as_usual(self._settle(offer, ()))
        self.model, self._weights = CostModel(scenario, usual), scenario.weights
        self.baseline = self._price(projects.committed, offer, usual)
        if not np.isfinite(self.baseline.costs).all():
            raise InputError(
                "The costs of building nothing are too large to compute, because some speeds are "
                "absurd. Check time_unit, length_unit and the links' values."
            )
        before = self.totals(self.baseline) if settings.caps else {}
        self.limits = {name: cap.limit(before[name]) for name, cap in caps_of(scenario).items()}
        self._limits = np.array(list(self.limits.values()))
        self._sizes = np.array(
            [max(abs(before[name]), self.limits[name]) or 1.0 for name in self.limits]
        )
        self.yearly_prices = projects.price / (
            settings.appraisal.annuity if settings.appraisal else np.inf
        )

    def _price(self, design: Integers, offer: Offer, periods: tuple[Flows, ...]) -> SolvedDesign:
        load = self.model.load(periods, design)
        return SolvedDesign(design, offer, periods, load, self.model.costs(periods, load))

    def _settle(self, offer: Offer, starts: Sequence[Flows]) -> tuple[Flows, ...]:
        """Solve to the final gap and a little beyond: nearly empty links settle last."""
        found = self.routing.solve(offer, starts, gap=FINAL_GAP)
        # The gap is quadratic in the error of elastic demand, which thus gains from every round.
        beyond = 0.0 if any(flows.is_elastic for flows in found) else FINAL_GAP / _BEYOND
        further = self.routing.solve(offer, found, gap=beyond, max_iterations=_MOST_ROUNDS_BEYOND)
        return tuple(
            first
            if last.gap >= max(first.gap, FINAL_GAP / _BEYOND * last.is_elastic)
            else replace(
                last, converged=last.gap <= FINAL_GAP, iterations=first.iterations + last.iterations
            )
            for first, last in zip(found, further, strict=True)
        )

    def solve(self, design: Integers, gap: float) -> SolvedDesign:
        """Raises NoRouteError if the design cuts off demand."""
        offer = self.routing.offer(self.scenario.projects, design)
        periods = self.routing.solve(offer, self.baseline.periods, method=self.method, gap=gap)
        return self._price(design, offer, periods)

    def solve_exactly(self, design: Integers, near: SolvedDesign | None = None) -> SolvedDesign:
        """Like `solve`, by the pairwise method at the final gap. A similar design speeds it up."""
        offer = self.routing.offer(self.scenario.projects, design)
        return self._price(design, offer, self._settle(offer, (near or self.baseline).periods))

    def attempt(self, design: Integers, near: SolvedDesign | None = None) -> SolvedDesign | None:
        """Like `solve_exactly`; None if the design cuts off demand."""
        try:
            return self.solve_exactly(design, near)
        except NoRouteError:
            return None

    def objective(self, solved: SolvedDesign) -> float:
        return float((self._weights * solved.costs).sum())

    def yearly_price(self, design: Integers) -> float:
        """Of the new projects; 0 without an appraisal."""
        return float((self.yearly_prices * (design - self.scenario.projects.committed)).sum())

    def burden(self, solved: SolvedDesign) -> float:
        """What the search minimises. Its least is the greatest net present value."""
        return self.objective(solved) + self.yearly_price(solved.design)

    def yearly(self, solved: SolvedDesign) -> dict[str, float]:
        return self.model.yearly(solved.periods, solved.load)

    def totals(self, solved: SolvedDesign) -> dict[str, float]:
        """Every cost and quantity."""
        costs = dict(zip(self.scenario.cost_names, solved.costs.tolist(), strict=True))
        return self.yearly(solved) | costs

    def capped(self, solved: SolvedDesign) -> Floats:
        """The totals that have limits."""
        totals = self.totals(solved) if self.limits else {}
        return np.array([totals[name] for name in self.limits])

    def excess(self, capped: Floats) -> Floats:
        """For capped totals, or rows of them: the sum of the shares by which they pass limits."""
        return np.asarray(
            np.maximum((capped - self._limits) / self._sizes - _CAP_MARGIN, 0.0).sum(axis=-1)
        )

    def keeps_caps(self, solved: SolvedDesign) -> bool:
        return not self.excess(self.capped(solved))

    def broken_caps(self, solved: SolvedDesign) -> str:
        """In words; empty if it keeps them all."""
        alone = np.where(np.eye(len(self.limits), dtype=bool), self.capped(solved), -np.inf)
        return "; ".join(
            f"{name} is {alone[k, k]:,.6g}, over its cap of {limit:,.6g}"
            for k, (name, limit) in enumerate(self.limits.items())
            if self.excess(alone[k])
        )
