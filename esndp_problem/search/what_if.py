"""A plan under other assumptions: prices, discount rates, and how demand responds."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import TypedDict

import numpy as np

from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.current import tonne_prices
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.payback import value_of
from esndp_problem.model.arrays import Floats
from esndp_problem.model.mix import VehicleClass
from esndp_problem.model.network import Demand
from esndp_problem.model.scenario import Scenario, mix_of

_CARBON_FACTORS = (0.0, 2.0, 4.0)  # USDOT prices none; several European countries far more.
_TIME_FACTORS = (0.5, 1.5)
_RATES = (0.031, 0.07, 0.1)  # USDOT's before May 2025 and since, and a stricter one.
_USUAL_ELASTICITY = -0.5  # What is tried where the scenario has none.
_MOST_RECHECKED = 25  # Projects. Each needs equilibria of its own under each assumption.


class WhatIf(TypedDict):
    """The same plan. `failing` are its projects that no longer repay; None if not checked."""

    assumption: str
    value: str
    saving: float
    npv: float | None
    bcr: float | None
    failing: list[str] | None
    keeps_caps: bool


class Induced(TypedDict):
    """A year's hours that the trips of the tables save, and the share that new traffic takes."""

    hours_saved_if_fixed: float
    hours_saved: float
    taken_back: float | None


def _with_classes(scenario: Scenario, change: Callable[[VehicleClass], VehicleClass]) -> Scenario:
    mix = mix_of(scenario)
    return dataclasses.replace(
        scenario, mix=dataclasses.replace(mix, classes=tuple(map(change, mix.classes)))
    )


def _with_elasticity(scenario: Scenario, factor: float, otherwise: float = 0.0) -> Scenario:
    return _with_classes(
        scenario,
        lambda own: dataclasses.replace(own, elasticity=own.elasticity * factor or otherwise),
    )


def _with_time_worth(scenario: Scenario, factor: float) -> Scenario:
    return _with_classes(
        scenario, lambda own: dataclasses.replace(own, value_of_time=own.value_of_time * factor)
    )


def _again(plan: BeforeAfter, scenario: Scenario) -> BeforeAfter:
    solver = DesignSolver(
        scenario, final_gap=plan.solver.gap_for(plan.after), threads=plan.solver.threads
    )
    return BeforeAfter(solver, solver.solve_exactly(plan.after.design))


def _hours_saved(plan: BeforeAfter) -> float:
    solver, saved = plan.solver, 0.0
    for p, (own, period) in enumerate(zip(solver.routing.solvers, solver.mix.periods, strict=True)):
        before, after = (own.trip_times(side.periods[p]) for side in (plan.before, plan.after))
        saved += period.hours * float(
            (Demand.of_all(period.demands).volume * (before - after)).sum()
        )
    return saved * plan.scenario.network.hours_per_unit


def induced_traffic(plan: BeforeAfter) -> Induced:
    fixed, saved = (
        _hours_saved(_again(plan, _with_elasticity(plan.scenario, 0))),
        _hours_saved(plan),
    )
    taken_back = 1 - saved / fixed if fixed > 0 else None
    return {"hours_saved_if_fixed": fixed, "hours_saved": saved, "taken_back": taken_back}


def _row(
    labels: tuple[str, str], plan: BeforeAfter, weights: Floats, valued_as: Scenario
) -> WhatIf:
    """With the plan's costs weighed, and its savings discounted, in another way."""
    projects, after = plan.scenario.projects, plan.after.costs
    saving = float(((plan.before.costs - after) * weights).sum())
    has_appraisal = valued_as.settings.appraisal is not None
    value = value_of(valued_as, saving, plan.outlay()) if has_appraisal else None

    def fails(place: int) -> bool:
        if (without := plan.without[place]) is None or not without.keeps_caps:
            return False
        lost = float(((without.costs - after) * weights).sum())
        return (value_of(valued_as, lost, plan.outlay(place))["npv"] if has_appraisal else lost) < 0

    new = np.flatnonzero(plan.after.design > projects.committed).tolist()
    return {
        "assumption": labels[0],
        "value": labels[1],
        "saving": saving,
        "npv": value["npv"] if value else None,
        "bcr": value["bcr"] if value else None,
        "failing": [projects.id[p] for p in new if fails(p)]
        if len(new) <= _MOST_RECHECKED
        else None,
        "keeps_caps": plan.solver.keeps_caps(plan.after),
    }


def _other_traffic(scenario: Scenario) -> Iterator[tuple[tuple[str, str], Scenario]]:
    for factor in _TIME_FACTORS:
        yield ("Value of time", f"{factor:g} times"), _with_time_worth(scenario, factor)
    if mix_of(scenario).is_elastic:
        yield ("Elasticity", "0 (fixed demand)"), _with_elasticity(scenario, 0)
        yield ("Elasticity", "2 times"), _with_elasticity(scenario, 2)
    else:
        yield (
            ("Elasticity", f"{_USUAL_ELASTICITY:g}"),
            _with_elasticity(scenario, 0, _USUAL_ELASTICITY),
        )


def what_ifs(plan: BeforeAfter) -> list[WhatIf]:
    """The scenario's own assumptions, and then each other one alone."""
    scenario, settings, weights = plan.scenario, plan.scenario.settings, plan.scenario.weights
    rows = [_row(("As in the scenario", ""), plan, weights, scenario)]
    is_climate = np.equal(scenario.cost_names, "climate") & (settings.costs.model == "current")
    price = tonne_prices(settings.costs)["CO2"]
    for factor in _CARBON_FACTORS if price and weights[is_climate].any() else ():
        labels = "Price of carbon", f"{factor * price:,.0f} a tonne"
        rows.append(_row(labels, plan, np.where(is_climate, factor, 1) * weights, scenario))
    for rate in _RATES:
        if settings.appraisal and rate != settings.appraisal.discount_rate:
            appraisal = settings.appraisal.model_copy(update={"discount_rate": rate})
            other = dataclasses.replace(
                scenario, settings=settings.model_copy(update={"appraisal": appraisal})
            )
            rows.append(_row(("Discount rate", f"{100 * rate:g}%"), plan, weights, other))
    for labels, other in _other_traffic(scenario):
        rows.append(_row(labels, _again(plan, other), weights, other))
    return rows
