"""A design's equilibrium beside the baseline's, as figures and tables."""

from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.model.arrays import Floats
from esndp_problem.model.units import KM_PER_MILE, MINUTES_PER_HOUR

if TYPE_CHECKING:
    import pandas as pd


class ProjectAtLevel(TypedDict):
    id: str
    name: str
    level: int
    price: float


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

    @cached_property
    def built_links(self) -> list[list[int]]:
        """The links of each project built, in the order of the result's list."""
        return [
            self.scenario.projects.links_of(p).tolist()
            for p in np.flatnonzero(self.after.design).tolist()
        ]

    def _state(self, solved: SolvedDesign) -> dict[str, Floats]:
        """A link that is closed or absent has a flow of 0, and no other figure."""
        network, found, supply = self.scenario.network, solved.equilibrium, solved.supply
        is_open = np.where(np.isfinite(found.time), 1.0, np.nan)
        return {
            "flow": found.flow,
            "capacity": supply.capacity * is_open,
            "congestion": found.flow / (supply.capacity * is_open),
            "minutes": found.time * is_open * network.hours_per_unit * MINUTES_PER_HOUR,
            "noise_db": self.solver.model.noise_levels(found.flow, found.time) * is_open,
            "noise_cost": self.solver.model.by_link(found.flow, found.time)[2],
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
            "length_km": network.miles * KM_PER_MILE,
            "projects": built,
        }
        return pd.DataFrame({**columns, **details, **pairs})
