"""Rough worths of the projects that open or close links, from the routes that those shorten."""

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.equilibrium import Supply
from esndp_problem.model.arrays import Floats, Integers

# Drivers who can turn off earlier need only a part of the way round a closed link.
_SHARE_OF_DETOUR = 0.5
_MOST_GUESSED = 400  # Links that open or close. Each takes a search of its own.
_BISECTIONS = 12  # For a new link's flow, to a share of the trips that it could help.


def _worth_of_opening(solver: DesignSolver, solved: SolvedDesign, link: Integers) -> Floats:
    """A year's time that closed links would save the trips that they shorten.

    Advantages are taken to fall off exponentially over those trips, which then use a link until
    its own delay has used up the last one's advantage.
    """
    links, supply, saved = solver.scenario.network.links, solved.offer.supply, np.zeros(len(link))
    opened = Supply(links.free_time[link], *(column[link] for column in supply[1:]))
    for own, flows, hours in zip(
        solver.routing.solvers, solved.periods, solver.mix.hours, strict=True
    ):
        empty = own.times_at(opened, link, np.zeros(len(link)))
        helped, advantage = flows.advantages(link, empty + opened.fixed_cost)
        mean = np.where(helped > 0, advantage, 1.0) / np.where(helped > 0, helped, 1.0)
        cars = step = helped / 2
        for _ in range(_BISECTIONS):
            with np.errstate(invalid="ignore"):
                wanting = helped * np.exp((empty - own.times_at(opened, link, cars)) / mean)
            step = step / 2
            cars = cars + np.where(wanting > cars, step, -step)
        saved += hours * cars * mean
    return saved


def guess_worth(
    solver: DesignSolver, solved: SolvedDesign, by_toll: Floats, per_time: float
) -> Floats:
    """By project, what it saves or would save of some total.

    `by_toll` is how that responds to each surcharge, and `per_time` its weight on a year's time.
    """
    projects, design = solver.scenario.projects, solved.design
    (opener, opened, _), (closer, closed, _) = projects.openings, projects.closures
    is_ban = np.isinf(projects.charges.amount)
    banner, banned, period, own, _ = (column[is_ban] for column in projects.charges)
    link = np.unique(np.concatenate([opened, closed, banned])).astype(np.int64)
    if len(link) > _MOST_GUESSED:
        return np.zeros(len(projects))
    is_open, flow = np.isfinite(solved.periods[0].time[link]), solved.load.flow[:, :, link]
    # By [period, class, link]: closing costs as much as a toll that sends the last car round.
    round_about = np.zeros((len(flow), 1, len(link)))
    round_about[:, 0, is_open] = [flows.detours(link[is_open]) for flows in solved.periods]
    round_about = _SHARE_OF_DETOUR * np.nan_to_num(round_about, posinf=0).clip(min=0)
    lost_time = per_time * solver.mix.hours[:, None, None] * flow
    harm = round_about * (lost_time + by_toll[:, :, link]) / 2
    value = harm.sum(axis=(0, 1))
    if not is_open.all():
        value[~is_open] = per_time * _worth_of_opening(solver, solved, link[~is_open])
    of_opened, of_closed, of_banned = (
        np.searchsorted(link, part) for part in (opened, closed, banned)
    )
    parts = np.concatenate([value[of_opened], -value[of_closed], -harm[period, own, of_banned]])
    total = np.bincount(np.concatenate([opener, closer, banner]), parts, len(design))
    return total.astype(np.float64)
