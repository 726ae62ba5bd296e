"""A result in sentences and text tables, the same in the terminal, a notebook and the report."""

import math

from cro_core.support import TextTable
from esndp_problem.appraisal.before_after import ProjectAtLevel
from esndp_problem.model.notices import count
from esndp_problem.report.figures import Figures, SearchFigures

_QUANTITIES = {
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
    return (
        f"Build {count(len(new), 'project')}{f' and {committed} committed' * bool(committed)} for "
        f"{amount(result.spent)} of a budget of {amount(result.budget)}. This "
        f"{'saves' if saving >= 0 else 'adds'} {amount(abs(saving))}, or "
        f"{share(abs(saving), result.baseline_objective)} of the objective."
    )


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
    rows = [
        [project_name(project) + " (committed)" * project["committed"], amount(project["price"])]
        for project in result.chosen
    ]
    return TextTable("Projects", ["Project", "Price"], rows)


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
    rows = [
        _before_and_after(
            _QUANTITIES.get(key, key.replace("tonnes_", "Tonnes of ", 1)),
            result.baseline_quantities[key],
            value,
        )
        for key, value in result.quantities.items()
    ]
    return TextTable(
        "In one hour of this demand", ["Quantity", "Before", "After", "Change", "%"], rows
    )
