"""A scenario: a network, its demand, the projects on offer, a budget and prices."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cro_core import InputError
from cro_core.support import require_number, suggest
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.plausibility import network_warnings
from esndp_problem.model.projects import Projects
from esndp_problem.model.settings import ScenarioSettings
from esndp_problem.model.summary import summarise_network
from esndp_problem.model.supply import Supply

STANDARD_COSTS = ("time", "emissions", "noise")

_ROUNDING = 1e-12  # Of a sum of prices, as a share of it.


class Traffic(NamedTuple):
    """What a further cost is computed from: arrays with an entry for each link.

    Attributes:
        flow: Vehicles an hour.
        hours: The time to drive the link; 0 if it carries nothing.
        miles: Its length.
        is_road: False on centroid connectors.
    """

    flow: Floats
    hours: Floats
    miles: Floats
    is_road: Flags


ExtraCost: TypeAlias = Callable[[Traffic], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A road design question. Make one with `load_scenario`.

    Attributes:
        name: Its title.
        budget: What may be spent, in the unit of the projects' prices.
        objective: The names of the costs to minimise.
        demand_factor: What the trips in the files were multiplied by.
        settings: The keys of the scenario file, with their defaults.
        network: The nodes and one-way links, those that projects would add among them.
        demand: Trips an hour, by pair of nodes.
        projects: What can be built, with its prices and effects.
        extra_costs: The further costs, by name.
        files: The files that were read.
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
        """The standard costs, and then the further ones."""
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
        return self.budget * (1 + _ROUNDING)

    @property
    def footing(self) -> str:
        """What the money figures stand for."""
        costs = self.settings.costs
        if costs.hours_per_year == 1:
            return f"{costs.currency}, for one hour of time and emissions plus a year of noise"
        return f"{costs.currency} a year, counting {costs.hours_per_year:,g} hours of this demand"

    def supply(self, design: Integers) -> Supply:
        """The link costs with each project built to its level in `design`."""
        free_time, capacity = self.projects.apply(design, self.network.links)
        existing = self.network.supply(self.settings.network)
        return existing._replace(free_time=free_time, capacity=capacity)

    def summary(self) -> list[str]:
        """What was understood, as lines of text."""
        projects = self.projects
        terms = [
            f"{w:g} x {n}".removeprefix("1 x ")
            for n, w in zip(self.cost_names, self.weights, strict=True)
            if w
        ]
        committed = f", {projects.committed.sum()} committed" * bool(projects.committed.any())
        return [
            *summarise_network(self.network, self.demand),
            f"Projects: {len(projects):,}{committed}, worth {projects.spent(projects.levels):,.0f} "
            f"in all; the budget is {self.budget:,.0f}",
            f"Objective: {' + '.join(terms)}, in {self.footing}",
        ]

    def doubts(self) -> list[str]:
        """What looks like a mistake."""
        projects, doubts = self.projects, network_warnings(self.network, self.settings.network)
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
        if unknown := (wanted | set(map(str.lower, self.settings.costs.weights))) - set(known):
            word = min(unknown)
            raise InputError(
                f"'{word}' in the objective or its weights is no cost. {suggest(word, known)}"
            )
        return tuple(name for word, name in known.items() if word in wanted)

    def cro_fingerprint(self) -> dict[str, object]:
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
