"""Finding a scenario's best design."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm

from cro_core import InputError, Solution, solve
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.routing import warn_if_unconverged
from esndp_problem.model.arrays import Integers
from esndp_problem.search.checkpoint import Checkpoint
from esndp_problem.search.landscape import Landscape
from esndp_problem.search.problem import LandscapeProblem

OnProgress: TypeAlias = Callable[[float], None]  # It takes the share of the work that is done.

_TRIED_ALL_WITHIN_A_TIME_LIMIT = 500  # Designs. More might not all be tried in the time.
_RUNNERS_UP = 4
_LEAST_SECONDS = 1e-3


class CapError(InputError):
    """No design was found that keeps the caps."""


class Limits(NamedTuple):
    evaluations: int | None
    time_limit: float | None
    seed: int

    def less(self, evaluations: int, seconds: float) -> "Limits":
        return Limits(
            self.evaluations and max(self.evaluations - evaluations, 1),
            self.time_limit and max(self.time_limit - seconds, _LEAST_SECONDS),
            self.seed,
        )


def choose_algorithm(landscape: Landscape, evaluations: int | None) -> str:
    """Try every design if the budget allows it, and else search."""
    few = landscape.choices.count_designs(evaluations or _TRIED_ALL_WITHIN_A_TIME_LIMIT)
    return "cro" if few is None else "exhaustive"


def _without_idle_projects(solver: DesignSolver, levels: Integers) -> SolvedDesign:
    """Leave out what only adds or widens links that nobody uses, which changes no cost."""
    projects, solved = solver.scenario.projects, solver.solve_exactly(levels)
    needed, is_used = projects.committed > 0, solved.load.flow.sum(axis=(0, 1)) > 0
    for effects in (projects.widenings, projects.openings):
        needed[effects.project[is_used[effects.link]]] = True
    for others in (projects.speeds, projects.closures, projects.quietings, projects.charges):
        needed[others.project] = True
    return solver.solve_exactly(levels * needed) if levels[~needed].any() else solved


def _repaying(solver: DesignSolver, best: SolvedDesign) -> SolvedDesign:
    """Leave out each level that does not repay its price, unless a cap needs it."""
    committed, is_changed = solver.scenario.projects.committed, True
    while is_changed:
        is_changed = False
        for place in np.flatnonzero(best.design > committed).tolist():
            for level in range(committed[place], best.design[place]):
                design = best.design.copy()
                design[place] = level
                less = solver.attempt(design, best)
                if less and solver.burden(less) <= solver.burden(best) and solver.keeps_caps(less):
                    best, is_changed = less, True
                    break
    return best


def _settle(landscape: Landscape, candidates: Iterable[np.ndarray]) -> SolvedDesign:
    """The best of the candidates and of building nothing, at the final gap."""
    solver, choices = landscape.solver, landscape.choices
    designs = (choices.design(choices.admit(x)) for x in candidates)

    def standing(own: SolvedDesign) -> tuple[float, float]:
        return float(solver.excess(solver.capped(own))), solver.burden(own)

    best = min(
        (_without_idle_projects(solver, d) for d in designs), key=standing, default=solver.baseline
    )
    if solver.scenario.settings.appraisal:
        best = _repaying(solver, best)
    best = min(solver.baseline, best, key=standing)
    if broken := solver.broken_caps(best):
        built = ", ".join(solver.scenario.projects.labels(best.design)) or "nothing"
        raise CapError(
            f"No plan within the budget was found that keeps the caps. The nearest builds {built}; "
            f"its {broken}. Relax a cap, raise the budget, or add projects that lower that total."
        )
    warn_if_unconverged(best.periods)
    return best


def find_best(
    landscape: Landscape,
    algorithm: Algorithm | str,
    limits: Limits,
    *,
    start: Sequence[np.ndarray] = (),
    checkpoint: Checkpoint | None = None,
    progress: OnProgress | None = None,
    interruptible: bool = False,
) -> tuple[SolvedDesign, Solution]:
    """Search from `start` or from building nothing, or go on from a checkpoint.

    Returns the best design, and an account of the whole search, earlier attempts included.
    """
    if not len(landscape.choices):
        account = Solution(None, float(landscape.baseline[0]), True, 0, 0.0, proven=True)
        return _settle(landscape, []), account
    earlier, seconds, evaluations = landscape.cache.best_remembered(), 0.0, 0
    if checkpoint and earlier:
        seconds = checkpoint.seconds
        if limits.time_limit:  # A timed search cannot be replayed, so it starts from its best.
            start, evaluations = earlier, checkpoint.evaluations
            limits = limits.less(evaluations, seconds)

    def report(share: float) -> None:
        if checkpoint:
            checkpoint.save_if_due()
        if progress:
            progress(share)

    problem = LandscapeProblem(landscape, start or [landscape.choices.nothing()])
    try:
        found = solve(
            problem, algorithm, **limits._asdict(), progress=report, interruptible=interruptible
        )
    finally:
        if checkpoint:
            checkpoint.save()
    curve = [(count + evaluations, value) for count, value in found.curve]
    seconds, evaluations = seconds + found.seconds, evaluations + found.evaluations
    account = dataclasses.replace(found, curve=curve, seconds=seconds, evaluations=evaluations)
    # At the final gap, a design that was just within a cap may turn out to be just over it.
    others = landscape.cache.best_remembered(_RUNNERS_UP) if landscape.solver.limits else earlier
    return _settle(landscape, [found.x] * found.feasible + others), account
