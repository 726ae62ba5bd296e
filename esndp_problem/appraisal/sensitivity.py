"""What each project would change, estimated for all of them from one solved design."""

from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.guesses import guess_worth
from esndp_problem.equilibrium import Supply
from esndp_problem.model.arrays import Floats, Integers

# A capped total that passes its limit weighs this many times the objective, over all projects.
# More leads back within a cap sooner, but hides which way back is the cheapest.
_CAP_WEIGHT = 3
# A derivative expects drivers to undo a link's change by taking other routes, but a whole lane uses
# up those who can. So rough estimates lie halfway to what would happen if none did.
_DIRECT_SHARE = 0.5
_MOST_SLOWING = 2.5  # In multiples of its time: a link that would lose more loses its traffic.


class Estimates(NamedTuple):
    """By project. NaN for those that open or close links, whose effect has no derivative."""

    gain: Floats  # What one more level would save.
    loss: Floats  # What one level less would cost.


class Derivatives(NamedTuple):
    """Of a total, once drivers have re-routed, and made more trips or fewer."""

    time: Floats  # [period, link]
    surcharge: Floats  # [period, class, link]
    quieting: Floats  # By link.
    direct: Floats  # Like `time`, but if no driver changed anything.


def derivatives(solver: DesignSolver, solved: SolvedDesign, wanted: Floats) -> Derivatives:
    """Of a weighted sum of the cost model's measures. Those beyond `wanted` weigh nothing."""
    padded = np.zeros(len(solver.model.measures))
    padded[: len(wanted)] = wanted
    weights, by_quieting = solver.model.weights(solved.load, padded)
    responses = np.array(
        [flows.response(own) for flows, own in zip(solved.periods, weights, strict=True)]
    )
    direct = np.array([own.by_time for own in weights])
    return Derivatives(responses.sum(axis=1) + direct, responses, by_quieting, direct)


def _of_tolls(solver: DesignSolver, solved: SolvedDesign, slopes: Derivatives) -> Estimates:
    project, link, period, own, amount = solver.scenario.projects.charges
    routing, count = solver.routing, len(solver.scenario.projects)
    per_toll = slopes.surcharge[period, own, link] * routing.toll_weight[own, 0]
    present = np.array(solved.offer.tolls)[period, own, link]
    with np.errstate(invalid="ignore"):
        changes = present - amount, routing.tolls[own, link] - present
    gain, loss = (
        np.bincount(project, np.nan_to_num(c, posinf=0, neginf=0) * per_toll, count)
        for c in changes
    )
    return Estimates(gain.astype(np.float64), loss.astype(np.float64))


def estimate(
    solver: DesignSolver, solved: SolvedDesign, wanted: Floats, guesses: bool = False
) -> Estimates:
    """`guesses` are better for whole projects than derivatives, and none of them is NaN."""
    projects, supply = solver.scenario.projects, solved.offer.supply
    slopes, count = derivatives(solver, solved, wanted), len(projects)
    by_time = (
        slopes.time + _DIRECT_SHARE * (slopes.direct - slopes.time) if guesses else slopes.time
    )

    def change(project: Integers, link: Integers, free_time: Floats, capacity: Floats) -> Floats:
        changed = Supply(free_time, capacity, *(column[link] for column in supply[2:]))
        effect = np.zeros(len(link))
        for own, flows, per_time in zip(
            solver.routing.solvers, solved.periods, by_time, strict=True
        ):
            with np.errstate(invalid="ignore"):
                longer = own.times_at(changed, link, flows.cars[link]) - flows.time[link]
                if guesses:
                    longer /= 1 + longer.clip(min=0) / (_MOST_SLOWING * flows.time[link])
            effect += np.where(np.isfinite(longer), longer, 0.0) * per_time[link]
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
    project, link, decibels = projects.quietings
    if len(link):
        saving = -np.bincount(project, decibels * slopes.quieting[link], count)
        gain, loss = gain + saving, loss + saving
    if len(projects.charges.link):
        of_tolls = _of_tolls(solver, solved, slopes)
        gain, loss = gain + of_tolls.gain, loss + of_tolls.loss
    if not solver.has_no_slope.any():
        return Estimates(gain, loss)
    if not guesses:
        return Estimates(*np.where(solver.has_no_slope, np.nan, [gain, loss]))
    per_time = (
        wanted[0] * solver.mix.classes[0].value_of_time * solver.scenario.network.hours_per_unit
    )
    rough = guess_worth(solver, solved, slopes.surcharge, per_time)
    return Estimates(gain + rough, loss + rough)


def worth(solver: DesignSolver, solved: SolvedDesign, guesses: bool = False) -> Estimates:
    """For the search: the objective's estimates, less the prices, and with the caps weighed in."""
    gain, loss = plain = estimate(solver, solved, solver.scenario.weights, guesses)
    for (name, limit), total in zip(solver.limits.items(), solver.capped(solved), strict=True):
        own = estimate(
            solver, solved, np.equal(solver.model.measures, name).astype(np.float64), guesses
        )
        size, over = np.nansum(np.abs(own.gain)), max(total - limit, 0.0)
        price = _CAP_WEIGHT * (np.nansum(np.abs(plain.gain)) or 1.0) / (size or np.inf)
        gain = gain + price * (over - np.maximum(total - own.gain - limit, 0.0))
        loss = loss + price * (np.maximum(total + own.loss - limit, 0.0) - over)
    return Estimates(gain - solver.yearly_prices, loss - solver.yearly_prices)
