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
from esndp_problem.report.geometry import draw
from esndp_problem.report.layers import HIDDEN, MARK_COLOUR, make_layers
from esndp_problem.search.explanation import AtDemand


def separate_thousands(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter("{x:,.10g}")


def plot_map(plan: BeforeAfter, name: str) -> Figure:
    layers, links = make_layers(plan), plan.scenario.network.links
    if name not in layers:
        raise InputError(f"There is no layer '{name}'. {suggest(name, layers)}")
    layer, drawing = layers[name], draw(plan.scenario.network)
    position = drawing.position
    start, end = position[links.tail], position[links.head]
    length = np.hypot(*(end - start).T)[:, None]
    scale = min(1.0, 25 / len(links) ** 0.5)
    rightwards = (end - start)[:, ::-1] * [1, -1] / np.where(length > 0, length, 1) * 0.0045 * scale
    segments = np.stack([start + rightwards, end + rightwards], axis=1)
    flow = plan.link_table[layer.flow].to_numpy()
    widths = scale * (0.8 + 2.6 * np.sqrt(flow / (flow.max() or 1)))
    shown = np.argsort(layer.classes, kind="stable")[(layer.classes == HIDDEN).sum() :]
    figure, (axes,) = new_figure(width=8, height=1.2 + 7 * max(0.4, position[:, 1].max()))
    colours = [layer.colours[k] for k in layer.classes[shown]]
    axes.add_collection(
        LineCollection(list(segments[shown]), colors=colours, linewidths=widths[shown])
    )
    for number, own in enumerate(plan.built_links, 1):
        disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": MARK_COLOUR}
        middle = own[len(own) // 2]
        place = segments[middle].mean(axis=0) + rightwards[middle] / scale * 4.5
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


def plot_convergence(curve: Sequence[Sequence[float]], evaluations: int, baseline: float) -> Figure:
    counts, values = np.array(
        [*curve, (max(evaluations, 1), curve[-1][1] if curve else baseline)]
    ).T
    figure, (axes,) = new_figure(width=5.6, height=3.1)
    axes.plot(counts, baseline - values, drawstyle="steps-post")
    axes.set(xscale="log", xlabel="evaluations", ylabel="best saving so far")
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
