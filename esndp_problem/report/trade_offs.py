"""Trade-offs as figures, tables and a page."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cro_core.support import TextTable, render, to_json, write_atomically, write_csv
from esndp_problem.model.notices import count
from esndp_problem.report.wording import amount, share

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
FILES = ("pareto.json", "front.csv", "budgets.csv", "front.png", "budgets.png", "pareto.html")

_MOST_SHOWN = 12


@dataclass(frozen=True, repr=False)
class FrontFigures:
    """What `pareto.json` stores. `TradeOffs` documents each field."""

    name: str
    objectives: tuple[str, ...]
    front: pd.DataFrame
    budgets: pd.DataFrame
    baseline: dict[str, float]
    proven: bool
    footing: str
    assumptions: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        tables = {name: getattr(self, name).to_dict("records") for name in ("front", "budgets")}
        return vars(self) | tables


def standing(result: FrontFigures) -> str:
    proof = "; every design was tried" if result.proven else "; not proven complete"
    costs = ", ".join(result.objectives)
    return f"{count(len(result.front), 'design')} on the front of {costs}{proof}."


def tables(result: FrontFigures) -> list[TextTable]:
    """The front's ends and an even spread between them, and the budgets."""
    front, names = result.front, result.objectives
    ends = {name: int(front[name].argmin()) for name in names}
    spread = np.linspace(0, len(front) - 1, min(len(front), _MOST_SHOWN)).round().astype(int)
    rows = [
        [
            ", ".join(name for name in names if ends[name] == place),
            "; ".join(front["projects"][place]) or "nothing",
            amount(front["spent"][place]),
            *(share(front[n][place] - result.baseline[n], result.baseline[n], "+") for n in names),
        ]
        for place in sorted({*spread.tolist(), *ends.values()})
    ]
    title = f"{len(rows)} of the {len(front):,} designs, against building nothing"
    designs = TextTable(
        title, ["Best for", "Projects", "Price", *map(str.capitalize, names)], rows, 2
    )
    by_budget = [
        [
            *(amount(row[name]) for name in ("budget", "spent", "saving")),
            share(row["saving"], row["saving"] + row["objective"]),
            str(len(row["projects"])),
        ]
        for row in result.budgets.to_dict("records")
    ]
    budgets = TextTable(
        "The best saving at each budget",
        ["Budget", "Spent", "Saving", "%", "Projects"],
        by_budget,
        0,
    )
    return [budgets, designs] if by_budget else [designs]


def plot_front(result: FrontFigures) -> "Figure":
    from cro_core.support import COLOURS, literal, new_figure

    change = {
        n: 100 * (result.front[n] - result.baseline[n]) / (result.baseline[n] or 1)
        for n in result.objectives
    }
    pairs = list(itertools.combinations(result.objectives, 2))
    columns = min(3, len(pairs))
    rows = -(-len(pairs) // columns)
    figure, panels = new_figure(rows, columns, width=max(6, 3.8 * columns), height=3.6 * rows)
    for axes, (across, up) in zip(panels, pairs, strict=False):
        axes.plot(
            change[across], change[up], "o", markersize=4, alpha=0.7, label="a design on the front"
        )
        axes.plot(0, 0, "s", color=COLOURS[1], label="building nothing")
        axes.set(xlabel=literal(f"change in {across} (%)"), ylabel=literal(f"change in {up} (%)"))
    for axes in panels[len(pairs) :]:
        axes.set_visible(False)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def plot_budgets(budgets: pd.DataFrame) -> "Figure":
    from cro_core.support import new_figure
    from esndp_problem.report.plots import separate_thousands

    figure, (axes,) = new_figure(width=6.4, height=3.4)
    axes.plot(budgets["budget"], budgets["saving"], "o-")
    axes.set(xlabel="budget", ylabel="best saving found", xlim=(0, None), ylim=(0, None))
    axes.locator_params(axis="x", nbins=5)
    separate_thousands(axes.xaxis, axes.yaxis)
    return figure


def save(result: FrontFigures, folder: Path) -> None:
    from cro_core.support import to_png

    write_atomically(
        folder / "pareto.json", to_json({"format": FORMAT} | result.to_dict(), indent=1)
    )
    figures = {"front": plot_front(result), "budgets": plot_budgets(result.budgets)}
    for name, figure in figures.items():
        table = getattr(result, name)
        write_csv(
            folder / f"{name}.csv", table.assign(projects=list(map(",".join, table["projects"])))
        )
        write_atomically(folder / f"{name}.png", to_png(figure))
    page = render(
        "esndp_problem.report",
        "trade_offs.html",
        title=f"{result.name}: trade-offs",
        standing=standing(result),
        footing=result.footing,
        front=figures["front"],
        budgets=figures["budgets"] if len(result.budgets) else None,
        tables=tables(result),
        facts=result.assumptions,
    )
    write_atomically(folder / "pareto.html", page)
