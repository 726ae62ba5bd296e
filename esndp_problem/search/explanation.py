"""The case for a design. Every figure is from an equilibrium that was solved, not estimated."""

from typing import Any

import numpy as np

from esndp_problem.appraisal.before_after import Outcome
from esndp_problem.appraisal.designs import Appraisal, Appraiser
from esndp_problem.appraisal.sensitivity import estimate
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.model.network import Integers
from esndp_problem.search.choices import Choices
from esndp_problem.search.moves import rank
from esndp_problem.workflows.assignment import warn_if_unconverged

_MOST_TRIED = 60  # Of the projects left out, this many of the most promising are solved.
_MOST_LISTED = 8
_DEMANDS = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5)
_AUDIBLE_DB = 0.1
_NOTICED_SECONDS = 1.0


def _solve(appraiser: Appraiser, design: Integers) -> Appraisal | None:
    try:
        found = appraiser.exactly(design)
    except NoRouteError:
        return None
    warn_if_unconverged(found.equilibrium)
    return found


def _contributions(outcome: Outcome) -> list[dict[str, Any]]:
    """What is lost without each chosen project; None if demand would be cut off."""
    appraiser, after, rows = outcome.appraiser, outcome.after, []
    committed = outcome.scenario.projects.committed
    for place in np.flatnonzero(after.design > committed).tolist():
        design = after.design.copy()
        design[place] = committed[place]
        without = _solve(appraiser, design)
        lost = without and appraiser.objective(without) - appraiser.objective(after)
        by_cost = without and outcome.money(without.costs - after.costs)
        rows.append(outcome.project(place, after.design[place]) | {"lost": lost, "costs": by_cost})
    return rows


def _left_out(outcome: Outcome) -> list[dict[str, Any]]:
    """What one more level of other projects would save, in place of any that they exclude."""
    appraiser, after, projects = outcome.appraiser, outcome.after, outcome.scenario.projects
    choices, rows = Choices(outcome.scenario), []
    if not len(choices):
        return []
    x = choices.variables(after.design)
    order = rank(estimate(appraiser, after, outcome.scenario.weights), choices, x).best_first
    for own in order[(x < choices.most)[order]][:_MOST_TRIED].tolist():
        place, design = choices.project[own], after.design.copy()
        rivals = [p for p in choices.project[choices.rivals.get(own, [])] if design[p]]
        design[place] += 1
        design[rivals] = 0
        if added := _solve(appraiser, design):
            row = outcome.project(place, design[place]) | {"price": float(projects.price[place])}
            row["saving"] = appraiser.objective(after) - appraiser.objective(added)
            row["over_budget"] = max(0.0, projects.spent(design) - outcome.scenario.allowance)
            rows.append(row | {"replaces": list(projects.id[rivals])})
    return sorted(
        rows, key=lambda row: (row["saving"] <= 0, -row["saving"] / (row["price"] or 1e-9))
    )


def _at_other_demands(outcome: Outcome) -> list[dict[str, float]]:
    rows = []
    for factor in _DEMANDS:
        appraiser = Appraiser(outcome.scenario.varied(demand=factor))
        built = _solve(appraiser, outcome.after.design) or appraiser.baseline
        before, after = appraiser.objective(appraiser.baseline), appraiser.objective(built)
        rows.append({"factor": factor, "baseline": before, "objective": after})
    return rows


def _worse_links(outcome: Outcome) -> dict[str, Any]:
    table, threshold = outcome.link_table, outcome.scenario.settings.costs.noise.threshold
    table = table.assign(road=[outcome.scenario.network.describe_link(a) for a in table.index])
    rise_db = table["noise_db_after"] - table["noise_db_before"].fillna(0)
    louder = table.assign(harm=table["noise_cost_after"] - table["noise_cost_before"])
    louder = louder[
        (rise_db >= _AUDIBLE_DB) & (louder["noise_db_after"] > threshold) & (louder["harm"] > 0)
    ]
    longer = table["minutes_after"] - table["minutes_before"]
    slower = table.assign(harm=longer * table["flow_after"] / 60)
    slower = slower[(longer * 60 >= _NOTICED_SECONDS) & (slower["harm"] > 0)]

    def worst(rows: Any, measure: str) -> dict[str, Any]:
        names = {f"{measure}_before": "before", f"{measure}_after": "after"}
        top = rows.nlargest(_MOST_LISTED, "harm")[["link", "road", *names, "harm"]].rename(
            columns=names
        )
        return {"count": len(rows), "worst": top.fillna(0).to_dict("records")}

    return {"louder": worst(louder, "noise_db"), "slower": worst(slower, "minutes")}


def _worse_trips(outcome: Outcome) -> dict[str, Any]:
    scenario = outcome.scenario
    solver = outcome.appraiser.solver
    volume = outcome.scenario.demand.volume
    before, after = (
        solver.trip_costs(side.equilibrium) for side in (outcome.before, outcome.after)
    )
    seconds = (after - before) * scenario.network.hours_per_unit * 3600
    return {
        "total": float(volume.sum()),
        "faster": float(volume[seconds <= -_NOTICED_SECONDS].sum()),
        "slower": float(volume[seconds >= _NOTICED_SECONDS].sum()),
        "most_seconds_lost": float(seconds.max(initial=0)),
    }


def explain(outcome: Outcome) -> dict[str, Any]:
    return {
        "contributions": _contributions(outcome),
        "left_out": _left_out(outcome),
        "losers": _worse_links(outcome) | {"trips": _worse_trips(outcome)},
        "demand": _at_other_demands(outcome),
    }
