"""What each project would change, estimated for all of them from one equilibrium."""

from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal.designs import Appraisal, Appraiser
from esndp_problem.model.network import Floats, Integers


class Estimates(NamedTuple):
    """By project. NaN for those that open or close links, whose effect has no derivative."""

    gain: Floats  # What one more level would save.
    loss: Floats  # What one level less would cost.


def _time(
    appraisal: Appraisal, link: Integers | slice, free_time: Floats, capacity: Floats
) -> Floats:
    """Links' times at their present flows, under other free-flow times and capacities."""
    ratio = appraisal.equilibrium.flow[link] / capacity
    return free_time * (1 + appraisal.supply.b[link] * ratio ** appraisal.supply.power[link])


def time_derivatives(appraiser: Appraiser, appraisal: Appraisal, weights: Floats) -> Floats:
    """How the weighted cost changes with each link's time, once drivers have re-routed.

    A link's cost depends on its own flow and time, so one perturbation gives all the direct
    derivatives. The equilibrium's response is symmetric, so one linear solve adds the rest.
    """
    found, supply = appraisal.equilibrium, appraisal.supply
    used = found.flow > 0

    def cost(flow: Floats, time: Floats) -> Floats:
        return np.asarray(np.einsum("c,cl->l", weights, appraiser.model.by_link(flow, time)))

    step, base = 1e-6, cost(found.flow, found.time)
    with np.errstate(all="ignore"):
        delay = np.where(used, found.time - supply.free_time, 0.0)
        more_flow = cost(found.flow * (1 + step), found.time + delay * supply.power * step)
        by_flow = np.where(used, (more_flow - base) / (found.flow * step), 0.0)
        by_time = (cost(found.flow, found.time * (1 + step)) - base) / (found.time * step)
    return np.where(used & (found.time > 0), by_time, 0.0) + found.flow_response(by_flow)


def estimate(appraiser: Appraiser, appraisal: Appraisal, weights: Floats) -> Estimates:
    projects, supply = appraiser.scenario.projects, appraisal.supply
    per_time, now = time_derivatives(appraiser, appraisal, weights), appraisal.equilibrium.time
    count = len(projects)

    def change(project: Integers, link: Integers, free_time: Floats, capacity: Floats) -> Floats:
        with np.errstate(all="ignore"):
            longer = _time(appraisal, link, free_time, capacity) - now[link]
        effect = np.where(np.isfinite(longer), longer, 0.0) * per_time[link]
        return np.bincount(project, effect, count).astype(np.float64)

    project, link, added = projects.widenings
    gain = -change(project, link, supply.free_time[link], supply.capacity[link] + added)
    loss = change(project, link, supply.free_time[link], np.abs(supply.capacity[link] - added))
    project, link, limited = projects.speeds
    if len(link):
        gain -= change(project, link, limited, supply.capacity[link])
        loss += change(
            project, link, appraiser.scenario.network.links.free_time[link], supply.capacity[link]
        )
    for effects in (projects.openings, projects.closures):
        gain[effects.project] = loss[effects.project] = np.nan
    return Estimates(gain, loss)
