"""The case for a design. Every figure is from an equilibrium that was solved, not estimated."""

from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np

from esndp_problem.appraisal.before_after import BeforeAfter, ProjectAtLevel
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.payback import value_of
from esndp_problem.appraisal.sensitivity import worth
from esndp_problem.model.arrays import Integers
from esndp_problem.model.network import Demand
from esndp_problem.model.units import MINUTES_PER_HOUR, SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import rank
from esndp_problem.search.what_if import Induced, WhatIf, induced_traffic, what_ifs

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRIED, _MOST_TRIED_IF_LARGE = 60, 12  # The most promising of the projects left out.
_MOST_LISTED = 8
_OTHER_DEMANDS = (
    1.5,
    1.25,
    1.1,
    0.9,
    0.75,
    0.5,
)  # The slowest first, so that a crew ends together.
_OTHER_DEMANDS_IF_LARGE = (1.25, 0.75)  # Each takes a cold solve.
_AUDIBLE_DB = 0.1
_NOTICED_SECONDS = 1.0
_LEAST_PRICE = 1e-9  # It ranks a free project first, with no division by 0.


class Contribution(ProjectAtLevel):
    """What is lost without a chosen project, in all and by cost; None if trips are cut off."""

    lost: float | None
    costs: dict[str, float] | None


class LeftOut(ProjectAtLevel):
    """What one more level of a project would save, in place of any that it excludes."""

    saving: float
    over_budget: float
    replaces: list[str]
    npv: NotRequired[float]
    bcr: NotRequired[float | None]
    keeps_caps: NotRequired[bool]


class AtDemand(TypedDict):
    factor: float
    baseline: float
    objective: float


class WorseLink(TypedDict):
    link: str
    road: str
    before: float
    after: float
    harm: float


class WorseLinks(TypedDict):
    count: int
    worst: list[WorseLink]


class Losers(TypedDict):
    louder: WorseLinks
    slower: WorseLinks
    trips: dict[str, float]


class Explanation(TypedDict):
    contributions: list[Contribution]
    left_out: list[LeftOut]
    losers: Losers
    demand: list[AtDemand]
    induced: NotRequired[Induced]
    what_if: NotRequired[list[WhatIf]]


def _contributions(plan: BeforeAfter) -> list[Contribution]:
    return [
        {
            **plan.project(place, plan.after.design[place]),
            "lost": plan.lost_without(place),
            "costs": without and plan.money(without.costs - plan.after.costs),
        }
        for place, without in plan.without.items()
    ]


def _left_out(plan: BeforeAfter) -> list[LeftOut]:
    solver, after, projects = plan.solver, plan.after, plan.scenario.projects
    choices, rows = Choices(plan.scenario), list[LeftOut]()
    if not len(choices):
        return []
    x = choices.variables(after.design)
    order = rank(worth(solver, after, guesses=True), choices, x).best_first
    tried = order[(x < choices.most)[order]][
        : _MOST_TRIED_IF_LARGE if solver.is_large else _MOST_TRIED
    ]
    designs = [plan.with_level(place, after.design[place] + 1) for place in choices.project[tried]]
    for own, design in zip(tried.tolist(), designs, strict=True):
        design[choices.project[choices.rivals.get(own, [])]] = 0
    for place, design, added in zip(
        choices.project[tried], designs, plan.variants(designs), strict=True
    ):
        if added is None:
            continue
        row: LeftOut = {
            "id": projects.id[place],
            "name": projects.name[place],
            "level": int(design[place]),
            "price": float(projects.price[place]),
            "saving": plan.saving_of(added),
            "over_budget": max(0.0, projects.spent(design) - plan.scenario.allowance),
            "replaces": list(projects.id[design < after.design]),
        }
        if plan.scenario.settings.appraisal:
            price = projects.spent(design) - projects.spent(after.design)
            value = value_of(plan.scenario, row["saving"], price)
            row["npv"], row["bcr"] = value["npv"], value["bcr"] if price > 0 else None
        if solver.limits:
            row["keeps_caps"] = added.keeps_caps
        rows.append(row)
    return sorted(
        rows, key=lambda row: (row["saving"] <= 0, -row["saving"] / (row["price"] or _LEAST_PRICE))
    )


def _at_demand(solver: DesignSolver, task: tuple[Integers, float, float]) -> AtDemand:
    design, factor, gap = task
    own = DesignSolver(solver.scenario.varied(demand=factor), final_gap=gap)
    before, after = own.objective(own.baseline), own.objective(own.solve_exactly(design))
    return {"factor": factor, "baseline": before, "objective": after}


def _at_other_demands(plan: BeforeAfter) -> list[AtDemand]:
    solver, gap = plan.solver, plan.solver.gap_for(plan.after)
    factors = _OTHER_DEMANDS_IF_LARGE if solver.is_large else _OTHER_DEMANDS
    tasks = [(plan.after.design, factor, gap) for factor in factors]
    rows = plan.crew.map(_at_demand, solver, tasks)
    rows.append(
        {
            "factor": 1.0,
            "baseline": solver.objective(plan.before),
            "objective": solver.objective(plan.after),
        }
    )
    return sorted(rows, key=lambda row: row["factor"])


def _losers(plan: BeforeAfter) -> Losers:
    table, threshold = plan.link_table, plan.solver.model.environment.threshold_db
    table = table.assign(road=[plan.scenario.network.describe_link(a) for a in table.index])
    rise_db = table["noise_db_after"] - table["noise_db_before"].fillna(0)
    louder = table.assign(harm=table["noise_cost_after"] - table["noise_cost_before"])
    louder = louder[
        (rise_db >= _AUDIBLE_DB) & (louder["noise_db_after"] > threshold) & (louder["harm"] > 0)
    ]
    longer = table["minutes_after"] - table["minutes_before"]
    slower = table.assign(harm=longer * table["flow_after"] / MINUTES_PER_HOUR)
    slower = slower[(longer * SECONDS_PER_MINUTE >= _NOTICED_SECONDS) & (slower["harm"] > 0)]

    def worst(rows: "pd.DataFrame", measure: str) -> WorseLinks:
        columns = ["link", "road", f"{measure}_before", f"{measure}_after", "harm"]
        top = rows.nlargest(_MOST_LISTED, "harm")[columns].fillna(0).itertuples(False, None)
        listed = [
            WorseLink(link=link, road=road, before=before, after=after, harm=harm)
            for link, road, before, after, harm in top
        ]
        return {"count": len(rows), "worst": listed}

    return {
        "louder": worst(louder, "noise_db"),
        "slower": worst(slower, "minutes"),
        "trips": _worse_trips(plan),
    }


def _worse_trips(plan: BeforeAfter) -> dict[str, float]:
    """In the mean hour. Tolls and distance count as the time that they are worth."""
    mix, solvers = plan.solver.mix, plan.solver.routing.solvers
    shares = zip(mix.periods, mix.hours / mix.hours.sum(), strict=True)
    volume = np.concatenate([Demand.of_all(own.demands).volume * share for own, share in shares])
    before, after = (
        np.concatenate(
            [own.trip_costs(flows) for own, flows in zip(solvers, side.periods, strict=True)]
        )
        for side in (plan.before, plan.after)
    )
    seconds = (after - before) * plan.scenario.network.hours_per_unit * SECONDS_PER_HOUR
    return {
        "total": float(volume.sum()),
        "faster": float(volume[seconds <= -_NOTICED_SECONDS].sum()),
        "slower": float(volume[seconds >= _NOTICED_SECONDS].sum()),
        "most_seconds_lost": float(seconds.max(initial=0)),
    }


def explain(plan: BeforeAfter) -> Explanation:
    explanation: Explanation = {
        "contributions": _contributions(plan),
        "left_out": _left_out(plan),
        "losers": _losers(plan),
        "demand": _at_other_demands(plan),
    }
    if plan.solver.mix.is_elastic:
        explanation["induced"] = induced_traffic(plan)
    if plan.scenario.mix:
        explanation["what_if"] = what_ifs(plan)
    return explanation
