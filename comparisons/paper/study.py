"""The paper's two studies: what each cost adds, and CRO against its rivals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comparisons.analysis.tally import Tally
from comparisons.execution.entrants import enter_algorithms, enter_problems
from comparisons.execution.runner import open_runner, plan, read_seeds
from comparisons.execution.runs import Run, Task
from comparisons.paper.tables import study_tables
from comparisons.report.folder import Headings, save
from comparisons.report.formats import to_markdown
from comparisons.report.latex import to_latex
from comparisons.workflows.comparing import comparison_of
from comparisons.workflows.results import Comparison
from cro_core.algorithm import DEFAULT_EVALUATIONS
from cro_core.support import PathLike, TextTable, tables_to_html, write_atomically, write_csv
from esndp_problem import RoadDesign, evaluate

_DEMANDS = (0.5, 1.0, 2.0)
_SCENARIOS = ("sioux-falls-lane", "sioux-falls-double", "anaheim-lane")
_ALGORITHMS = ("cro", "cro-paper", "ga", "annealing", "random")
_ALL_COSTS = "time+emissions+noise"
_OBJECTIVES = ("time", "time+emissions", _ALL_COSTS, "emissions", "noise")


@dataclass(frozen=True, repr=False)
class PaperStudy:
    """The outcome of `run_study`. Money is in 1991 USD, on the paper's footing.

    Attributes:
        objectives: Study 1. The best design found, and its costs, for each objective, demand
            and algorithm on Sioux Falls with added lanes.
        comparison: Study 2. Five algorithms on the nine scenarios.
        baselines: Each scenario's total cost with nothing built.
    """

    objectives: pd.DataFrame
    comparison: Comparison
    baselines: dict[str, float]

    def _tables(self) -> list[TextTable]:
        return study_tables(self.objectives, self.comparison, self.baselines)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        studies = {"objectives": self.objectives.to_dict("records"), "baselines": self.baselines}
        return studies | {"comparison": self.comparison.to_dict()}

    def __repr__(self) -> str:
        return "\n".join(map(to_markdown, self._tables()))

    def _repr_html_(self) -> str:
        return tables_to_html(self._tables())


def _save(study: PaperStudy, tally: Tally, folder: Path) -> None:
    tables = study_tables(study.objectives, study.comparison, study.baselines)
    headings = Headings("The paper's study", "Figure 9. Convergence", "Figures 6 to 8. Each seed")
    save(tally, folder, headings, tables)
    write_csv(folder / "objectives.csv", study.objectives)
    write_atomically(folder / "paper.md", "\n".join(map(to_markdown, tables)))
    # LaTeX numbers tables itself.
    plain = [t._replace(title=re.sub(r"^Tables? [^.]+\. ", "", t.title)) for t in tables]
    write_atomically(folder / "paper.tex", "\n".join(map(to_latex, plain)))


def _label(scenario: str, demand: float, objective: str = _ALL_COSTS) -> str:
    return f"{scenario} x{demand:g}" + f" ({objective})" * (objective != _ALL_COSTS)


def _best_designs(problems: dict[str, RoadDesign], runs: Sequence[Run]) -> pd.DataFrame:
    rows = []
    for algorithm in _ALGORITHMS[:2]:
        for demand in _DEMANDS:
            for objective in _OBJECTIVES:
                label = _label(_SCENARIOS[0], demand, objective)
                own = [run for run in runs if run.key[:2] == (label, algorithm) and not run.error]
                if own:
                    problem, best = problems[label], min(own, key=lambda run: run.best)
                    found = evaluate(problem.scenario, problem.projects(np.array(best.x)))
                    mean = sum(run.best for run in own) / len(own)
                    row = {"algorithm": algorithm, "demand": demand, "objective": objective}
                    row |= {"runs": len(own), "mean": mean, "baseline": problem.cro_reference()}
                    rows.append(row | found.costs | {"projects": " ".join(found.projects)})
    return pd.DataFrame(rows)


def run_study(
    *,
    quick: bool = False,
    seeds: int | None = None,
    anaheim_seeds: int | None = None,
    objective_seeds: int | None = None,
    evaluations: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> PaperStudy:
    """Repeat the paper's experiments, with `cro`, `annealing` and `random` beside its two.

    Args:
        quick: Make the defaults small: 3 seeds or fewer, and 500 evaluations.
        seeds: For Study 2 on Sioux Falls; 20 by default.
        anaheim_seeds: For Study 2 on Anaheim; 5 by default.
        objective_seeds: For Study 1; 20 by default.
        evaluations: 20,000 by default.

    The other arguments are those of `compare`.
    """
    given = (seeds, anaheim_seeds, objective_seeds, evaluations)
    usual = (3, 2, 1, 500) if quick else (20, 5, 20, DEFAULT_EVALUATIONS)
    *counts, budget = (
        default if own is None else own for own, default in zip(given, usual, strict=True)
    )
    on_sioux_falls, on_anaheim, for_objectives = map(read_seeds, counts)
    algorithms = enter_algorithms(_ALGORITHMS)
    problems: dict[str, RoadDesign] = {}

    def tasks_for(scenario: str, objective: str, count: int, chosen: list[int]) -> list[Task]:
        built = {
            _label(scenario, demand, objective): RoadDesign(
                scenario, demand=demand, objective=objective
            )
            for demand in _DEMANDS
        }
        problems.update(built)
        return plan(enter_problems(built), algorithms[:count], chosen, budget)

    second: list[Task] = []
    for scenario in _SCENARIOS:
        chosen = on_anaheim if scenario == _SCENARIOS[2] else on_sioux_falls
        second += tasks_for(scenario, _ALL_COSTS, len(algorithms), chosen)
    baselines = {label: problem.cro_reference() for label, problem in problems.items()}
    first = [task for o in _OBJECTIVES for task in tasks_for(_SCENARIOS[0], o, 2, for_objectives)]
    tasks = sorted({task.key: task for task in [*second, *first]}.values(), key=lambda t: t.seed)
    with open_runner(out, workers, scheduler) as runner:
        runs = {run.key: run for run in runner.run(tasks, progress)}
        compared = [runs[task.key] for task in second]
        comparison = comparison_of(second, compared)
        study = PaperStudy(
            _best_designs(problems, [runs[task.key] for task in first]),
            comparison,
            baselines,
        )
        if out is not None:
            tally = Tally(compared, comparison.problems, comparison.algorithms, budget)
            _save(study, tally, Path(out))
    return study
