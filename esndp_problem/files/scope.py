"""How much of a network's files is wanted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Scope:
    """`class_uses` has, by the name of each class, the uses that the scenario lists for it."""

    is_format_1: bool = False  # It keeps its meaning: no turns, background or delay but BPR's.
    class_uses: Mapping[str, Sequence[str]] = field(default_factory=dict)
