"""What a search keeps of one solved design: its costs, and the estimates that matter around it."""

from typing import NamedTuple

import numpy as np

from esndp_problem.appraisal.designs import DesignSolver, SolvedDesign
from esndp_problem.appraisal.sensitivity import Estimates, worth
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.search.choices import ranking_price

# Of the projects not built: twice as many as are, and this many more. No move reaches further.
_BEST_OTHERS = 150


class Hints(NamedTuple):
    """Estimates for the projects that are built, and for the best value among the others."""

    project: Integers
    gain: Floats
    loss: Floats

    def spread(self, solver: DesignSolver) -> Estimates:
        """For all projects, without the rough ones."""
        every = np.zeros((2, len(solver.has_no_slope)))
        every[:, self.project] = self.gain, self.loss
        return Estimates(*np.where(solver.has_no_slope, np.nan, every))


class Trial(NamedTuple):
    costs: Floats  # Followed by the totals that have caps. Infinite if trips are cut off.
    gap: float
    converged: bool
    hints: Hints | None
    solved: SolvedDesign | None  # If there are no hints yet.


def hints_around(solver: DesignSolver, solved: SolvedDesign) -> Hints:
    (gain, loss), projects = worth(solver, solved, guesses=True), solver.scenario.projects
    is_built = solved.design > projects.committed
    value = gain / ranking_price(projects.price)
    value[is_built | solver.has_no_slope] = np.inf
    value[projects.levels == projects.committed] = -np.inf
    count = 3 * int(is_built.sum()) + int(solver.has_no_slope.sum()) + _BEST_OTHERS
    kept = np.sort(np.argsort(-value, kind="stable")[:count])
    return Hints(kept, gain[kept], loss[kept])


def try_design(solver: DesignSolver, task: tuple[Integers, float, bool]) -> Trial:
    """For a design, a gap, and whether hints are wanted in place of the equilibria."""
    design, gap, with_hints = task
    try:
        solved = solver.solve(design, gap)
    except NoRouteError:
        return Trial(
            np.full(len(solver.baseline.costs) + len(solver.limits), np.inf), 0, True, None, None
        )
    costs = np.append(solved.costs, solver.capped(solved)) if solver.limits else solved.costs
    hints = hints_around(solver, solved) if with_hints else None
    return Trial(costs, solved.gap, solved.converged, hints, None if with_hints else solved)
