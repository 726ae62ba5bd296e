from .algorithm.checking import check_problem as check_problem
from .algorithm.cro import CRO as CRO
from .algorithm.for_scipy import scipy_method as scipy_method
from .algorithm.journal import load_history as load_history
from .algorithm.running import solve as solve
from .algorithm.solution import Solution as Solution
from .chemistry.moves import Moves as Moves
from .chemistry.statistics import Statistics as Statistics
from .operators.for_pymoo import pymoo_operators as pymoo_operators
from .plugins.hookspecs import ProblemEntry as ProblemEntry, hookimpl as hookimpl
from .plugins.protocols import (
    HasFingerprint as HasFingerprint,
    HasMoves as HasMoves,
    HasReference as HasReference,
    HasRepair as HasRepair,
    HasSolutions as HasSolutions,
    HasVariables as HasVariables,
)
from .plugins.registry import (
    catalogue as catalogue,
    get_algorithm as get_algorithm,
    get_problem as get_problem,
    register_algorithm as register_algorithm,
    register_problem as register_problem,
)
from .problems.functions import FunctionProblem as FunctionProblem
from .problems.variables import Choice as Choice, Integer as Integer, Real as Real
from .support.errors import (
    CROWarning as CROWarning,
    InputError as InputError,
    PluginWarning as PluginWarning,
)

__version__: str
