"""A comparison's runs, sorted by problem and algorithm, and the tables of statistics on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rankdata

from comparisons.analysis import statistics
from comparisons.analysis.indicators import Indicators, judge
from comparisons.execution.runs import Run

_RUN_COLUMNS = ["problem", "algorithm", "seed", "best", "evaluations", "seconds"]
_SUMMARY_COLUMNS = (
    "problem algorithm runs infeasible failed minimum median mean sd low high seconds "
    "maximum maximize"
)
_TEST_COLUMNS = (
    "problem algorithm rival difference low high t t_p t_verdict effect effect_low effect_high p"
)


class Tally:
    """`Comparison` documents the arguments and the tables.

    Attributes:
        cells: The runs, by problem and algorithm.
        scores: Likewise, but a problem with several objectives is there twice, with its runs'
            `best` as their hypervolume and as their IGD+.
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
        self.cells = {(p, a): list[Run]() for p in problems for a in algorithms}
        for run in sorted(runs, key=lambda run: run.seed):
            self.cells.get(run.key[:2], []).append(run)
        self.runs = [run for cell in self.cells.values() for run in cell]
        self.scores: dict[tuple[str, str], list[Run]] = {}
        self._indicators: dict[tuple[str, str, int], Indicators] = {}
        for problem in problems:
            self._score(problem)
        self.maximised = {
            p for (p, _), cell in self.scores.items() if any(r.maximize for r in cell)
        }

    def _score(self, problem: str) -> None:
        cells = {algorithm: self.cells[problem, algorithm] for algorithm in self.algorithms}
        runs = [run for cell in cells.values() for run in cell]
        if all(run.front is None for run in runs):
            self.scores |= {(problem, algorithm): cell for algorithm, cell in cells.items()}
            return
        self._indicators |= dict(zip((run.key for run in runs), judge(runs), strict=True))
        for name, place in (("hypervolume", 0), ("IGD+", 1)):
            for algorithm, cell in cells.items():
                self.scores[f"{problem} ({name})", algorithm] = [
                    replace(run, best=self._indicators[run.key][place], maximize=place == 0)
                    for run in cell
                ]

    @property
    def _scored(self) -> list[str]:
        return list(dict.fromkeys(problem for problem, _ in self.scores))

    def _completed(self, problem: str, algorithm: str) -> list[Run]:
        return [run for run in self.scores[problem, algorithm] if run.error is None]

    def _samples(self, problem: str) -> dict[str, NDArray[np.float64]]:
        """Each algorithm's costs, if it has any, with rounding differences removed."""
        values = {a: [run.cost for run in self._completed(problem, a)] for a in self.algorithms}
        merged = statistics.merge_ties([value for sample in values.values() for value in sample])
        parts = np.split(merged, np.cumsum([len(sample) for sample in values.values()])[:-1])
        return {name: part for name, part in zip(values, parts, strict=True) if len(part)}

    @cached_property
    def run_table(self) -> pd.DataFrame:
        columns = [*_RUN_COLUMNS, "x", "error"]
        table = pd.DataFrame([[getattr(r, c) for c in columns] for r in self.runs], columns=columns)
        if self._indicators:
            unknown = Indicators(np.nan, np.nan)
            table[list(Indicators._fields)] = [
                self._indicators.get(r.key, unknown) for r in self.runs
            ]
            table["best"] = table["hypervolume"].fillna(table["best"])
            table["front"] = pd.Series([run.own_front for run in self.runs], dtype=object)
        return table

    @cached_property
    def summary(self) -> pd.DataFrame:
        rows = []
        for (problem, algorithm), cell in self.scores.items():
            done = self._completed(problem, algorithm)
            values = [run.best for run in done if run.cost < np.inf and run.front != []]
            moments = statistics.summarise(values)
            counts = len(cell), len(done) - len(values), len(cell) - len(done)
            order = (min(values), np.median(values)) if values else (np.nan, np.nan)
            seconds = np.mean([run.seconds for run in done]) if done else np.nan
            interval = statistics.mean_interval(moments)
            if cell:
                rows.append(
                    [
                        problem,
                        algorithm,
                        *counts,
                        *order,
                        *moments[:2],
                        *interval,
                        seconds,
                        max(values, default=np.nan),
                        problem in self.maximised,
                    ]
                )
        return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS.split())

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self.tests_for(next(iter(self.algorithms)))

    def tests_for(self, algorithm: str) -> pd.DataFrame:
        rows = []
        for problem in self._scored:
            samples = self._samples(problem)
            if (own := samples.pop(algorithm, None)) is None:
                continue
            for rival, other in samples.items():
                t = statistics.welch(statistics.summarise(own), statistics.summarise(other))
                is_turned = problem in self.maximised
                figures = (
                    (-t.difference, -t.high, -t.low, -t.t)
                    if is_turned
                    else (t.difference, t.low, t.high, t.t)
                )
                by_means = [*figures, t.p, statistics.verdict(t.p, t.t < 0)]
                by_ranks = [*statistics.effect_size(own, other), statistics.rank_test(own, other)]
                rows.append([problem, algorithm, rival, *by_means, *by_ranks])
        table = pd.DataFrame(rows, columns=_TEST_COLUMNS.split())
        table["holm_p"] = statistics.holm(list(table["p"]))
        table["verdict"] = list(map(statistics.verdict, table["holm_p"], table["effect"] > 0.5))
        return table

    @cached_property
    def ranks(self) -> pd.DataFrame:
        samples = list(map(self._samples, self._scored))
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
