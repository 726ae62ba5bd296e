"""The map's layers, shared by the report's page and the Python plots."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.model.arrays import Integers

if TYPE_CHECKING:
    import pandas as pd

HIDDEN = -1
MARK_COLOUR = "#6a1b9a"

_HEAT = ("#c9d2db", "#f2c14e", "#f08a3c", "#d7301f", "#7f0000")
_CHANGE = ("#08519c", "#6baed6", "#c9d2db", "#fc9272", "#cb181d")


class Layer(NamedTuple):
    title: str
    legend: str
    labels: tuple[str, ...]
    colours: tuple[str, ...]
    classes: Integers  # By link: a place in `colours`, or HIDDEN.
    flow: str  # The column of the link table that sets the widths.


def _graded(
    title: str, legend: str, values: "pd.Series[float]", breaks: tuple[float, ...], flow: str
) -> Layer:
    is_change = breaks[0] < 0 < breaks[-1]
    texts = [f"{value:+g}" if is_change else f"{value:g}" for value in breaks]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    classes = np.where(np.isnan(values), HIDDEN, np.digitize(values, breaks))
    labels = (f"under {texts[0]}", *between, f"over {texts[-1]}")
    return Layer(title, legend, labels, _CHANGE if is_change else _HEAT, classes, flow)


def make_layers(plan: BeforeAfter) -> dict[str, Layer]:
    table, environment = plan.link_table, plan.solver.model.environment
    is_road = plan.scenario.settings.network.connectors_are_roads | ~table["connector"]
    exists = table["minutes_before"].notna() | table["minutes_after"].notna()
    kinds = np.where(table["projects"] != "", 2, np.where(exists, is_road.astype(int), HIDDEN))
    labels, colours = ("centroid connector", "road", "project"), ("#e6eaee", "#9aa7b4", MARK_COLOUR)
    layers = {"projects": Layer("Projects", "", labels, colours, kinds, "flow_after")}
    measures = (
        (
            "congestion",
            "congestion",
            "Flow / capacity",
            (0.6, 0.85, 1, 1.25),
            (-0.25, -0.05, 0.05, 0.25),
        ),
        (
            "noise",
            "noise_db",
            f"{environment.level_name} at the nearest homes",
            environment.bands_db,
            (-2, -0.3, 0.3, 2),
        ),
    )
    for name, column, legend, breaks, changes in measures:
        before, after = (table[f"{column}_{when}"].where(is_road) for when in ("before", "after"))
        change = (after.fillna(0) - before.fillna(0)).where(exists & is_road)
        for when, values in (("before", before), ("after", after), ("change", change)):
            title = f"{name.title()} {when}"
            flow = "flow_before" if when == "before" else "flow_after"
            layers[f"{name}-{when}"] = _graded(
                title, legend, values, changes if when == "change" else breaks, flow
            )
    return layers
