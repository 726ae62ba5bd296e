"""User equilibrium. This package knows arrays, and nothing of files, money or search."""

from esndp_problem.equilibrium.offered import Equilibrium, Solver
from esndp_problem.equilibrium.rounds import usual_gap
from esndp_problem.equilibrium.solver import NoRouteError
from esndp_problem.model.supply import Supply

__all__ = ["Equilibrium", "NoRouteError", "Solver", "Supply", "usual_gap"]
