"""Chemical Reaction Optimization for pymoo, with problems and algorithms as plugins."""

from typing import TYPE_CHECKING

from cro_core.errors import CROWarning, InputError, PluginWarning
from cro_core.hookspecs import ProblemEntry, hookimpl
from cro_core.lazy import exports
from cro_core.registry import (
    catalogue,
    get_algorithm,
    get_problem,
    register_algorithm,
    register_problem,
)

if TYPE_CHECKING:
    from cro_core.algorithm import CRO
    from cro_core.checking import check_problem
    from cro_core.chemistry.statistics import Statistics
    from cro_core.moves import Moves
    from cro_core.operators.for_pymoo import pymoo_operators
    from cro_core.running import Solution, solve
else:
    __getattr__ = exports(
        __name__,
        {
            "algorithm": ["CRO"],
            "checking": ["check_problem"],
            "chemistry.statistics": ["Statistics"],
            "moves": ["Moves"],
            "operators.for_pymoo": ["pymoo_operators"],
            "running": ["Solution", "solve"],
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
