"""A comparison's tables as text, for the terminal, Markdown and pages."""

import math
import re
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from cro_core.support import TextTable

FrameRow: TypeAlias = dict[Hashable, Any]  # A DataFrame's row, as pandas types it.


def number(value: float, digits: int = 7) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def _interval(low: float, high: float, digits: int) -> str:
    return "n/a" if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


def _digits(rows: pd.DataFrame) -> int:
    """Enough to show how one problem's results vary, and to tell their means apart."""
    sizes, means = rows["mean"].abs(), rows["mean"].sort_values()
    shares = [*(rows["sd"] / sizes), *(means.diff() / sizes)]
    finest = min((share for share in shares if 1e-12 < share < 1), default=1)
    return max(7, min(13, 2 - math.floor(math.log10(finest))))


def _count(row: FrameRow) -> str:
    troubles = [
        f"{n} {word}"
        for n, word in ((row["infeasible"], "infeasible"), (row["failed"], "failed"))
        if n
    ]
    return f"{row['runs']} ({', '.join(troubles)})" if troubles else str(row["runs"])


def _best(row: FrameRow) -> float:
    return float(row["maximum" if row["maximize"] else "minimum"])


def _direction(summary: pd.DataFrame) -> tuple[str, str]:
    """For a title, and for the column of the best run."""
    higher = summary["problem"][summary["maximize"].astype(bool)].tolist()
    if summary["maximize"].all() and len(higher):
        return "higher is better", "Maximum"
    if len(higher):
        higher = ["hypervolumes" if own.endswith(" (hypervolume)") else own for own in higher]
        return f"lower is better, but higher for {', '.join(dict.fromkeys(higher))}", "Best"
    return "lower is better", "Minimum"


def _rank_verdict(row: FrameRow) -> str:
    """If one side wins every pair of runs and no difference is shown, only more runs can."""
    is_powerless = row["verdict"] == "level" and row["effect"] in (0, 1)
    return "level (too few seeds)" if is_powerless else str(row["verdict"])


def comparison_tables(
    summary: pd.DataFrame, tests: pd.DataFrame, ranks: pd.DataFrame
) -> list[TextTable]:
    digits = {name: _digits(rows) for name, rows in summary.groupby("problem")}
    best = [
        [
            r["problem"],
            r["algorithm"],
            _count(r),
            *(number(value, digits[r["problem"]]) for value in (_best(r), r["median"], r["mean"])),
            number(r["sd"], 3),
            _interval(r["low"], r["high"], digits[r["problem"]]),
            number(r["seconds"], 3),
        ]
        for r in summary.to_dict("records")
    ]
    by_ranks = [
        [
            r["problem"],
            r["rival"],
            _rank_verdict(r),
            number(r["effect"], 2),
            _interval(r["effect_low"], r["effect_high"], 2),
            number(r["p"], 2),
            number(r["holm_p"], 2),
        ]
        for r in tests.to_dict("records")
    ]
    by_means = [
        [
            r["problem"],
            r["rival"],
            r["t_verdict"],
            number(r["difference"], 4),
            _interval(r["low"], r["high"], 4),
            number(r["t"], 4),
            number(r["t_p"], 2),
        ]
        for r in tests.to_dict("records")
    ]
    direction, extreme = _direction(summary)
    own = tests["algorithm"][0] if len(tests) else ""
    versus = ["Problem", "Rival", f"{own} is"]
    tables = [
        TextTable(
            f"Best values of the feasible runs ({direction})",
            [
                "Problem",
                "Algorithm",
                "Runs",
                extreme,
                "Median",
                "Mean",
                "SD",
                "95% CI of mean",
                "Seconds",
            ],
            best,
            2,
        ),
        TextTable(
            "Rank test (Mann-Whitney, with Holm's correction, at 5%)",
            [*versus, "Chance of winning (A)", "95% CI", "p", "Holm p"],
            by_ranks,
            3,
        ),
        TextTable(
            "Difference in means (Welch's t-test, uncorrected, at 5%)",
            [*versus, "Difference", "95% CI", "t", "p"],
            by_means,
            3,
        ),
        TextTable(
            "Mean rank across problems (1 is best)",
            ["Algorithm", "Mean rank", "Problems ranked"],
            [
                [r["algorithm"], number(r["mean_rank"], 3), str(r["problems"])]
                for r in ranks.to_dict("records")
                if len(ranks) > 1
            ],
        ),
    ]
    return [table for table in tables if table.rows]


def tuning_table(summary: pd.DataFrame, tuned: str) -> TextTable:
    """A tuning's check in brief, since settings make labels too long for a terminal."""
    rows = [
        [
            "tuned" if r["algorithm"] == tuned else "first",
            str(r["runs"] - r["failed"] - r["infeasible"]),
            *map(number, (_best(r), r["median"], r["mean"])),
            number(r["sd"], 3),
        ]
        for r in summary.to_dict("records")
    ]
    direction, extreme = _direction(summary)
    header = ["Settings", "Feasible runs", extreme, "Median", "Mean", "SD"]
    return TextTable(f"Best values on fresh seeds ({direction})", header, rows)


def to_markdown(table: TextTable) -> str:
    def line(cells: Sequence[str]) -> str:
        safe = (re.sub(r"([\\|`*_<>\[\]$])", r"\\\1", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(safe)} |\n"

    rule = ["---" if k < table.text_columns else "---:" for k in range(len(table.header))]
    return f"### {table.title}\n\n" + "".join(map(line, [table.header, rule, *table.rows]))
