"""A scenario: a network, its demand, the projects on offer, a budget and prices."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cro_core.support.errors import CROWarning, InputError, suggest
from cro_core.support.validation import require_number
from esndp_problem.appraisal.costs import STANDARD_COSTS, ExtraCost
from esndp_problem.equilibrium import Supply
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.files.built_in import DEFAULT_SCENARIO, SCENARIOS
from esndp_problem.files.grids import is_path
from esndp_problem.files.networks import Sources, read_network
from esndp_problem.files.project_table import read_projects
from esndp_problem.model.network import Demand, Floats, Integers, Network
from esndp_problem.model.plausibility import free_speeds_mph, unit_doubts
from esndp_problem.model.projects import Projects, one_per_link
from esndp_problem.model.settings import ScenarioSettings, read_toml, validate
from esndp_problem.model.units import name_unit
from esndp_problem.workflows.assignment import existing_supply, reachable_demand


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A road design question. Make one with `load_scenario`.

    Attributes:
        name: Its title.
        budget: What may be spent, in the unit of the projects' prices.
        objective: The names of the costs to minimise.
    """

    name: str
    budget: float
    objective: tuple[str, ...]
    demand_factor: float
    settings: ScenarioSettings
    network: Network
    demand: Demand
    projects: Projects
    extra_costs: Mapping[str, ExtraCost] = field(default_factory=dict)
    files: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([f"Scenario: {self.name}", *self.summary()])

    @property
    def cost_names(self) -> tuple[str, ...]:
        return (*STANDARD_COSTS, *self.extra_costs)

    @property
    def weights(self) -> Floats:
        """Each cost's weight in the objective; 0 for one that is left out."""
        given = {name.lower(): weight for name, weight in self.settings.costs.weights.items()}
        return np.array(
            [given.get(n.lower(), 1.0) * (n in self.objective) for n in self.cost_names]
        )

    @property
    def allowance(self) -> float:
        """The budget, with room for the rounding error of a sum of prices."""
        return self.budget * (1 + 1e-12)

    @property
    def footing(self) -> str:
        """What the money figures stand for."""
        costs = self.settings.costs
        if costs.hours_per_year == 1:
            return f"{costs.currency}, for one hour of time and emissions plus a year of noise"
        return f"{costs.currency} a year, counting {costs.hours_per_year:,g} hours of this demand"

    def supply(self, design: Integers) -> Supply:
        free_time, capacity = self.projects.apply(design, self.network.links)
        existing = existing_supply(self.network, self.settings.network)
        return existing._replace(free_time=free_time, capacity=capacity)

    def summary(self) -> list[str]:
        """What was understood, as lines of text."""
        network, links, projects = self.network, self.network.links, self.projects
        closed = int((~links.is_open & (links.build_cost == 0)).sum())
        low, high = np.percentile(
            np.resize(speeds := free_speeds_mph(network), len(speeds) or 1), [0, 100]
        )
        terms = [
            f"{w:g} x {n}".removeprefix("1 x ")
            for n, w in zip(self.cost_names, self.weights, strict=True)
            if w
        ]
        committed = f", {projects.committed.sum()} committed" * bool(projects.committed.any())
        return [
            f"Network: {len(network.nodes.id):,} nodes and {(links.build_cost == 0).sum():,} "
            f"one-way links ({links.connector.sum():,} centroid connectors, {closed:,} closed)",
            f"Units: time in {name_unit('time', network.time_unit or 1)}, length in "
            f"{name_unit('length', network.length_unit or 1)}; free-flow speeds {low:,.0f} to "
            f"{high:,.0f} mph ({low * 1.609344:,.0f} to {high * 1.609344:,.0f} km/h)",
            f"Demand: {self.demand.volume.sum():,.0f} trips an hour among "
            f"{len(self.demand.zones):,} zones",
            f"Projects: {len(projects):,}{committed}, worth {projects.spent(projects.levels):,.0f} "
            f"in all; the budget is {self.budget:,.0f}",
            f"Objective: {' + '.join(terms)}, in {self.footing}",
        ]

    def doubts(self) -> list[str]:
        """What looks like a mistake."""
        projects, doubts = self.projects, unit_doubts(self.network)
        prices = projects.price[projects.levels > projects.committed]
        if not len(prices):
            doubts.append("Every project is committed, so there is nothing to decide.")
        elif not (prices <= self.allowance - projects.spent(projects.committed)).any():
            cheapest = f": the cheapest project costs {prices.min():,.0f}"
            doubts.append(
                f"The budget of {self.budget:,.0f} buys nothing{cheapest}. Check its unit."
            )
        elif projects.spent(projects.levels) <= self.allowance:
            doubts.append(f"The budget of {self.budget:,.0f} buys everything. Check its unit.")
        if not self.demand.volume.sum():
            doubts.append("There are no trips, so every design costs nothing. Check the demand.")
        return doubts

    def varied(
        self,
        *,
        demand: float | None = None,
        budget: float | None = None,
        objective: str | Sequence[str] | None = None,
    ) -> "Scenario":
        """A copy with the demand multiplied, another budget or another objective."""
        factor = 1.0 if demand is None else require_number("demand", demand, above=0)
        changed = dataclasses.replace(
            self,
            demand=self.demand.scaled(factor),
            demand_factor=self.demand_factor * factor,
            budget=self.budget if budget is None else require_number("budget", budget, at_least=0),
            objective=self._known_costs(self.objective if objective is None else objective),
        )
        if not changed.weights.any():
            raise InputError("The objective is empty. Name a cost, and give it a weight above 0.")
        if (committed := self.projects.spent(self.projects.committed)) > changed.allowance:
            raise InputError(
                f"The committed projects cost {committed:,.0f}, more than the budget. Raise it, or "
                "give a price of 0 to those that are paid for elsewhere."
            )
        return changed

    def unweighted(self, cost: str) -> "Scenario":
        """A copy that minimises one cost, whatever its weight."""
        costs = self.settings.costs.model_copy(update={"weights": {}})
        settings = self.settings.model_copy(update={"costs": costs})
        return dataclasses.replace(self, settings=settings, objective=(cost,))

    def _known_costs(self, names: str | Sequence[str]) -> tuple[str, ...]:
        words = names.replace("+", ",").split(",") if isinstance(names, str) else names
        known = {name.lower(): name for name in self.cost_names}
        wanted = {word.strip().lower() for word in words} - {""}
        for word in sorted(
            (wanted | set(map(str.lower, self.settings.costs.weights))) - set(known)
        ):
            raise InputError(
                f"'{word}' in the objective or its weights is no cost. {suggest(word, known)}"
            )
        return tuple(name for word, name in known.items() if word in wanted)

    def cro_fingerprint(self) -> Any:
        """All that decides a design's cost; not names, paths or positions."""
        links, weights = self.network.links, self.settings.network
        return {
            "links": [column for column in vars(links).values() if column.dtype != object],
            "nodes": (
                self.network.nodes.centroid,
                self.network.time_unit,
                self.network.length_unit,
            ),
            "choice": (weights.toll_weight, weights.distance_weight, weights.connectors_are_roads),
            "demand": vars(self.demand),
            "projects": {key: value for key, value in vars(self.projects).items() if key != "name"},
            "costs": self.settings.costs.model_dump(exclude={"currency", "objective", "weights"}),
            "objective": (self.budget, self.weights, dict(self.extra_costs)),
        }


def _find(source: Any) -> Path:
    path = SCENARIOS.get(str(source), Path(source))
    if path.is_dir():
        path /= "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{source}' is no file and no built-in scenario. {suggest(str(source), SCENARIOS)}"
        )
    return path


def _read(source: Any) -> Scenario:
    file = _find(source) if is_path(source) else None
    label = str(file or "The scenario")
    settings = validate(ScenarioSettings, read_toml(file) if file else source, label)
    sources = Sources(file.parent if file else Path())
    network, demand = read_network(settings.network, sources)
    for quantity, example in (("time", "min"), ("length", "km")):
        if getattr(network, f"{quantity}_unit") is None:
            raise InputError(
                f"{label}: network.{quantity}_unit is missing, and the files do not state it. "
                f'Add it, such as {quantity}_unit = "{example}".'
            )
    if (settings.projects.kind == "table") != (settings.projects.file is not None):
        raise InputError(f'{label}: projects.file goes with kind = "table". Give both or neither.')
    if settings.projects.kind == "table":
        network, projects = read_projects(sources.locate(settings.projects.file), network, settings)
    else:
        projects = one_per_link(network, settings.projects, settings.network.connectors_are_roads)
    scenario = Scenario(
        name=settings.name or (file.stem if file else "Scenario"),
        budget=settings.projects.budget,
        objective=tuple(
            STANDARD_COSTS if settings.costs.objective is None else settings.costs.objective
        ),
        demand_factor=settings.network.demand,
        settings=settings,
        network=network,
        demand=demand,
        projects=projects,
        files=(*sources.files, *filter(None, [file])),
    )
    warm_up("pairwise")
    supply = scenario.supply(projects.committed)
    demand = reachable_demand(network, demand, supply, settings.network.drop_unreachable)
    return dataclasses.replace(scenario, demand=demand)


def load_scenario(
    source: Any = DEFAULT_SCENARIO,
    *,
    demand: float | None = None,
    budget: float | None = None,
    objective: str | Sequence[str] | None = None,
    extra_costs: Mapping[str, ExtraCost] | None = None,
) -> Scenario:
    """Read and check a scenario. Whatever looks wrong but can be run gets a warning.

    Args:
        source: A built-in name, a TOML file, a `Scenario`, or a dictionary laid out like the
            file, in which DataFrames and arrays may stand for files.
        demand: Multiplies all trips.
        budget: Replaces the budget.
        objective: Replaces the costs to minimise, such as `"time,noise"`.
        extra_costs: Further costs by name. Each takes a `Traffic` and returns money per hour for
            each link. They join the objective unless the scenario lists one.
    """
    if not (isinstance(source, Scenario | Mapping) or is_path(source)):
        raise InputError(f"A scenario is a name, a file or a dictionary; got {source!r}.")
    scenario = source if isinstance(source, Scenario) else _read(source)
    said = scenario.doubts() if source is scenario else []
    for name, cost in (extra_costs or {}).items():
        if name.lower() in (*map(str.lower, scenario.cost_names), "total") or not callable(cost):
            raise InputError(f"The further cost '{name}' needs a new name, and a function.")
        joins = (name,) if scenario.settings.costs.objective is None else ()
        extras = {**scenario.extra_costs, name: cost}
        scenario = dataclasses.replace(
            scenario, extra_costs=extras, objective=scenario.objective + joins
        )
    scenario = scenario.varied(demand=demand, budget=budget, objective=objective)
    for doubt in scenario.doubts():
        if doubt not in said:
            warnings.warn(doubt, CROWarning, stacklevel=2)
    return scenario
