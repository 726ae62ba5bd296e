"""Trade-offs: between the costs, and between the saving and the budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from cro_core import InputError, pymoo_operators, solve
from cro_core.algorithm.running import DEFAULT_EVALUATIONS
from cro_core.support.storage import PathLike
from cro_core.support.validation import require_integer, require_number
from esndp_problem.appraisal.before_after import assumptions
from esndp_problem.appraisal.designs import Appraisal
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.model.scenario import Scenario, load_scenario
from esndp_problem.report import trade_offs as report
from esndp_problem.report.folder import claim_folder
from esndp_problem.search.problem import RoadDesign
from esndp_problem.workflows.designing import choose_algorithm, finalise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[float], None] | None

BUDGET_SHARES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_POPULATION = 100


@dataclass(frozen=True, repr=False)
class TradeOffs:
    """The outcome of `pareto`.

    Attributes:
        front: The designs that no other beats on every cost: their costs, `spent` and `projects`.
        budgets: The table of `budget_curve`; empty if none was asked for.
        baseline: The costs of building nothing.
        proven: Whether every design within the budget was tried.
    """

    name: str
    objectives: tuple[str, ...]
    front: pd.DataFrame
    budgets: pd.DataFrame
    baseline: dict[str, float]
    proven: bool
    footing: str
    assumptions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            name: getattr(self, name).to_dict("records") for name in ("front", "budgets")
        }

    def plot(self) -> "Figure":
        """The front, for each pair of costs."""
        return report.plot_front(self)

    def plot_budgets(self) -> "Figure":
        """The best saving against the budget."""
        return report.plot_budgets(self.budgets)

    def __repr__(self) -> str:
        return f"{self.name}: {report.standing(self)}"

    def _repr_html_(self) -> str:
        return report.to_html(self)


def _stage(progress: Progress, first: float, span: float) -> Progress:
    return (lambda share: progress(first + span * min(share, 1.0))) if progress else None


def _best(
    problem: RoadDesign, evaluations: int, seed: int, progress: Progress
) -> tuple[Appraisal, bool]:
    """The best design as `design` finds it, and whether it is proven."""
    if not problem.n_var:
        return finalise(problem, []), True
    algorithm = choose_algorithm(problem, evaluations)
    found = solve(problem, algorithm, evaluations=evaluations, seed=seed, progress=progress)
    return finalise(problem, [found.x] * found.feasible), found.proven


def budget_curve(
    scenario: Any = DEFAULT_SCENARIO,
    budgets: Sequence[float] | None = None,
    *,
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int = 1,
    threads: int = 1,
    progress: Progress = None,
) -> pd.DataFrame:
    """The best saving at each budget; by default from a quarter to twice the scenario's.

    Each search also starts from the last one's design, so the saving never falls.
    """
    scenario = load_scenario(scenario)
    least, projects = scenario.projects.spent(scenario.projects.committed), scenario.projects
    wanted = (
        [max(least, share * scenario.budget) for share in BUDGET_SHARES]
        if budgets is None
        else budgets
    )
    amounts = sorted({require_number("a budget", budget, at_least=0) for budget in wanted})
    rows, design = [], projects.committed
    for place, budget in enumerate(amounts):
        problem = RoadDesign(scenario.varied(budget=budget), threads=threads)
        problem._known = [problem._choices.variables(design)]
        stage = _stage(progress, place / len(amounts), 1 / len(amounts))
        best, proven = _best(problem, evaluations, seed, stage)
        design, objective = best.design, problem._evaluator.appraiser.objective(best)
        saving = problem.cro_reference() - objective
        rows.append(
            [budget, projects.spent(design), objective, saving, proven, projects.labels(design)]
        )
    return pd.DataFrame(
        rows, columns=["budget", "spent", "objective", "saving", "proven", "projects"]
    )


def _undominated(costs: Any, spent: Any) -> Any:
    """The rows that no other beats; of rows equal but for rounding, the cheapest."""
    grain = 1e-10 * np.abs(costs).max(axis=0)
    cheapest_first = np.argsort(spent, kind="stable")
    rounded, first = np.unique(
        np.rint(costs / np.where(grain > 0, grain, 1))[cheapest_first], axis=0, return_index=True
    )
    return cheapest_first[first[NonDominatedSorting().do(rounded, only_non_dominated_front=True)]]


def _explore(problem: RoadDesign, evaluations: int, seed: int, progress: Progress) -> list[Any]:
    """Every design that NSGA-II meets, from the best design for each cost alone."""
    scenario, stages = problem.scenario, problem.n_obj + 1
    for place, name in enumerate(scenario.objective):
        alone = RoadDesign(scenario.unweighted(name), threads=problem.threads)
        best, _ = _best(alone, evaluations, seed, _stage(progress, place / stages, 1 / stages))
        problem._known.append(problem._choices.variables(best.design))
    met, last = list(problem._known), _stage(progress, 1 - 1 / stages, 1 / stages)

    def collect(algorithm: Any) -> None:
        met.extend(() if algorithm.off is None else algorithm.off.get("X"))
        if last:
            last(algorithm.evaluator.n_eval / evaluations)

    algorithm = NSGA2(min(_POPULATION, max(evaluations, 2)), **pymoo_operators(problem))
    minimize(problem, algorithm, ("n_eval", evaluations), seed=seed, callback=collect)
    return met


def _front(problem: RoadDesign, designs: list[Any]) -> pd.DataFrame:
    scenario, appraiser, choices = problem.scenario, problem._evaluator.appraiser, problem._choices
    columns = [scenario.cost_names.index(name) for name in scenario.objective]
    costs = problem._evaluator.costs(designs)[:, columns]
    usable = np.flatnonzero(np.isfinite(costs).all(axis=1))
    kept = usable[_undominated(costs[usable], [-choices.left(designs[k]) for k in usable])]
    levels = [choices.design(designs[k]) for k in kept]
    exact = np.array([appraiser.exactly(design).costs for design in levels])
    table = pd.DataFrame(exact, columns=list(scenario.cost_names))
    table["spent"] = list(map(scenario.projects.spent, levels))
    table["projects"] = list(map(scenario.projects.labels, levels))
    table = table.iloc[_undominated(exact[:, columns], table["spent"].to_numpy())]
    return table.sort_values(list(scenario.objective), ignore_index=True)


def pareto(
    scenario: Any = DEFAULT_SCENARIO,
    *,
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int = 1,
    budgets: Sequence[float] | None = None,
    threads: int = 1,
    out: PathLike | None = None,
    progress: Progress = None,
) -> TradeOffs:
    """The Pareto front of the objective's costs, and the best saving against the budget.

    If the evaluations suffice, every design is tried. Otherwise CRO minimises each cost alone,
    and NSGA-II, with the road moves, fills in between those ends.

    Args:
        scenario: Anything that `load_scenario` takes, with two or more costs in its objective.
        evaluations: The budget of each of those searches. Each of `budgets` gets a quarter.
        budgets: As for `budget_curve`; an empty list for no curve.
        out: A folder for the page, the plots and the tables.
    """
    evaluations = require_integer("evaluations", evaluations, at_least=1)
    loaded: Scenario = load_scenario(scenario)
    if len(loaded.objective) < 2:
        raise InputError("A trade-off needs two costs. Name them, as in --objective time,noise.")
    folder: Path | None = None if out is None else claim_folder(out, report.FILES, loaded)
    problem = RoadDesign(loaded, threads=threads, separate=True)
    proven = choose_algorithm(problem, evaluations) == "exhaustive"
    designs = (
        list(problem.cro_solutions())
        if proven
        else _explore(problem, evaluations, seed, _stage(progress, 0, 0.7))
    )
    front, rest = _front(problem, designs), _stage(progress, 0.7, 0.3)
    each = evaluations if proven else max(1, evaluations // 4)
    result = TradeOffs(
        name=loaded.name,
        objectives=loaded.objective,
        front=front,
        budgets=budget_curve(
            loaded, budgets, evaluations=each, seed=seed, threads=threads, progress=rest
        ),
        baseline=dict(
            zip(
                loaded.cost_names, problem._evaluator.appraiser.baseline.costs.tolist(), strict=True
            )
        ),
        proven=proven,
        footing=loaded.footing,
        assumptions=assumptions(loaded)
        | {"Search": f"seed {seed}, {evaluations:,} evaluations each"},
    )
    if folder:
        report.save(result, folder)
    return result
