"""A comparison's runs, and the tables drawn from them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from comparisons.analysis.tally import Tally
from comparisons.execution.runs import Run
from comparisons.report import formats, latex
from cro_core import InputError
from cro_core.support import (
    PathLike,
    TextTable,
    suggest,
    tables_to_html,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """The outcome of `compare`. Values have their problem's own sign.

    A problem with several objectives has two rows in the tables: by hypervolume, and by IGD+. Its
    `runs` have the columns `hypervolume`, `igd_plus` and `front`, and `best` is the first of them.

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
        self._tally = Tally(runs, problems, algorithms, evaluations)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row for each run. `best` is inf if nothing feasible was found, NaN after an error."""
        return self._tally.run_table

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The paper's Table 7, over the feasible runs, with the mean's 95% interval."""
        return self._tally.summary

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The first algorithm against each other one; see `tests_for`."""
        return self._tally.tests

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
        return self._tally.tests_for(algorithm)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Each algorithm's rank by median, averaged over the `problems` that all of them ran.

        An algorithm with no result at all has no rank.
        """
        return self._tally.ranks

    def _tables(self) -> list[TextTable]:
        return formats.comparison_tables(self.summary, self.tests, self.ranks)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        tables = {
            name: getattr(self, name).to_dict("records") for name in ("summary", "tests", "ranks")
        }
        failures = [vars(run) for run in self._tally.runs if run.error]
        failures = [
            {key: run[key] for key in ("problem", "algorithm", "seed", "error")} for run in failures
        ]
        seeds = sorted({run.seed for run in self._tally.runs})
        return {"evaluations": self.evaluations, "seeds": seeds, **tables, "failures": failures}

    def to_markdown(self) -> str:
        """The tables, each under its title."""
        return "\n".join(map(formats.to_markdown, self._tables()))

    def to_latex(self) -> str:
        """Tables that need the packages booktabs and graphicx."""
        return "\n".join(map(latex.to_latex, self._tables()))

    def plot_convergence(self) -> "Figure":
        """The median best value against evaluations, in a band between the quartiles."""
        from comparisons.report.plots import plot_convergence

        if (figure := plot_convergence(self._tally.cells, self.evaluations)) is None:
            raise InputError("Several objectives have no one best value. Use plot_fronts().")
        return figure

    def plot_fronts(self) -> "Figure":
        """For several objectives: each algorithm's run of median hypervolume, in the first two."""
        from comparisons.report.plots import plot_fronts

        if (figure := plot_fronts(self._tally.scores)) is None:
            raise InputError("No run has a front. Compare on a problem with several objectives.")
        return figure

    def plot_targets(self) -> "Figure":
        """For `bbob` and `pbo`: the share of targets reached against evaluations."""
        from comparisons.report.plots import plot_targets

        if (figure := plot_targets(self._tally.cells, self.evaluations)) is None:
            raise InputError("Only the functions of a suite have targets. Compare on bbob or pbo.")
        return figure

    def plot_seeds(self) -> "Figure":
        """Each seed's best value."""
        from comparisons.report.plots import plot_seeds

        return plot_seeds(self._tally.scores)

    def save(self, folder: PathLike) -> None:
        """Write `runs.csv`, `tables.md`, `tables.tex` and `report.html`."""
        from comparisons.report.folder import Headings, save

        save(self._tally, folder, Headings())

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return tables_to_html(self._tables())
