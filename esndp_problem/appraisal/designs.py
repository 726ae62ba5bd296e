"""From a design to its equilibria and its costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cro_core import InputError
from esndp_problem.appraisal.costs import CostModel
from esndp_problem.appraisal.effort import is_large, measure_size
from esndp_problem.appraisal.load import Load
from esndp_problem.appraisal.routing import Offer, Routing, prepare
from esndp_problem.equilibrium import usual_gap
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.scenario import Scenario, caps_of, mix_of

FINAL_GAP = 1e-12  # Reported costs are then exact to far more digits than are shown.
_BEYOND, _MOST_ROUNDS_BEYOND = 100, 4  # How much further to try, if it comes quickly.
# A large network stops at this gap, or at the share of a design's effect that gives it three
# digits: a cost's error is up to some ten gaps. For a single project's effect, two digits will do.
_LARGE_GAP, _THREE_DIGITS, _TWO_DIGITS, ROUGHEST_GAP = 1e-8, 3e-5, 1e-3, 1e-5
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
    def size(self) -> int:
        """Roughly, in bytes."""
        return sum(flows.size for flows in self.periods) + 4 * self.load.flow.nbytes

    @property
    def converged(self) -> bool:
        return all(flows.converged for flows in self.periods)


class DesignSolver:
    """Solves designs, each from the equilibrium of building nothing.

    A start from the last design would be a little quicker. This one makes a cost depend on the
    design alone: not on earlier designs, threads, caches or interruptions.

    Attributes:
        final_gap: That of the baseline, and of the designs that are solved exactly.
        size: The work of an equilibrium, by `measure_size`.
        limits: By the name of each capped total, the most that it may be.
        yearly_prices: By project: with an appraisal, the saving that just repays a level; else 0.
    """

    def __init__(
        self,
        scenario: Scenario,
        method: str = "pairwise",
        final_gap: float | None = None,
        threads: int = 1,
    ) -> None:
        usual_gap(method)
        self.scenario, self.method, self.mix = scenario, method, mix_of(scenario)
        prepare(self.mix, method)
        self.has_no_slope = scenario.projects.opens_or_closes
        prepare(self.mix, "pairwise", bool(self.has_no_slope.any()))
        self.size, self.threads = measure_size(self.mix, len(scenario.network.links)), threads
        self.is_large, self._reference = is_large(self.size), dict[bytes, SolvedDesign]()
        self.final_gap = final_gap or (_LARGE_GAP if self.is_large else FINAL_GAP)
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
        found = self.routing.solve(offer, starts, gap=self.final_gap, threads=self.threads)
        if self.is_large:
            return found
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

    def solve_exactly(self, design: Integers) -> SolvedDesign:
        """Like `solve`, by the pairwise method at the final gap. The last one is remembered."""
        if np.array_equal(design, self.baseline.design):
            return self.baseline
        if (solved := self._reference.get(design.tobytes())) is None:
            offer = self.routing.offer(self.scenario.projects, design)
            solved = self._price(design, offer, self._settle(offer, self.baseline.periods))
            self._reference = {design.tobytes(): solved}
        return solved

    def solve_beside(self, design: Integers, near: SolvedDesign) -> SolvedDesign:
        """From a similar design, and exactly enough to tell how the two differ."""
        offer, periods, gap = (
            self.routing.offer(self.scenario.projects, design),
            near.periods,
            ROUGHEST_GAP,
        )
        if not self.is_large:
            return self._price(design, offer, self._settle(offer, periods))
        while True:
            solved = self._price(
                design, offer, periods := self.routing.solve(offer, periods, gap=gap)
            )
            gap = max(_TWO_DIGITS * self.effect(solved, near), self.final_gap)
            if solved.gap <= gap or not solved.converged:
                return solved

    def effect(self, solved: SolvedDesign, other: SolvedDesign) -> float:
        """How much two designs differ in the objective, as a share of it."""
        return abs(self.objective(solved) - self.objective(other)) / (
            abs(self.objective(other)) or 1.0
        )

    def gap_for(self, solved: SolvedDesign) -> float:
        """The gap at which a design's saving is exact to three digits, if the network is large."""
        effect = self.effect(solved, self.baseline)
        wanted = min(max(_THREE_DIGITS * effect, FINAL_GAP), ROUGHEST_GAP)
        return wanted if self.is_large and effect else self.final_gap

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
