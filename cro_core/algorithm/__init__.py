"""The pymoo side: CRO, budgets and `solve`. It offers the parts for a search of your own."""

from cro_core.algorithm.running import DEFAULT_EVALUATIONS, read_budget
from cro_core.algorithm.search import Search, require_single_objective
from cro_core.chemistry.moves import Point
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.scoring import Scorer, UphillSteps

__all__ = [
    "DEFAULT_EVALUATIONS",
    "Point",
    "Scorer",
    "Search",
    "Structure",
    "UphillSteps",
    "read_budget",
    "require_single_objective",
]
