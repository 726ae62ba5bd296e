"""A design's equilibrium beside the baseline's, as figures and tables."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.routing import warn_if_unconverged
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.model.arrays import Floats
from esndp_problem.model.units import MINUTES_PER_HOUR

if TYPE_CHECKING:
    import pandas as pd


class ProjectAtLevel(TypedDict):
    id: str
    name: str
    level: int
    price: float


class Without(NamedTuple):
    """A design with one of its projects left out."""

    costs: Floats
    keeps_caps: bool


class BeforeAfter:
    """A design, solved, beside building nothing but what is committed."""

    def __init__(self, solver: DesignSolver, after: SolvedDesign) -> None:
        self.solver, self.scenario = solver, solver.scenario
        self.before, self.after = solver.baseline, after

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
    def without(self) -> dict[int, Without | None]:
        """By the place of each project that is not committed; None if trips are then cut off."""
        committed, found = self.scenario.projects.committed, dict[int, Without | None]()
        for place in np.flatnonzero(self.after.design > committed).tolist():
            design = self.after.design.copy()
            design[place] = committed[place]
            solved = self.solver.attempt(design, self.after)
            warn_if_unconverged(solved.periods if solved else ())
            found[place] = Without(solved.costs, self.solver.keeps_caps(solved)) if solved else None
        return found

    def lost_without(self, place: int) -> float | None:
        """In the objective."""
        without = self.without[place]
        return without and float(((without.costs - self.after.costs) * self.scenario.weights).sum())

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
