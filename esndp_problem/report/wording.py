"""A result in sentences and text tables, the same in the terminal, a notebook and the report."""

import math

from cro_core.support import TextTable
from esndp_problem.appraisal.before_after import ProjectAtLevel
from esndp_problem.model.notices import count
from esndp_problem.report.figures import Figures, SearchFigures

_QUANTITIES = {
    "trips": "Trips",
    "tonnes_PM25": "Tonnes of PM2.5",
    "highly_annoyed": "People highly annoyed by noise",
    "vehicle_hours": "Vehicle-hours",
    "vehicle_km": "Vehicle-km",
    "homes_above_threshold": "Homes above the noise threshold",
}


def amount(value: float, sign: str = "", like: float | None = None) -> str:
    """At least three digits of `like`, or of the value itself, with thousands separated."""
    size = abs(value if like is None else like)
    decimals = min(6, max(0, 2 - math.floor(math.log10(size)))) if 0 < size < math.inf else 0
    return f"{value:{sign}z,.{decimals}f}"


def share(part: float, whole: float, sign: str = "") -> str:
    if not whole:
        return "n/a"
    size = abs(part / whole)
    decimals = 3 if 0 < size < 0.001 else 2 if size < 0.1 else 1
    return f"{part / whole:{sign}z.{decimals}%}"


def decision(result: Figures) -> str:
    new = [project for project in result.chosen if not project["committed"]]
    if not new:
        return "Build nothing" + " beyond what is committed" * bool(result.chosen) + "."
    saving = result.baseline_objective - result.objective
    committed = len(result.chosen) - len(new)
    plan = (
        f"Build {count(len(new), 'project')}{f' and {committed} committed' * bool(committed)} for "
        f"{amount(result.spent)} of a budget of {amount(result.budget)}."
    )
    effect = f"{'saves' if saving >= 0 else 'adds'} {amount(abs(saving))}"
    if result.npv is None:
        part = share(abs(saving), result.baseline_objective)
        return f"{plan} This {effect}, or {part} of the objective."
    bcr = "" if result.bcr is None else f", and its benefit-cost ratio {ratio(result.bcr)}"
    return f"{plan} This {effect} a year. Its net present value is {amount(result.npv)}{bcr}."


def ratio(bcr: float | None) -> str:
    return "n/a" if bcr is None else f"{bcr:z,.2f}"


def value_cells(npv: float | None, bcr: float | None) -> list[str]:
    return ["", ""] if npv is None else [amount(npv), ratio(bcr)]


VALUE_TITLES = ["Net present value", "Benefit / cost"]


def standing(result: SearchFigures) -> str:
    """How far the answer can be trusted."""
    if result.proven:
        return f"Proven best: all {result.evaluations:,} designs within the budget were tried."
    search = f"{count(result.evaluations, 'evaluation')} ({result.algorithm}, seed {result.seed})"
    inexact = f" {result.unconverged:,} equilibria did not converge." * bool(result.unconverged)
    if result.interrupted:
        return f"Interrupted: this is the best design after {search}.{inexact}"
    return f"The best design found in {search}; not proven best.{inexact}"


def project_name(project: ProjectAtLevel) -> str:
    name, own = str(project["name"]), str(project["id"])
    level = f", level {project['level']}" * (project["level"] not in (0, 1))
    return (name if name == own else f"{own}: {name}") + level


def chosen_table(result: Figures) -> TextTable:
    has_values = result.npv is not None
    rows = [
        [project_name(own) + " (committed)" * own["committed"], amount(own["price"])]
        + value_cells(own.get("npv"), own.get("bcr")) * has_values
        for own in result.chosen
    ]
    return TextTable("Projects", ["Project", "Price", *VALUE_TITLES * has_values], rows)


def _before_and_after(name: str, before: float, after: float) -> list[str]:
    change = after - before
    figures = amount(before), amount(after, like=before), amount(change, "+", like=before / 10)
    return [name, *figures, share(change, before, "+")]


def cost_table(result: Figures) -> TextTable:
    rows = [
        _before_and_after(k.capitalize(), result.baseline[k], v) for k, v in result.costs.items()
    ]
    if not math.isclose(result.baseline_objective, result.baseline["total"]):
        rows.append(_before_and_after("Objective", result.baseline_objective, result.objective))
    return TextTable(
        f"Costs, in {result.footing}", ["Cost", "Before", "After", "Change", "%"], rows
    )


def quantity_table(result: Figures) -> TextTable:
    before, after, title = (
        result.baseline_quantities,
        result.quantities,
        "In one hour of this demand",
    )
    if "Classes" in result.assumptions:  # As in every scenario of format 2.
        before, after, title = result.baseline_yearly, result.yearly, "In a year"
    rows = [
        _before_and_after(
            _QUANTITIES.get(key, key.replace("tonnes_", "Tonnes of ", 1)), before[key], value
        )
        for key, value in after.items()
    ]
    return TextTable(title, ["Quantity", "Before", "After", "Change", "%"], rows)
