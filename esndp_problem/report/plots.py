"""A design's figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from cro_core import InputError
from cro_core.support import literal, new_figure, suggest
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.fit import GOOD_GEH, measure_fit
from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Counts
from esndp_problem.report.figures import SearchFigures
from esndp_problem.report.geometry import draw
from esndp_problem.report.layers import HIDDEN, MARK_COLOUR, make_layers
from esndp_problem.search.explanation import AtDemand

_ASIDE, _LABEL_ASIDE = 0.0045, 0.02  # Of the map's width: a direction, and a project's number.


def _rightwards(line: Floats) -> Floats:
    """At each point of a line, a step of length 1 to its right."""
    along = np.gradient(line, axis=0)
    length = np.hypot(*along.T)[:, None]
    return np.asarray(along[:, ::-1] * [1, -1] / np.where(length > 0, length, 1))


def separate_thousands(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter("{x:,.10g}")


def plot_map(plan: BeforeAfter, name: str) -> Figure:
    layers, links = make_layers(plan), plan.scenario.network.links
    if name not in layers:
        raise InputError(f"There is no layer '{name}'. {suggest(name, layers)}")
    layer, drawing = layers[name], draw(plan.scenario.network)
    scale = min(1.0, 25 / len(links) ** 0.5)
    segments = [line + _rightwards(line) * _ASIDE * scale for line in drawing.lines]
    flow = plan.link_table[layer.flow].to_numpy()
    widths = scale * (0.8 + 2.6 * np.sqrt(flow / (flow.max() or 1)))
    shown = np.argsort(layer.classes, kind="stable")[(layer.classes == HIDDEN).sum() :]
    figure, (axes,) = new_figure(
        width=8, height=1.2 + 7 * max(0.4, max(line[:, 1].max() for line in segments))
    )
    colours = [layer.colours[k] for k in layer.classes[shown]]
    axes.add_collection(
        LineCollection([segments[a] for a in shown], colors=colours, linewidths=widths[shown])
    )
    for number, own in enumerate(plan.built_links, 1):
        disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": MARK_COLOUR}
        line = segments[own[len(own) // 2]]
        middle = line[len(line) // 2 - 1 :][:2]
        place = middle.mean(axis=0) + _rightwards(middle)[0] * _LABEL_ASIDE
        axes.text(place[0], place[1], str(number), ha="center", va="center", fontsize=7, bbox=disc)
    axes.autoscale()
    axes.set(
        aspect="equal",
        title=literal(f"{plan.scenario.name}: {layer.title.lower()}\n{drawing.note}".strip()),
    )
    axes.title.set_fontsize(10)
    axes.set_axis_off()
    keys = [Line2D([], [], color=colour, linewidth=4) for colour in layer.colours]
    figure.legend(
        keys, layer.labels, title=layer.legend, loc="outside lower center", ncols=5, frameon=False
    )
    return figure


def plot_fit(counts: Counts, flow: Floats) -> Figure:
    modelled, fit = counts.modelled(flow), measure_fit(counts, flow)
    figure, (axes,) = new_figure(width=5, height=4.8)
    most = 1.04 * max(counts.volume.max(), modelled.max())
    counted = np.linspace(0, most, 200)
    # Solving the formula of GEH for the modelled flow gives the edges of the band.
    middle, half = counted + GOOD_GEH**2 / 4, GOOD_GEH / 4 * np.sqrt(16 * counted + GOOD_GEH**2)
    axes.fill_between(
        counted, middle - half, middle + half, color="#d8dee6", label=f"GEH under {GOOD_GEH}"
    )
    axes.plot([0, most], [0, most], color="#566270", linewidth=0.8)
    axes.plot(counts.volume, modelled, "o", markersize=3, alpha=0.6)
    axes.set(xlim=(0, most), ylim=(0, most), aspect="equal", ylabel="modelled, vehicles an hour")
    axes.set_xlabel(literal(counts.title))
    axes.set_title(
        f"%RMSE {fit['rmse_percent']:,.1f}; "
        f"GEH under {GOOD_GEH} for {fit['geh_under_5']:.1%} of {fit['counts']:,}",
        fontsize=10,
    )
    axes.legend(loc="upper left", frameon=False)
    axes.locator_params(nbins=5)
    separate_thousands(axes.xaxis, axes.yaxis)
    return figure


def plot_convergence(search: SearchFigures) -> Figure:
    curve, evaluations, baseline = search.curve, search.evaluations, search.baseline_objective
    counts, values = np.array(
        [*curve, (max(evaluations, 1), curve[-1][1] if curve else baseline)]
    ).T
    figure, (axes,) = new_figure(width=5.6, height=3.1)
    axes.plot(counts, baseline - values, drawstyle="steps-post")
    saving = "saving" if search.npv is None else "yearly net saving"
    axes.set(xscale="log", xlabel="evaluations", ylabel=f"best {saving} so far")
    separate_thousands(axes.yaxis)
    return figure


def plot_demand(rows: Sequence[AtDemand]) -> Figure:
    figure, (axes,) = new_figure(width=5.6, height=3.1)
    axes.axhline(0, color="#566270", linewidth=0.8)
    axes.plot(
        [row["factor"] for row in rows], [row["baseline"] - row["objective"] for row in rows], "o-"
    )
    axes.set(xlabel="demand, as a share of the scenario's", ylabel="saving")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    separate_thousands(axes.yaxis)
    return figure
