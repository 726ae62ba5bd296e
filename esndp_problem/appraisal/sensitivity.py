"""What each project would change, estimated for all of them from one equilibrium."""

from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.equilibrium import Supply, delay
from esndp_problem.model.arrays import Floats, Integers

_STEP = 1e-6  # Of a finite difference: a longer one feels the curve, and a shorter one rounding.


class Estimates(NamedTuple):
    """By project. NaN for those that open or close links, whose effect has no derivative."""

    gain: Floats  # What one more level would save.
    loss: Floats  # What one level less would cost.


def time_derivatives(solver: DesignSolver, solved: SolvedDesign, weights: Floats) -> Floats:
    """How the weighted cost changes with each link's time, once drivers have re-routed.

    A link's cost depends on its own flow and time, so one perturbation gives all the direct
    derivatives. The equilibrium's response is symmetric, so one linear solve adds the rest.
    """
    found, supply = solved.equilibrium, solved.supply
    used = found.flow > 0

    def cost(flow: Floats, time: Floats) -> Floats:
        return np.asarray(np.einsum("c,cl->l", weights, solver.model.by_link(flow, time)))

    base = cost(found.flow, found.time)
    with np.errstate(all="ignore"):
        slowing = np.where(used, delay.flow_times_slope(supply, found.time), 0.0)
        more_flow = cost(found.flow * (1 + _STEP), found.time + slowing * _STEP)
        by_flow = np.where(used, (more_flow - base) / (found.flow * _STEP), 0.0)
        by_time = (cost(found.flow, found.time * (1 + _STEP)) - base) / (found.time * _STEP)
    return np.where(used & (found.time > 0), by_time, 0.0) + found.flow_response(by_flow)


def estimate(solver: DesignSolver, solved: SolvedDesign, weights: Floats) -> Estimates:
    projects, supply = solver.scenario.projects, solved.supply
    per_time, now = time_derivatives(solver, solved, weights), solved.equilibrium.time
    count = len(projects)

    def change(project: Integers, link: Integers, free_time: Floats, capacity: Floats) -> Floats:
        own = Supply(*(column[link] for column in supply))
        changed = own._replace(free_time=free_time, capacity=capacity)
        with np.errstate(all="ignore"):
            longer = delay.times(changed, solved.equilibrium.flow[link]) - now[link]
        effect = np.where(np.isfinite(longer), longer, 0.0) * per_time[link]
        return np.bincount(project, effect, count).astype(np.float64)

    project, link, added = projects.widenings
    gain = -change(project, link, supply.free_time[link], supply.capacity[link] + added)
    loss = change(project, link, supply.free_time[link], np.abs(supply.capacity[link] - added))
    project, link, limited = projects.speeds
    if len(link):
        gain -= change(project, link, limited, supply.capacity[link])
        loss += change(
            project, link, solver.scenario.network.links.free_time[link], supply.capacity[link]
        )
    for effects in (projects.openings, projects.closures):
        gain[effects.project] = loss[effects.project] = np.nan
    return Estimates(gain, loss)
