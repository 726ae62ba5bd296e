"""A design's equilibrium beside the baseline's, as figures and tables."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from esndp_problem.appraisal.crew import Crew
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.notices import count, warn
from esndp_problem.model.units import MINUTES_PER_HOUR

if TYPE_CHECKING:
    import pandas as pd


class ProjectAtLevel(TypedDict):
    id: str
    name: str
    level: int
    price: float


class Variant(NamedTuple):
    """A design that differs a little from the plan."""

    costs: Floats
    keeps_caps: bool
    converged: bool


def _variant(solver: DesignSolver, designs: tuple[Integers, Integers]) -> Variant | None:
    try:
        solved = solver.solve_beside(designs[0], solver.solve_exactly(designs[1]))
    except NoRouteError:
        return None
    return Variant(solved.costs, solver.keeps_caps(solved), solved.converged)


class BeforeAfter:
    """A design, solved, beside building nothing but what is committed."""

    def __init__(self, solver: DesignSolver, after: SolvedDesign, crew: Crew | None = None) -> None:
        self.solver, self.scenario, self.crew = (
            solver,
            solver.scenario,
            crew or Crew(solver.threads),
        )
        self.before, self.after = solver.baseline, after
        self._variants: dict[bytes, Variant | None] = {}

    def sharpened(self) -> "BeforeAfter":
        """The same, solved again if its saving is too small for three digits at this gap."""
        solver = self.solver
        if (gap := solver.gap_for(self.after)) >= solver.final_gap:
            return self
        solver = DesignSolver(self.scenario, solver.method, gap, solver.threads)
        return BeforeAfter(solver, solver.solve_exactly(self.after.design), self.crew)

    def variants(self, designs: Sequence[Integers]) -> list[Variant | None]:
        """None for a design that cuts off trips."""
        new = [design for design in designs if design.tobytes() not in self._variants]
        if new and not self.crew.is_remote:
            self.solver.solve_exactly(self.after.design)  # Or each thread would.
        found = self.crew.map(_variant, self.solver, [(own, self.after.design) for own in new])
        self._variants |= {own.tobytes(): variant for own, variant in zip(new, found, strict=True)}
        if n_inexact := sum(not variant.converged for variant in found if variant):
            warn(f"The equilibria of {count(n_inexact, 'variant')} of the plan did not converge.")
        return [self._variants[design.tobytes()] for design in designs]

    def with_level(self, place: int, level: int) -> Integers:
        design = self.after.design.copy()
        design[place] = level
        return design

    def saving_of(self, variant: Variant) -> float:
        """In the objective, against the plan."""
        return float(((self.after.costs - variant.costs) * self.scenario.weights).sum())

    def project(self, place: int, level: int) -> ProjectAtLevel:
        projects = self.scenario.projects
        price = float(projects.price[place] * level)
        return {
            "id": projects.id[place],
            "name": projects.name[place],
            "level": int(level),
            "price": price,
        }

    def money(self, costs: Floats) -> dict[str, float]:
        return dict(zip(self.scenario.cost_names, costs.tolist(), strict=True)) | {
            "total": float(costs.sum())
        }

    def outlay(self, place: int | None = None) -> float:
        """The price of the levels that are not committed: of one project, or of all."""
        projects = self.scenario.projects
        prices = projects.price * (self.after.design - projects.committed)
        return float(prices.sum() if place is None else prices[place])

    @property
    def saving(self) -> float:
        """In the objective."""
        return self.solver.objective(self.before) - self.solver.objective(self.after)

    @property
    def busiest_before(self) -> Flows:
        return self.before.periods[self.solver.mix.busiest]

    @cached_property
    def without(self) -> dict[int, Variant | None]:
        """By the place of each project that is not committed."""
        committed = self.scenario.projects.committed
        places = np.flatnonzero(self.after.design > committed).tolist()
        found = self.variants([self.with_level(place, committed[place]) for place in places])
        return dict(zip(places, found, strict=True))

    def lost_without(self, place: int) -> float | None:
        """In the objective."""
        without = self.without[place]
        return -self.saving_of(without) if without else None

    @cached_property
    def built_links(self) -> list[list[int]]:
        """The links of each project built, in the order of the result's list."""
        return [
            self.scenario.projects.links_of(p).tolist()
            for p in np.flatnonzero(self.after.design).tolist()
        ]

    def _state(self, solved: SolvedDesign) -> dict[str, Floats]:
        """A link that is closed or absent has a flow of 0, and no other figure."""
        network, supply, model, mix = (
            self.scenario.network,
            solved.offer.supply,
            self.solver.model,
            self.solver.mix,
        )
        found = solved.periods[mix.busiest]
        is_open = np.where(np.isfinite(found.time), 1.0, np.nan)
        background = network.links.background * mix.periods[mix.busiest].background
        by_class = zip(mix.classes, found.by_class, strict=True)
        return {
            "flow": found.flow,
            "capacity": supply.capacity * is_open,
            "congestion": (found.cars + background) / (supply.capacity * is_open),
            "minutes": found.time * is_open * network.hours_per_unit * MINUTES_PER_HOUR,
            "noise_db": model.environment.noise_levels(solved.load, mix.busiest) * is_open,
            "noise_cost": model.noise_costs(solved.load),
            **{f"flow_{own.name}": flow for own, flow in by_class if len(mix.classes) > 1},
        }

    @cached_property
    def link_table(self) -> "pd.DataFrame":
        import pandas as pd

        network, links = self.scenario.network, self.scenario.network.links
        built = np.full(len(links), "", object)
        for label, own in zip(
            self.scenario.projects.labels(self.after.design), self.built_links, strict=True
        ):
            built[own] = [f"{others}; {label}" if others else label for others in built[own]]
        columns = {"link": links.id, "name": links.name}
        columns |= {"from": network.nodes.id[links.tail], "to": network.nodes.id[links.head]}
        before, after = self._state(self.before), self._state(self.after)
        pairs = {
            f"{key}_{when}": state[key]
            for key in before
            for when, state in (("before", before), ("after", after))
        }
        details = {
            "connector": links.connector,
            "length_km": network.km,
            "projects": built,
        }
        return pd.DataFrame({**columns, **details, **pairs})
