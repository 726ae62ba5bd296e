"""The case for a design. Every figure is from an equilibrium that was solved, not estimated."""

from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np

from esndp_problem.appraisal.before_after import BeforeAfter, ProjectAtLevel
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.payback import value_of
from esndp_problem.appraisal.routing import warn_if_unconverged
from esndp_problem.appraisal.sensitivity import worth
from esndp_problem.model.arrays import Integers
from esndp_problem.model.network import Demand
from esndp_problem.model.units import MINUTES_PER_HOUR, SECONDS_PER_HOUR, SECONDS_PER_MINUTE
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import rank
from esndp_problem.search.what_if import Induced, WhatIf, induced_traffic, what_ifs

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRIED = 60  # Of the projects left out, this many of the most promising are solved.
_MOST_LISTED = 8
_DEMANDS = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)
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


def _solve(
    solver: DesignSolver, design: Integers, near: SolvedDesign | None = None
) -> SolvedDesign | None:
    found = solver.attempt(design, near)
    warn_if_unconverged(found.periods if found else ())
    return found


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
    order = rank(worth(solver, after), choices, x).best_first
    for own in order[(x < choices.most)[order]][:_MOST_TRIED].tolist():
        place, design = choices.project[own], after.design.copy()
        rivals = [p for p in choices.project[choices.rivals.get(own, [])] if design[p]]
        design[place] += 1
        design[rivals] = 0
        if added := _solve(solver, design, after):
            rows.append(
                {
                    "id": projects.id[place],
                    "name": projects.name[place],
                    "level": int(design[place]),
                    "price": float(projects.price[place]),
                    "saving": solver.objective(after) - solver.objective(added),
                    "over_budget": max(0.0, projects.spent(design) - plan.scenario.allowance),
                    "replaces": list(projects.id[rivals]),
                }
            )
            if plan.scenario.settings.appraisal:
                price = projects.spent(design) - projects.spent(after.design)
                value = value_of(plan.scenario, rows[-1]["saving"], price)
                rows[-1]["npv"], rows[-1]["bcr"] = value["npv"], value["bcr"] if price > 0 else None
            if solver.limits:
                rows[-1]["keeps_caps"] = solver.keeps_caps(added)
    return sorted(
        rows, key=lambda row: (row["saving"] <= 0, -row["saving"] / (row["price"] or _LEAST_PRICE))
    )


def _at_other_demands(plan: BeforeAfter) -> list[AtDemand]:
    rows = list[AtDemand]()
    for factor in _DEMANDS:
        solver = DesignSolver(plan.scenario.varied(demand=factor))
        built = _solve(solver, plan.after.design) or solver.baseline
        before, after = solver.objective(solver.baseline), solver.objective(built)
        rows.append({"factor": factor, "baseline": before, "objective": after})
    return rows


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
