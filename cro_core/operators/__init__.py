"""Ready-made operators for each kind of variable, and the choice among operators."""

from cro_core.operators.assembly import assemble
from cro_core.operators.detection import detect_space
from cro_core.operators.permutation import swap, take_adjacency, take_position
from cro_core.operators.spaces import Space

__all__ = ["Space", "assemble", "detect_space", "swap", "take_adjacency", "take_position"]
