"""The figures of a comparison, with a panel for each problem, and of a tuning."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from comparisons.analysis.statistics import quartiles
from comparisons.analysis.targets import shares_reached
from comparisons.execution.runs import Run
from cro_core.support import COLOURS, literal, new_figure

Cells = Mapping[tuple[str, str], Sequence[Run]]

_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")


def _grid(
    count: int, columns: int, *, least_width: float = 0, footer: float = 0
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels. Sizes are in inches."""
    rows = math.ceil(count / columns)
    width = max(least_width, 3.8 * columns)
    figure, panels = new_figure(rows, columns, width=width, height=3 * rows + footer)
    for axes in panels[count:]:
        axes.set_visible(False)
    return figure, panels[:count]


def _panels(cells: Cells, draw: Callable[[Axes, dict[int, list[Run]]], None]) -> Figure:
    problems, algorithms = (list(dict.fromkeys(key[k] for key in cells)) for k in (0, 1))
    columns = min(len(problems), 2 if len(problems) == 4 else 3)
    figure, panels = _grid(len(problems), columns, least_width=7, footer=0.6)
    for axes, problem in zip(panels, problems, strict=True):
        done = {k: [r for r in cells[problem, a] if not r.error] for k, a in enumerate(algorithms)}
        draw(axes, {k: runs for k, runs in done.items() if runs})
        axes.set_title(literal(textwrap.fill(problem[-110:], 40)), fontsize=10)
    keys = [panels[0].plot([], [], **_style(k))[0] for k in range(len(algorithms))]
    wide = max(1, min(5, 80 // max(map(len, algorithms), default=1)))
    figure.legend(
        keys, list(map(literal, algorithms)), loc="outside lower center", ncols=wide, frameon=False
    )
    return figure


def _style(place: int) -> dict[str, Any]:
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": _DASHES[place % 4],
        "marker": _MARKERS[place % 8],
        "markersize": 4,
    }


def _fit_scale(axes: Axes, values: Sequence[float]) -> None:
    finite = [value for value in values if math.isfinite(value)]
    if finite and 0 < 50 * min(finite) < max(finite):
        axes.set_yscale("log")


def plot_convergence(cells: Cells, evaluations: int) -> Figure | None:
    """None if every problem has several objectives."""
    several = {p for (p, _), runs in cells.items() if any(run.front is not None for run in runs)}
    if not (cells := {key: runs for key, runs in cells.items() if key[0] not in several}):
        return None
    marks = np.geomspace(max(1, evaluations / 200), evaluations, 200)

    def draw(axes: Axes, runs: dict[int, list[Run]]) -> None:
        medians: list[float] = []
        for place, own in runs.items():
            curves = np.array([run.best_after(marks) for run in own])
            bands = quartiles(curves)
            low, middle, high = np.where(np.isfinite(bands), bands, np.nan)
            style = _style(place)
            axes.plot(marks, middle, markevery=(7 * place % 40, 40), **style)
            axes.fill_between(marks, low, high, color=style["color"], alpha=0.18, linewidth=0)
            medians += list(middle)
        axes.set(
            xscale="log",
            xlabel="evaluations",
            ylabel="best value",
            xlim=(marks[0], evaluations * 1.02),
        )
        _fit_scale(axes, medians)

    return _panels(cells, draw)


def plot_fronts(scores: Cells) -> Figure | None:
    """None if no problem has several objectives."""
    judged = {
        p: r.problem for (p, _), runs in scores.items() for r in runs if r.front and r.maximize
    }
    cells = {(judged[p], a): runs for (p, a), runs in scores.items() if p in judged}

    def draw(axes: Axes, runs: dict[int, list[Run]]) -> None:
        for place, own in runs.items():
            if front := sorted(own, key=lambda run: run.best)[len(own) // 2].own_front:
                style = _style(place)
                style.update(linestyle="", markersize=2, alpha=0.7)
                axes.plot(*np.array(front).T[:2], **style)
        axes.set(xlabel="f0", ylabel="f1")

    return _panels(cells, draw) if cells else None


def plot_targets(cells: Cells, evaluations: int) -> Figure | None:
    """None if no function of a suite was compared."""
    marks = np.geomspace(1, evaluations, 200)
    if not (shares := shares_reached(cells, marks)):
        return None
    figure, (axes,) = new_figure(1, 1, width=7.5, height=4.2)
    for place, name in enumerate(dict.fromkeys(key[1] for key in cells)):
        if name in shares:
            label = f"{literal(name)} ({shares[name][-1]:.3f})"
            axes.plot(
                marks, shares[name], markevery=(7 * place % 40, 40), label=label, **_style(place)
            )
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached", ylim=(0, None))
    axes.legend(frameon=False, loc="upper left")
    return figure


def plot_seeds(cells: Cells) -> Figure:
    def draw(axes: Axes, runs: dict[int, list[Run]]) -> None:
        for place, own in runs.items():
            shift = 0.08 * (place - len(runs) / 2 + 0.5)  # So that equal values stay visible.
            style = _style(place)
            style["linestyle"] = ""
            axes.plot([run.seed + shift for run in own], [run.best for run in own], **style)
        axes.set(xlabel="seed", ylabel="best value")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        _fit_scale(axes, [run.best for own in runs.values() for run in own])

    return _panels(cells, draw)


def plot_trials(trials: pd.DataFrame, settings: Mapping[str, bool | float | str | None]) -> Figure:
    """For each parameter that was tuned, the mean best value against the values tried."""
    figure, panels = _grid(len(settings), min(3, len(settings)))
    for axes, (name, chosen) in zip(panels, settings.items(), strict=True):
        own = trials[trials["parameter"] == name]
        if are_numbers := all(isinstance(value, Real) for value in own["value"]):
            own = own.sort_values("value")
            values, shown = own["value"].tolist(), f"{chosen:g}"
        else:
            values = [literal(str(value)) for value in own["value"]]
            shown = literal(str(chosen))
        means = own["mean"].where(np.isfinite(own["mean"]))
        axes.errorbar(values, means, own["error"].fillna(0), marker="o", capsize=3)
        axes.axvline(values[own["value"].tolist().index(chosen)], color=COLOURS[1], linestyle="--")
        axes.set(xlabel=name, ylabel="mean best value", title=f"{name} = {shown}")
        if are_numbers and 0 < 20 * min(values) < max(values):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
    return figure
