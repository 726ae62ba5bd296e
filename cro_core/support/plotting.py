"""Figures in one style, made without pyplot's global state or a screen."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#000000")


class _NotebookFigure(Figure):
    """Shows itself in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return to_png(self)


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float = 7, height: float = 4
) -> tuple[Figure, list[Axes]]:
    """A figure, sized in inches, and its axes row by row."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 9))
    return figure, panels


def literal(text: str) -> str:
    """Users' text as a label, which Matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def to_png(figure: Figure) -> bytes:
    """A figure as a PNG file's content, at 120 dots an inch."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()
