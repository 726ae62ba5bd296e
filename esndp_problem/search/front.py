"""Searching for trade-offs: between the costs, and between the saving and the budget."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import ArrayLike
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from cro_core import CRO
from esndp_problem.appraisal.payback import value_of
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.notices import warn
from esndp_problem.model.scenario import Scenario
from esndp_problem.search.best import CapError, Limits, OnProgress, choose_algorithm, find_best
from esndp_problem.search.choices import key_of
from esndp_problem.search.landscape import Landscape
from esndp_problem.search.problem import LandscapeProblem

_ROUNDING = 1e-10  # Costs that differ by less than this share are equal.


def stage(progress: OnProgress | None, first: float, span: float) -> OnProgress | None:
    """Report one part of the work, which starts at the share `first`."""
    return (lambda share: progress(first + span * min(share, 1.0))) if progress else None


def best_by_budget(
    scenario: Scenario,
    budgets: Sequence[float],
    limits: Limits,
    threads: int,
    progress: OnProgress | None,
) -> pd.DataFrame:
    """A row for each of the rising budgets. Each search starts from the last one's design."""
    projects, rows = scenario.projects, []
    design, has_appraisal = projects.committed, scenario.settings.appraisal is not None
    for place, budget in enumerate(budgets):
        landscape = Landscape(scenario.varied(budget=budget), threads=threads, fits_gap=True)
        try:
            plan, found = find_best(
                landscape,
                choose_algorithm(landscape, limits.evaluations),
                limits,
                start=[landscape.choices.variables(design)],
                progress=stage(progress, place / len(budgets), 1 / len(budgets)),
            )
        except CapError:
            warn(f"With a budget of {budget:,.0f}, no plan was found that keeps the caps.")
            continue
        design, objective = plan.after.design, landscape.solver.objective(plan.after)
        figures = projects.spent(design), objective, float(landscape.baseline[0]) - objective
        value = [value_of(scenario, plan.saving, plan.outlay())["npv"]] if has_appraisal else []
        rows.append([budget, *figures, found.proven, projects.labels(design), *value])
    columns = ["budget", "spent", "objective", "saving", "proven", "projects"]
    return pd.DataFrame(rows, columns=columns + ["npv"] * has_appraisal)


def explore(
    landscape: Landscape, evaluations: int, seed: int, progress: OnProgress | None
) -> list[np.ndarray]:
    """Every design that a search of the front meets, from the best design for each cost alone."""
    scenario, choices = landscape.scenario, landscape.choices
    span, start = 1 / (len(scenario.objective) + 1), [choices.nothing()]
    for place, name in enumerate(scenario.objective):
        alone = Landscape(scenario.unweighted(name), threads=landscape.threads, fits_gap=True)
        best, _ = find_best(
            alone,
            choose_algorithm(alone, evaluations),
            Limits(evaluations, None, seed),
            progress=stage(progress, place * span, span),
        )
        start.append(choices.variables(best.after.design))
    met, last = list(start), stage(progress, 1 - span, span)

    def collect(algorithm: Algorithm) -> None:
        met.extend(() if algorithm.off is None else algorithm.off.get("X"))
        if last:
            last(algorithm.evaluator.n_eval / evaluations)

    problem = LandscapeProblem(landscape, start)
    minimize(problem, CRO(), ("n_eval", evaluations), seed=seed, callback=collect)
    return _with_neighbours(landscape, met, evaluations, np.random.default_rng(seed))


def _with_neighbours(
    landscape: Landscape, met: Sequence[np.ndarray], most: int, rng: Generator
) -> list[np.ndarray]:
    """Spend the evaluations that went on repeats beside the front, until nothing there is new.

    The moves follow estimates and fill the budget, and so pass over some of a front's designs.
    This is Pareto local search (Paquete, Chiarandini and Stuetzle, 2004).
    """
    known = {key_of(x): x for x in met}
    candidates = list(known.values())
    while len(known) < most and (front := _unbeaten(landscape, candidates)):
        candidates, size = list(front), len(known)
        for x in landscape.choices.neighbours(front, rng):
            if (key := key_of(x)) not in known:
                known[key] = x
                candidates.append(x)
            if len(known) == most:
                break
        if len(known) == size:
            break
    return list(known.values())


def _undominated(costs: Floats, spent: ArrayLike) -> Integers:
    """The rows that no other beats; of rows equal but for rounding, the cheapest."""
    grain = _ROUNDING * np.abs(costs).max(axis=0)
    cheapest_first = np.argsort(spent, kind="stable")
    rounded, first = np.unique(
        np.rint(costs / np.where(grain > 0, grain, 1))[cheapest_first], axis=0, return_index=True
    )
    unbeaten: Integers = NonDominatedSorting().do(rounded, only_non_dominated_front=True)
    return cheapest_first[first[unbeaten]]


def _unbeaten(landscape: Landscape, designs: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Of those that keep the caps, at the search's gap."""
    costs, violations = landscape.judge(np.array(designs))
    if not len(usable := np.flatnonzero(violations == 0)):
        return []
    spent = [-landscape.choices.left(designs[k]) for k in usable.tolist()]
    return [designs[k] for k in usable[_undominated(costs[usable], spent)].tolist()]


def front_of(landscape: Landscape, designs: Sequence[np.ndarray]) -> pd.DataFrame:
    """The designs that no other of them beats, with their costs at the final gap."""
    scenario, solver, choices = landscape.scenario, landscape.solver, landscape.choices
    columns = [scenario.cost_names.index(name) for name in scenario.objective]
    if not (levels := list(map(choices.design, _unbeaten(landscape, designs)))):
        raise CapError("No plan within the budget was found that keeps the caps. Relax one.")
    exact = np.array([solver.solve_exactly(design).costs for design in levels])
    table = pd.DataFrame(exact, columns=list(scenario.cost_names))
    table["spent"] = list(map(scenario.projects.spent, levels))
    table["projects"] = list(map(scenario.projects.labels, levels))
    if scenario.settings.appraisal:
        savings = ((solver.baseline.costs - exact) * scenario.weights).sum(axis=1)
        prices = table["spent"] - scenario.projects.spent(scenario.projects.committed)
        table["npv"] = [
            value_of(scenario, *own)["npv"] for own in zip(savings, prices, strict=True)
        ]
    table = table.iloc[_undominated(exact[:, columns], table["spent"].to_numpy())]
    return table.sort_values(list(scenario.objective), ignore_index=True)
