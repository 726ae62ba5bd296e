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
from esndp_problem.model.caps import Cap
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import NEW_COLUMNS, Demand, Network
from esndp_problem.model.notices import count
from esndp_problem.model.plausibility import FASTEST_MPH, free_speeds_mph, network_warnings
from esndp_problem.model.prices import PER_TONNE
from esndp_problem.model.projects import Projects
from esndp_problem.model.settings import NEW_KEYS, ScenarioSettings
from esndp_problem.model.summary import summarise_network
from esndp_problem.model.supply import Supply

STANDARD_COSTS = {
    "paper": ("time", "emissions", "noise"),
    "current": ("time", "operating", "climate", "emissions", "noise"),
}

_NOT_PRICES = {"currency", "objective", "weights"}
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
        demand: Trips an hour, by pair of nodes: those of all classes, in the busiest period.
        projects: What can be built, with its prices and effects.
        extra_costs: The further costs, by name.
        files: The files that were read.
        mix: The classes of vehicle and the periods, with their trips; None in format 1.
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
    mix: Mix | None = None

    def __repr__(self) -> str:
        return "\n".join([f"Scenario: {self.name}", *self.summary()])

    @property
    def cost_names(self) -> tuple[str, ...]:
        """The standard costs, and then the further ones."""
        return (*STANDARD_COSTS[self.settings.costs.model], *self.extra_costs)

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
        currency, hours = self.settings.costs.currency, mix_of(self).hours
        if hours.sum() == 1 and self.settings.costs.model == "paper":
            return f"{currency}, for one hour of time and emissions plus a year of noise"
        what = "of this demand" if len(hours) == 1 else f"in {len(hours)} periods"
        return f"{currency} a year, counting {hours.sum():,g} hours {what}"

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
            *(self.mix.summary() if self.mix else ()),
            f"Projects: {len(projects):,}{committed}, worth {projects.spent(projects.levels):,.0f} "
            f"in all; the budget is {self.budget:,.0f}",
            f"Objective: {' + '.join(terms)}, in {self.footing}",
            *_aims(self.settings),
        ]

    @property
    def _has_other_limits(self) -> bool:
        return bool(self.settings.appraisal or self.settings.caps)

    def doubts(self) -> list[str]:
        """What looks like a mistake."""
        projects, settings = self.projects, self.settings
        doubts = network_warnings(self.network, settings.network, settings.format > 1)
        prices = projects.price[projects.levels > projects.committed]
        if not len(prices):
            doubts.append("Every project is committed, so there is nothing to decide.")
        elif not (prices <= self.allowance - projects.spent(projects.committed)).any():
            cheapest = f": the cheapest project costs {prices.min():,.0f}"
            doubts.append(
                f"The budget of {self.budget:,.0f} buys nothing{cheapest}. Check its unit."
            )
        elif projects.spent(projects.levels) <= self.allowance and not self._has_other_limits:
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
            mix=self.mix and self.mix.scaled(factor),
            demand_factor=self.demand_factor * factor,
            budget=self.budget if budget is None else require_number("budget", budget, at_least=0),
            objective=self._known_costs(self.objective if objective is None else objective),
        )
        caps_of(changed)
        if not changed.weights.any():
            raise InputError("The objective is empty. Name a cost, and give it a weight above 0.")
        if (committed := self.projects.spent(self.projects.committed)) > changed.allowance:
            raise InputError(
                f"The committed projects cost {committed:,.0f}, more than the budget of "
                f"{changed.budget:,.0f}. Raise it, or give a price of 0 to those that are paid "
                "for elsewhere."
            )
        return changed

    def unweighted(self, cost: str) -> "Scenario":
        """A copy that minimises one cost, whatever its weight and whether that repays."""
        costs = self.settings.costs.model_copy(update={"weights": {}})
        settings = self.settings.model_copy(update={"costs": costs, "appraisal": None})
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
        network, settings, projects = self.network, self.settings, dict(vars(self.projects))
        links = {
            key: column for key, column in vars(network.links).items() if column.dtype != object
        }
        new = (
            [links.pop(key) for key in NEW_COLUMNS],
            projects.pop("quietings"),
            projects.pop("charges"),
        )
        weights, costs = settings.network, settings.costs.model_dump(exclude=_NOT_PRICES)
        new_costs = [costs.pop(key) for key in NEW_KEYS["costs"]]
        new_costs += [costs["noise"].pop(key) for key in NEW_KEYS["costs.noise"]]
        # What format 1 has must give the fingerprints that are stored in studies and checkpoints.
        parts: dict[str, object] = {
            "links": list(links.values()),
            "nodes": (network.nodes.centroid, network.time_unit, network.length_unit),
            "choice": (weights.toll_weight, weights.distance_weight, weights.connectors_are_roads),
            "demand": vars(self.demand),
            "projects": {key: value for key, value in projects.items() if key != "name"},
            "costs": costs,
            "objective": (self.budget, self.weights, dict(self.extra_costs)),
        }
        if (free_speeds_mph(network) > FASTEST_MPH).any():
            parts["fastest"] = FASTEST_MPH
        if self.mix or any(len(effects.link) for effects in new[1:]):
            given = [own.model_fields_set for own in (weights, settings.costs.noise)]
            appraisal = settings.appraisal and settings.appraisal.annuity
            mix = self.mix and (self.mix.classes, self.mix.periods)
            parts["format 2"] = (
                new,
                new_costs,
                given,
                mix,
                network.turns,
                appraisal,
                settings.caps,
            )
        return parts


def _aims(settings: ScenarioSettings) -> list[str]:
    lines = []
    if own := settings.appraisal:
        lines.append(
            f"Appraisal: the greatest net present value over {count(own.years, 'year')}, "
            f"discounted at {100 * own.discount_rate:g}%"
        )
    if settings.caps:
        lines.append("Caps: " + "; ".join(f"{name} {cap}" for name, cap in settings.caps.items()))
    return lines


def mix_of(scenario: Scenario) -> Mix:
    """Its classes and periods, of which format 1 has one each."""
    settings = scenario.settings
    costs = settings.costs.value_of_time, settings.costs.hours_per_year
    return scenario.mix or Mix.plain(scenario.demand, len(scenario.network.links), *costs)


def quantity_names(scenario: Scenario) -> tuple[str, ...]:
    """The physical totals. The last counts homes or people, and the others grow by the hour."""
    costs = scenario.settings.costs
    is_paper = costs.model == "paper"
    tonnes = (f"tonnes_{name}" for name in (costs.pollutants if is_paper else PER_TONNE))
    exposed = "homes_above_threshold" if is_paper else "highly_annoyed"
    return "trips", "vehicle_hours", "vehicle_km", *tonnes, exposed


def caps_of(scenario: Scenario) -> dict[str, Cap]:
    """By the exact name of the cost or the quantity."""
    names = (*scenario.cost_names, *quantity_names(scenario))
    known = {name.lower().removeprefix("tonnes_"): name for name in reversed(names)}
    caps = {}
    for written, cap in scenario.settings.caps.items():
        name = known.get(written.lower().replace(".", "").removeprefix("tonnes_"))
        if name is None or name in caps:
            hint = "Keep one of its caps." if name else suggest(written, names)
            cause = (
                "is capped twice"
                if name
                else f"is no total of the {scenario.settings.costs.model} model"
            )
            raise InputError(f"caps: '{written}' {cause}. {hint}")
        caps[name] = cap
    return caps
