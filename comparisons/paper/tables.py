"""The study's results, laid out like the paper's tables."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

from comparisons.report.formats import FrameRow, number
from comparisons.workflows.results import Comparison
from cro_core.support import TextTable

_Found: TypeAlias = Mapping[tuple[str, float, str], FrameRow]  # By algorithm, demand and objective.

_SUMS = ("time", "time+emissions", "time+emissions+noise")
_COSTS = ("time", "emissions", "noise")


def _whole(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:,.0f}"


def _added_costs(found: _Found) -> TextTable:
    rows = []
    for algorithm, demand in dict.fromkeys(key[:2] for key in found):
        if all((algorithm, demand, objective) in found for objective in _SUMS):
            base, *sums = (found[algorithm, demand, objective]["mean"] for objective in _SUMS)
            more = [
                text for total in sums for text in (f"{total:,.0f}", f"{total / base - 1:+.2%}")
            ]
            runs = min(found[algorithm, demand, objective]["runs"] for objective in _SUMS)
            rows.append([algorithm, f"{demand:g}", str(runs), f"{base:,.0f}", *more])
    header = ["Algorithm", "Demand", "Runs", "Time"]
    header += ["With emissions", "Change", "With noise too", "Change"]
    return TextTable("Table 4. The mean best cost, as costs join the objective", header, rows, 2)


def _designs(found: _Found) -> TextTable:
    rows = [
        [a, o, row["projects"] or "none"]
        for (a, d, o), row in found.items()
        if d == 0.5 and o in _SUMS
    ]
    header = ["Algorithm", "Objective", "Links widened"]
    return TextTable("Table 5. The best designs at half demand", header, rows, 3)


def _trade_offs(found: _Found) -> TextTable:
    rows = [
        [algorithm, f"{demand:g}", objective, *(f"{row[cost]:,.1f}" for cost in _COSTS)]
        for (algorithm, demand, objective), row in found.items()
        if objective in _COSTS
    ]
    header = ["Algorithm", "Demand", "Minimised", "Time", "Emissions", "Noise"]
    return TextTable("Table 6. The costs of the best design for each single cost", header, rows, 3)


def _published_results(comparison: Comparison) -> TextTable:
    summary = comparison.summary
    rows = [
        [
            r["problem"],
            r["algorithm"],
            str(r["runs"] - r["failed"]),
            *(_whole(value) for value in (r["minimum"], r["mean"], r["sd"])),
            number(r["seconds"], 3),
        ]
        for r in summary.to_dict("records")
        if r["algorithm"] in ("cro-paper", "ga")
    ]
    header = ["Scenario", "Algorithm", "Runs", "Minimum", "Mean", "SD", "Seconds"]
    return TextTable(
        "Table 7. The total costs that the paper's two searches reach", header, rows, 2
    )


def _savings(comparison: Comparison, baselines: Mapping[str, float]) -> TextTable:
    summary = {(r["problem"], r["algorithm"]): r for r in comparison.summary.to_dict("records")}

    def saving(problem: str, algorithm: str) -> str:
        row, base = summary[problem, algorithm], baselines[problem]
        text = f"{100 - 100 * row['mean'] / base:z.4f} ({100 * row['sd'] / base:.4f})"
        return text.replace("nan", "n/a")

    rows = [
        [problem, *(saving(problem, a) for a in comparison.algorithms)] for problem in baselines
    ]
    title = "Each search's saving over building nothing: mean (SD), in % of the total cost"
    return TextTable(title, ["Scenario", *comparison.algorithms], rows)


def _published_pair(comparison: Comparison) -> TextTable:
    tests = comparison.tests_for("cro-paper")
    rows = [
        [
            r["problem"],
            r["t_verdict"],
            number(r["difference"], 4),
            number(r["t"], 3),
            number(r["t_p"], 2),
        ]
        for r in tests.to_dict("records")
        if r["rival"] == "ga"
    ]
    header = ["Scenario", "cro-paper is", "Difference in means", "t", "p"]
    return TextTable("Tables 8 and 9. cro-paper against ga (Welch's t-test at 5%)", header, rows, 2)


def study_tables(
    objectives: pd.DataFrame, comparison: Comparison, baselines: Mapping[str, float]
) -> list[TextTable]:
    found = {
        (r["algorithm"], r["demand"], r["objective"]): r for r in objectives.to_dict("records")
    }
    first = [_added_costs(found), _designs(found), _trade_offs(found)]
    second = [_published_results(comparison), _published_pair(comparison)]
    return [*first, *second, _savings(comparison, baselines)]
