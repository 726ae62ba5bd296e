"""Trade-offs: between the costs, and between the saving and the budget."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cro_core import InputError
from cro_core.algorithm import DEFAULT_EVALUATIONS
from cro_core.support import PathLike, require_integer, require_number, tables_to_html
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.files.scenario_file import ScenarioSource, load_scenario
from esndp_problem.model.scenario import Scenario
from esndp_problem.report import trade_offs as report
from esndp_problem.report.assumptions import assumptions
from esndp_problem.report.folder import claim_folder
from esndp_problem.search.best import Limits, OnProgress, choose_algorithm
from esndp_problem.search.front import best_by_budget, explore, front_of, stage
from esndp_problem.search.landscape import Landscape

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BUDGET_SHARES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_EVALUATIONS_DIVISOR = 4  # Each budget's search starts from a good design, so it needs fewer.
_FRONT_SHARE = 0.7  # Of the work, for the progress bar.


@dataclass(frozen=True, repr=False)
class TradeOffs(report.FrontFigures):
    """The outcome of `pareto`.

    Attributes:
        name: The scenario's title.
        objectives: The costs that are traded off.
        front: The designs that no other beats on every cost: their costs, `spent` and `projects`.
        budgets: The table of `budget_curve`; empty if none was asked for.
        baseline: The costs of building nothing.
        proven: Whether every design within the budget was tried.
        footing: What the money figures stand for.
        assumptions: What the figures rest on, as text by topic.
    """

    def plot(self) -> "Figure":
        """The front, for each pair of costs."""
        return report.plot_front(self)

    def plot_budgets(self) -> "Figure":
        """The best saving against the budget."""
        return report.plot_budgets(self.budgets)

    def __repr__(self) -> str:
        return f"{self.name}: {report.standing(self)}"

    def _repr_html_(self) -> str:
        return tables_to_html(report.tables(self))


def _amounts(scenario: Scenario, budgets: Sequence[float] | None) -> list[float]:
    """The budgets in rising order, each checked before any search begins."""
    if budgets is None:
        least = scenario.projects.spent(scenario.projects.committed)
        budgets = [max(least, share * scenario.budget) for share in _BUDGET_SHARES]
    amounts = sorted({require_number("a budget", budget, at_least=0) for budget in budgets})
    for amount in amounts:
        scenario.varied(budget=amount)
    return amounts


def budget_curve(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    budgets: Sequence[float] | None = None,
    *,
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int = 1,
    threads: int = 1,
    progress: OnProgress | None = None,
) -> pd.DataFrame:
    """The best saving at each budget; by default from a quarter to twice the scenario's.

    Each search also starts from the last one's design, so the saving never falls.
    """
    scenario = load_scenario(scenario)
    amounts = _amounts(scenario, budgets)
    return best_by_budget(scenario, amounts, Limits(evaluations, None, seed), threads, progress)


def pareto(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    evaluations: int = DEFAULT_EVALUATIONS,
    seed: int = 1,
    budgets: Sequence[float] | None = None,
    threads: int = 1,
    out: PathLike | None = None,
    progress: OnProgress | None = None,
) -> TradeOffs:
    """The Pareto front of the objective's costs, and the best saving against the budget.

    If the evaluations suffice, every design is tried. Otherwise CRO minimises each cost alone,
    and then all together, to fill in between those ends.

    Args:
        scenario: Anything that `load_scenario` takes, with two or more costs in its objective.
        evaluations: The budget of each of those searches. Each of `budgets` gets a quarter.
        budgets: As for `budget_curve`; an empty list for no curve.
        out: A folder for the page, the plots and the tables.
    """
    evaluations = require_integer("evaluations", evaluations, at_least=1)
    loaded = load_scenario(scenario)
    if len(loaded.objective) < 2:
        raise InputError("A trade-off needs two costs. Name them, as in --objective time,noise.")
    budgets = _amounts(loaded, budgets)
    folder = None if out is None else claim_folder(out, report.FILES, loaded.files)
    landscape = Landscape(loaded, threads=threads, separate=True, fits_gap=True)
    if proven := choose_algorithm(landscape, evaluations) == "exhaustive":
        designs, each = list(landscape.choices.every_design()), evaluations
    else:
        designs = explore(landscape, evaluations, seed, stage(progress, 0, _FRONT_SHARE))
        each = max(1, evaluations // _EVALUATIONS_DIVISOR)
    front, rest = front_of(landscape, designs), stage(progress, _FRONT_SHARE, 1 - _FRONT_SHARE)
    result = TradeOffs(
        name=loaded.name,
        objectives=loaded.objective,
        front=front,
        budgets=budget_curve(
            loaded, budgets, evaluations=each, seed=seed, threads=threads, progress=rest
        ),
        baseline=dict(
            zip(loaded.cost_names, landscape.solver.baseline.costs.tolist(), strict=True)
        ),
        proven=proven,
        footing=loaded.footing,
        assumptions=assumptions(loaded)
        | {"Search": f"seed {seed}, {evaluations:,} evaluations each"},
    )
    if folder:
        report.save(result, folder)
    return result
