"""A comparison's runs, and the tables drawn from them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from comparisons.analysis import statistics
from comparisons.execution.runs import Run
from comparisons.report import formats, latex
from cro_core.support.errors import InputError, suggest
from cro_core.support.pages import TextTable, render, tables_to_html
from cro_core.support.storage import PathLike, prepare_folder, write_atomically, write_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RUN_COLUMNS = ["problem", "algorithm", "seed", "best", "evaluations", "seconds"]
_SUMMARY_COLUMNS = (
    "problem algorithm runs infeasible failed minimum median mean sd low high seconds"
)
_TEST_COLUMNS = (
    "problem algorithm rival difference low high t t_p t_verdict effect effect_low effect_high p"
)


class Comparison:
    """The outcome of `compare`. Lower values are better throughout.

    Attributes:
        problems: Each problem's label and description.
        algorithms: Each algorithm's label and settings.
        evaluations: The budget of a run.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        problems: Mapping[str, str],
        algorithms: Mapping[str, str],
        evaluations: int,
    ) -> None:
        self.problems, self.algorithms = dict(problems), dict(algorithms)
        self.evaluations = evaluations
        self._cells: dict[tuple[str, str], list[Run]] = {
            (p, a): [] for p in problems for a in algorithms
        }
        for run in sorted(runs, key=lambda run: run.seed):
            self._cells.get(run.key[:2], []).append(run)
        self._runs = [run for cell in self._cells.values() for run in cell]

    def _completed(self, problem: str, algorithm: str) -> list[Run]:
        return [run for run in self._cells[problem, algorithm] if run.error is None]

    def _samples(self, problem: str) -> dict[str, Any]:
        """Each algorithm's best values, if it has any, with rounding differences removed."""
        values = {a: [run.best for run in self._completed(problem, a)] for a in self.algorithms}
        merged = statistics.merge_ties([value for sample in values.values() for value in sample])
        parts = np.split(merged, np.cumsum([len(sample) for sample in values.values()])[:-1])
        return {name: part for name, part in zip(values, parts, strict=True) if len(part)}

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row for each run. `best` is inf if nothing feasible was found, NaN after an error."""
        columns = [*_RUN_COLUMNS, "x", "error"]
        return pd.DataFrame([[getattr(r, c) for c in columns] for r in self._runs], columns=columns)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The paper's Table 7, over the feasible runs, with the mean's 95% interval."""
        rows = []
        for (problem, algorithm), cell in self._cells.items():
            done = self._completed(problem, algorithm)
            values = [run.best for run in done if run.best < np.inf]
            moments = statistics.summarise(values)
            counts = len(cell), len(done) - len(values), len(cell) - len(done)
            order = (min(values), np.median(values)) if values else (np.nan, np.nan)
            seconds = np.mean([run.seconds for run in done]) if done else np.nan
            interval = statistics.mean_interval(moments)
            if cell:
                rows.append([problem, algorithm, *counts, *order, *moments[:2], *interval, seconds])
        return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS.split())

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The first algorithm against each other one; see `tests_for`."""
        return self.tests_for(next(iter(self.algorithms)))

    def tests_for(self, algorithm: str) -> pd.DataFrame:
        """One algorithm against each rival on each problem.

        `t_verdict` is the paper's, from Welch's t-test. `verdict` comes from the Mann-Whitney
        test, with Holm's correction over the whole table. `effect` is the chance that a run of
        the algorithm beats one of the rival.
        """
        if algorithm not in self.algorithms:
            raise InputError(
                f"'{algorithm}' was not compared. {suggest(algorithm, self.algorithms)}"
            )
        rows = []
        for problem in self.problems:
            samples = self._samples(problem)
            own = samples.pop(algorithm, None)
            for rival, other in samples.items() if own is not None else ():
                t = statistics.welch(statistics.summarise(own), statistics.summarise(other))
                by_means = [t.difference, t.low, t.high, t.t, t.p, statistics.verdict(t.p, t.t < 0)]
                by_ranks = [*statistics.effect_size(own, other), statistics.rank_test(own, other)]
                rows.append([problem, algorithm, rival, *by_means, *by_ranks])
        table = pd.DataFrame(rows, columns=_TEST_COLUMNS.split())
        table["holm_p"] = statistics.holm(list(table["p"]))
        table["verdict"] = list(map(statistics.verdict, table["holm_p"], table["effect"] > 0.5))
        return table

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each algorithm's rank by median, averaged over the `problems` that all of them ran.

        An algorithm with no result at all has no rank.
        """
        samples = list(map(self._samples, self.problems))
        ranked = [name for name in self.algorithms if any(name in own for own in samples)]
        ranks = [
            rankdata([statistics.quartiles(own[name])[1] for name in ranked])
            for own in samples
            if own and len(own) == len(ranked)
        ]
        means = dict(zip(ranked, np.mean(ranks, axis=0), strict=True)) if ranks else {}
        rows = [[a, means.get(a, np.nan), len(ranks) * (a in means)] for a in self.algorithms]
        table = pd.DataFrame(rows, columns=["algorithm", "mean_rank", "problems"])
        return table.sort_values("mean_rank", kind="stable", ignore_index=True)

    def _tables(self) -> list[TextTable]:
        return formats.comparison_tables(self.summary, self.tests, self.ranks)

    def to_dict(self) -> dict[str, Any]:
        tables = {
            name: getattr(self, name).to_dict("records") for name in ("summary", "tests", "ranks")
        }
        failures = [vars(run) for run in self._runs if run.error]
        failures = [
            {key: run[key] for key in ("problem", "algorithm", "seed", "error")} for run in failures
        ]
        seeds = sorted({run.seed for run in self._runs})
        return {"evaluations": self.evaluations, "seeds": seeds, **tables, "failures": failures}

    def to_markdown(self) -> str:
        return "\n".join(map(formats.to_markdown, self._tables()))

    def to_latex(self) -> str:
        """Tables that need the packages booktabs and graphicx."""
        return "\n".join(map(latex.to_latex, self._tables()))

    def plot_convergence(self) -> "Figure":
        """The median best value against evaluations, in a band between the quartiles."""
        from comparisons.report.plots import plot_convergence

        return plot_convergence(self._cells, self.evaluations)

    def plot_seeds(self) -> "Figure":
        """Each seed's best value."""
        from comparisons.report.plots import plot_seeds

        return plot_seeds(self._cells)

    def _page(self, title: str, more: Sequence[TextTable], figures: Sequence[str]) -> str:
        from cro_core.support.plotting import to_data_uri

        versions = {", ".join(f"{k} {v}" for k, v in run.versions.items()) for run in self._runs}
        return render(
            "comparisons.report",
            "report.html",
            title=title,
            figures=figures,
            comparison=self,
            tables=[*more, *self._tables()],
            convergence=to_data_uri(self.plot_convergence()),
            per_seed=to_data_uri(self.plot_seeds()),
            seeds={
                p: sorted({r.seed for r in self._runs if r.problem == p}) for p in self.problems
            },
            failures=[run for run in self._runs if run.error],
            notes=sorted({(r.problem, r.algorithm, w) for r in self._runs for w in r.warnings}),
            versions=sorted(versions - {""}),
        )

    def save(self, folder: PathLike) -> None:
        """Write `runs.csv`, `tables.md`, `tables.tex` and `report.html`."""
        self._save(folder, "Comparison of algorithms", [], ["Convergence", "Each seed"])

    def _save(
        self, folder: PathLike, title: str, more: Sequence[TextTable], figures: Sequence[str]
    ) -> None:
        target = prepare_folder(folder)
        write_frame(target / "runs.csv", self.runs[_RUN_COLUMNS])
        write_atomically(target / "tables.md", self.to_markdown())
        write_atomically(target / "tables.tex", self.to_latex())
        write_atomically(target / "report.html", self._page(title, more, figures))

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return tables_to_html(self._tables())
