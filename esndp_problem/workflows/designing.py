"""Pricing a given design, and searching for the best one."""

import contextlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from cro_core import CROWarning, get_algorithm
from cro_core.algorithm import read_budget
from cro_core.plugins import fingerprint
from cro_core.support import PathLike, exclusive, require_integer
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.payback import never_repaid
from esndp_problem.appraisal.routing import warn_if_overloaded, warn_if_unconverged
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.files.scenario_file import ScenarioSource, load_scenario
from esndp_problem.model.notices import warn
from esndp_problem.report.folder import DESIGN_FILES, claim_folder
from esndp_problem.search.best import Limits, OnProgress, choose_algorithm, find_best
from esndp_problem.search.checkpoint import Checkpoint
from esndp_problem.search.landscape import Landscape
from esndp_problem.workflows.results import Design, Evaluation, evaluation_of


def evaluate(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    projects: str | Iterable[str | int] | Mapping[str, int] = (),
    *,
    demand: float | None = None,
    gap: float | None = None,
) -> Evaluation:
    """The costs of building these projects, and the committed ones.

    Args:
        scenario: Anything that `load_scenario` takes.
        projects: Ids, each with ":2" after it for level 2; or a dictionary of levels.
        gap: The equilibrium's relative gap; 1e-12 by default.
    """
    scenario = load_scenario(scenario, demand=demand)
    levels, solver = scenario.projects.parse(projects), DesignSolver(scenario)
    usual = solver.baseline
    warn_if_overloaded(
        usual.offer.supply, usual.periods[solver.mix.busiest], scenario.demand_factor
    )
    if (spent := scenario.projects.spent(levels)) > scenario.allowance:
        message = (
            f"These projects cost {spent:,.0f}, more than the budget of {scenario.budget:,.0f}."
        )
        warnings.warn(message, CROWarning, stacklevel=2)
    try:
        solved = solver.solve_exactly(levels) if gap is None else solver.solve(levels, gap)
    except NoRouteError:
        raise solver.routing.cut_off(solver.routing.offer(scenario.projects, levels)) from None
    warn_if_unconverged(solved.periods)
    if broken := solver.broken_caps(solved):
        warn(f"With these projects, {broken}.")
    return evaluation_of(BeforeAfter(solver, solved))


def design(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    algorithm: Algorithm | str | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    progress: OnProgress | None = None,
    **options: Any,
) -> Design:
    """Find the projects to build. Ctrl-C ends the search with the best design so far.

    Args:
        scenario: Anything that `load_scenario` takes.
        algorithm: A name with options, or a pymoo algorithm. By default every design is tried if
            the evaluations suffice, and "cro" searches otherwise.
        evaluations: The budget; 20,000 unless there is a time limit.
        time_limit: Seconds after which to stop.
        out: A folder for the report, and for checkpoints from which a killed search goes on.
        progress: Called now and then with the share of the search that is done.
        **options: Those of `RoadDesign`: demand, budget, objective, method, gap and threads.

    Example:
        >>> found = design("example-town-today", evaluations=100)
        >>> found.spent <= found.budget and found.costs["total"] < found.baseline["total"]
        True
    """
    budget, seed = read_budget(evaluations, time_limit), require_integer("seed", seed, at_least=0)
    limits, landscape = Limits(budget, time_limit, seed), Landscape(scenario, **options)
    if algorithm is None:
        algorithm = choose_algorithm(landscape, budget)
    label = algorithm if isinstance(algorithm, str) else type(algorithm).__name__
    built = get_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    folder = None if out is None else claim_folder(out, DESIGN_FILES, landscape.scenario.files)
    with exclusive(folder) if folder else contextlib.nullcontext():
        identity = {
            "scenario_fingerprint": fingerprint(landscape),
            "algorithm": label,
            **limits._asdict(),
        }
        identity["settings_fingerprint"] = None if label is algorithm else fingerprint(built)
        checkpoint = Checkpoint(folder, identity, landscape.cache) if folder else None
        best, found = find_best(
            landscape, built, limits, checkpoint=checkpoint, progress=progress, interruptible=True
        )
        plan = BeforeAfter(landscape.solver, best)
        result = Design(
            **vars(evaluation_of(plan)),
            algorithm=label,
            seed=seed,
            method=landscape.method,
            search_gap=landscape.gap,
            evaluations=found.evaluations,
            seconds=found.seconds,
            proven=found.proven and not landscape.cache.n_unconverged,
            interrupted=found.interrupted,
            unconverged=landscape.cache.n_unconverged,
            curve=np.array(found.curve).tolist(),
        )
        if checkpoint and folder:
            result.save(folder)
            if not result.interrupted:
                checkpoint.discard()
    for message in never_repaid(plan):
        warn(message)
    return result
