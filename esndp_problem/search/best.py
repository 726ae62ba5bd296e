"""Finding a scenario's best design."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm

from cro_core import InputError, Solution, solve
from cro_core.algorithm import DEFAULT_EVALUATIONS
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.effort import LARGE, is_large
from esndp_problem.appraisal.routing import warn_if_unconverged
from esndp_problem.model.arrays import Integers
from esndp_problem.search.checkpoint import Checkpoint
from esndp_problem.search.landscape import Landscape
from esndp_problem.search.problem import LandscapeProblem

OnProgress: TypeAlias = Callable[[float], None]  # It takes the share of the work that is done.

_TRIED_ALL_WITHIN_A_TIME_LIMIT = 500  # Designs. More might not all be tried in the time.
_RUNNERS_UP = 4
_LEAST_SECONDS = 1e-3
# A large search gets fewer evaluations by a little more than they cost, since its first few dozen
# find most of the saving, but never too few to spend a budget in steps.
_FALL, _FEWEST_EVALUATIONS = 1.3, 40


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


def usual_evaluations(size: int) -> int:
    if not is_large(size):
        return DEFAULT_EVALUATIONS
    fitted = DEFAULT_EVALUATIONS * (LARGE / size) ** _FALL
    return max(int(float(f"{fitted:.2g}")), _FEWEST_EVALUATIONS)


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


def _repaying(plan: BeforeAfter) -> BeforeAfter:
    """Leave out each level that does not repay its price, unless a cap needs it."""
    solver, committed = plan.solver, plan.scenario.projects.committed
    while True:
        design = plan.after.design
        steps = [
            (p, level)
            for p in np.flatnonzero(design > committed).tolist()
            for level in range(committed[p], design[p])
        ]
        variants = plan.variants([plan.with_level(*step) for step in steps])
        gains = {
            (place, level): plan.saving_of(less)
            + solver.yearly_prices[place] * (design[place] - level)
            for (place, level), less in zip(steps, variants, strict=True)
            if less and less.keeps_caps
        }
        if not (
            poor := sorted((step for step in gains if gains[step] >= 0), key=gains.__getitem__)
        ):
            return plan
        # Two that replace each other both look idle, so all go at once only if that is best.
        trial, worst = design.copy(), poor[-1]
        for place, level in poor:
            trial[place] = level
        together = plan.variants([trial])[0]
        refund = solver.yearly_price(design) - solver.yearly_price(trial)
        if not (
            together and together.keeps_caps and plan.saving_of(together) + refund >= gains[worst]
        ):
            trial = plan.with_level(*worst)
        plan = BeforeAfter(solver, solver.solve_exactly(trial), plan.crew)


def _settle(landscape: Landscape, candidates: Iterable[np.ndarray]) -> BeforeAfter:
    """The first candidate within the caps at the final gap, unless building nothing is better."""
    solver, choices = landscape.solver, landscape.choices

    def standing(own: SolvedDesign) -> tuple[float, float]:
        return float(solver.excess(solver.capped(own))), solver.burden(own)

    best = None
    for x in candidates:
        found = _without_idle_projects(solver, choices.design(choices.admit(x)))
        best = min(best or found, found, key=standing)
        if solver.keeps_caps(best):
            break
    plan = BeforeAfter(solver, best or solver.baseline, landscape.crew)
    if solver.scenario.settings.appraisal:
        plan = _repaying(plan)
    if standing(solver.baseline) <= standing(plan.after):
        plan = BeforeAfter(solver, solver.baseline, landscape.crew)
    if broken := solver.broken_caps(plan.after):
        built = ", ".join(solver.scenario.projects.labels(plan.after.design)) or "nothing"
        raise CapError(
            f"No plan within the budget was found that keeps the caps. The nearest builds {built}; "
            f"its {broken}. Relax a cap, raise the budget, or add projects that lower that total."
        )
    warn_if_unconverged(plan.after.periods)
    return plan


def find_best(
    landscape: Landscape,
    algorithm: Algorithm | str,
    limits: Limits,
    *,
    start: Sequence[np.ndarray] = (),
    checkpoint: Checkpoint | None = None,
    progress: OnProgress | None = None,
    interruptible: bool = False,
) -> tuple[BeforeAfter, Solution]:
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
    others = (
        landscape.cache.best_remembered(_RUNNERS_UP) if earlier or landscape.solver.limits else []
    )
    return _settle(landscape, others or [found.x] * found.feasible), account
