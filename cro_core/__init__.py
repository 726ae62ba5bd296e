"""Chemical Reaction Optimization for pymoo, with problems and algorithms as plugins."""

from typing import TYPE_CHECKING

from cro_core.plugins.hookspecs import ProblemEntry, hookimpl
from cro_core.plugins.registry import (
    catalogue,
    get_algorithm,
    get_problem,
    register_algorithm,
    register_problem,
)
from cro_core.support.errors import CROWarning, InputError, PluginWarning
from cro_core.support.lazy import exports

if TYPE_CHECKING:
    from cro_core.algorithm.checking import check_problem
    from cro_core.algorithm.cro import CRO
    from cro_core.algorithm.running import Solution, solve
    from cro_core.chemistry.moves import Moves
    from cro_core.chemistry.statistics import Statistics
    from cro_core.operators.for_pymoo import pymoo_operators
else:
    __getattr__ = exports(
        __name__,
        {
            "algorithm.cro": ["CRO"],
            "algorithm.checking": ["check_problem"],
            "chemistry.statistics": ["Statistics"],
            "chemistry.moves": ["Moves"],
            "operators.for_pymoo": ["pymoo_operators"],
            "algorithm.running": ["Solution", "solve"],
        },
    )

__version__ = "0.2.0"

__all__ = [
    "CRO",
    "CROWarning",
    "InputError",
    "Moves",
    "PluginWarning",
    "ProblemEntry",
    "Solution",
    "Statistics",
    "catalogue",
    "check_problem",
    "get_algorithm",
    "get_problem",
    "hookimpl",
    "pymoo_operators",
    "register_algorithm",
    "register_problem",
    "solve",
]
