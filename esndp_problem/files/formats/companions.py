"""What a format supplies beside its table of links."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from esndp_problem.files.tables.grids import Grid
from esndp_problem.files.tables.workbooks import Cell


@dataclass(frozen=True)
class Companions:
    """Everything is optional.

    Attributes:
        nodes: The ways to read its table of nodes.
        has_every_node: Whether that table was made for these very links.
        units: By quantity, those that hold unless the user or a title states another.
        crs: The coordinate system of its nodes and shapes.
        shapes: By the ids that links refer to.
        uses: What each group, code or use that it defines stands for.
        is_gmns: Whether it is a folder in that format, which gives capacity per lane.
        movements: Its file of the turns that can be made.
    """

    nodes: Iterable[Grid] | None = None
    has_every_node: bool = True
    units: Mapping[str, float] = field(default_factory=dict)
    crs: str | None = None
    shapes: Mapping[str, Cell] = field(default_factory=dict)
    uses: Mapping[str, str] = field(default_factory=dict)
    is_gmns: bool = False
    movements: Path | None = None
