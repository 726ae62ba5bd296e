"""The equilibrium solver, applied to the model's network and demand."""

import warnings

from cro_core import CROWarning
from esndp_problem.equilibrium import Equilibrium, Solver, Supply
from esndp_problem.model.network import Demand, Network
from esndp_problem.model.notices import warn
from esndp_problem.model.plausibility import overload_warnings


def make_solver(network: Network, demand: Demand) -> Solver:
    trips = (demand.origin, demand.destination, demand.volume)
    return Solver((network.links.tail, network.links.head), trips, ~network.nodes.centroid)


def warn_if_overloaded(supply: Supply, equilibrium: Equilibrium, demand_factor: float) -> None:
    for message in overload_warnings(supply, equilibrium.flow, equilibrium.time, demand_factor):
        warn(message)


def warn_if_unconverged(equilibrium: Equilibrium) -> None:
    if not equilibrium.converged:
        warnings.warn(
            f"The equilibrium did not converge: its gap is {equilibrium.gap:.2e} after "
            f"{equilibrium.iterations:,} iterations. Allow a larger gap or more iterations, or use "
            "the pairwise method.",
            CROWarning,
            stacklevel=3,
        )
