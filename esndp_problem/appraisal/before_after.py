"""A design's equilibrium beside the baseline's, as figures and tables."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from esndp_problem.appraisal.designs import Appraisal, Appraiser
from esndp_problem.model.network import Floats
from esndp_problem.model.scenario import Scenario
from esndp_problem.report.geometry import Drawing, draw

if TYPE_CHECKING:
    import pandas as pd


def assumptions(scenario: Scenario) -> dict[str, str]:
    costs = scenario.settings.costs
    network = scenario.settings.network
    noise = scenario.settings.costs.noise
    links = scenario.network.links
    own = [
        name for name in type(noise).model_fields if np.isfinite(getattr(links, name, np.nan)).any()
    ]
    pollutants = (
        f"{n}: a = {p.a:g}, k = {p.k:g}, {p.price:g} per kg" for n, p in costs.pollutants.items()
    )
    offer = scenario.settings.projects
    return dict(line.split(": ", 1) for line in scenario.summary()) | {
        "Demand factor": f"{scenario.demand_factor:g} times the trips given",
        "Kind of project": f"{offer.kind}; a lane holds {offer.lane_capacity:g} vehicles an hour "
        "where the network does not say",
        "Route choice": "user equilibrium with BPR times, fixed demand and one class of vehicle; "
        f"tolls weigh {network.toll_weight:g} and distance {network.distance_weight:g}",
        "Connectors": "count as roads"
        if network.connectors_are_roads
        else "make no emissions or noise",
        "Value of time": f"{costs.value_of_time:g} for a vehicle-hour ({costs.currency})",
        "Emissions": f"a exp(k S) grams a second at S ft/s. {'; '.join(pollutants)}",
        "Noise": ", ".join(f"{k} = {v:g}" + " (or the link's own)" * (k in own) for k, v in noise),
        "Defaults": "1991 prices and a 1990s fleet, where the scenario sets none of its own",
        "Input files": ", ".join(file.name for file in scenario.files)
        or "none: tables from Python",
    }


class Outcome:
    def __init__(self, appraiser: Appraiser, after: Appraisal) -> None:
        self.appraiser, self.scenario = appraiser, appraiser.scenario
        self.before, self.after = appraiser.baseline, after

    def project(self, place: int, level: int) -> dict[str, Any]:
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

    def figures(self) -> dict[str, Any]:
        """The fields of an `Evaluation`."""
        scenario, design, found = self.scenario, self.after.design, self.after.equilibrium
        committed, baseline = scenario.projects.committed, self.before.equilibrium
        return {
            "name": scenario.name,
            "projects": scenario.projects.labels(design),
            "chosen": [
                self.project(p, design[p]) | {"committed": bool(design[p] == committed[p])}
                for p in np.flatnonzero(design).tolist()
            ],
            "spent": scenario.projects.spent(design),
            "budget": float(scenario.budget),
            "costs": self.money(self.after.costs),
            "baseline": self.money(self.before.costs),
            "objective": self.appraiser.objective(self.after),
            "baseline_objective": self.appraiser.objective(self.before),
            "quantities": self.appraiser.model.quantities(found.flow, found.time),
            "baseline_quantities": self.appraiser.model.quantities(baseline.flow, baseline.time),
            "footing": scenario.footing,
            "gap": found.gap,
            "converged": found.converged,
            "assumptions": assumptions(scenario),
            "_outcome": self,
        }

    @cached_property
    def drawing(self) -> Drawing:
        return draw(self.scenario.network)

    @cached_property
    def built_links(self) -> list[list[int]]:
        """The links of each project built, in the order of the result's list."""
        return [
            self.scenario.projects.links_of(p).tolist()
            for p in np.flatnonzero(self.after.design).tolist()
        ]

    def _state(self, appraisal: Appraisal) -> dict[str, Floats]:
        """A link that is closed or absent has a flow of 0, and no other figure."""
        network, found, supply = self.scenario.network, appraisal.equilibrium, appraisal.supply
        is_open = np.where(np.isfinite(found.time), 1.0, np.nan)
        return {
            "flow": found.flow,
            "capacity": supply.capacity * is_open,
            "congestion": found.flow / (supply.capacity * is_open),
            "minutes": found.time * is_open * network.hours_per_unit * 60,
            "noise_db": self.appraiser.model.noise_levels(found.flow, found.time) * is_open,
            "noise_cost": self.appraiser.model.by_link(found.flow, found.time)[2],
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
            "length_km": network.miles * 1.609344,
            "projects": built,
        }
        return pd.DataFrame({**columns, **details, **pairs})

    def project_table(self, explanation: Mapping[str, Any]) -> "pd.DataFrame":
        import pandas as pd

        projects, design = self.scenario.projects, self.after.design
        lost = {row["id"]: row["lost"] for row in explanation["contributions"]}
        gained = {row["id"]: row["saving"] for row in explanation["left_out"]}
        columns = {"project": projects.id, "name": projects.name, "level": design}
        columns |= {
            "committed": projects.committed > 0,
            "price": projects.price,
            "spent": projects.price * design,
        }
        for title, values in (("lost_without", lost), ("saving_if_added", gained)):
            columns[title] = np.array([values.get(name) for name in projects.id], float)
        return pd.DataFrame(columns)
