"""Pricing a given design, and searching for the best one."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from cro_core import CROWarning, InputError, Solution, solve
from cro_core.algorithm.running import read_budget
from cro_core.plugins.registry import as_algorithm
from cro_core.support.fingerprints import fingerprint
from cro_core.support.storage import PathLike, exclusive
from cro_core.support.validation import require_integer
from esndp_problem.appraisal.before_after import Outcome
from esndp_problem.appraisal.designs import Appraisal, Appraiser
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.model.network import Integers
from esndp_problem.model.scenario import load_scenario
from esndp_problem.report.folder import DESIGN_FILES, claim_folder
from esndp_problem.search.checkpoint import Checkpoint
from esndp_problem.search.problem import RoadDesign
from esndp_problem.workflows.assignment import describe_pairs, warn_if_unconverged
from esndp_problem.workflows.results import Design, Evaluation

_TRIED_ALL_WITHIN_A_TIME_LIMIT = 500


def evaluate(
    scenario: Any = DEFAULT_SCENARIO,
    projects: str | Iterable[Any] | Mapping[Any, int] = (),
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
    levels, appraiser = scenario.projects.parse(projects), Appraiser(scenario)
    if (spent := scenario.projects.spent(levels)) > scenario.allowance:
        message = (
            f"These projects cost {spent:,.0f}, more than the budget of {scenario.budget:,.0f}."
        )
        warnings.warn(message, CROWarning, stacklevel=2)
    try:
        appraisal = appraiser.exactly(levels) if gap is None else appraiser.appraise(levels, gap)
    except NoRouteError:
        stranded = scenario.demand.take(appraiser.solver.stranded(scenario.supply(levels)))
        raise InputError(
            f"This design is infeasible: it cuts off {describe_pairs(scenario.network, stranded)}. "
            "Leave out a closure."
        ) from None
    warn_if_unconverged(appraisal.equilibrium)
    return Evaluation(**Outcome(appraiser, appraisal).figures())


def _without_idle_projects(appraiser: Appraiser, levels: Integers) -> Appraisal:
    """Leave out what only adds or widens links that nobody uses, which changes no cost."""
    projects, appraisal = appraiser.scenario.projects, appraiser.exactly(levels)
    needed = projects.committed > 0
    for effects in (projects.widenings, projects.openings):
        needed[effects.project[appraisal.equilibrium.flow[effects.link] > 0]] = True
    needed[projects.speeds.project] = needed[projects.closures.project] = True
    return appraiser.exactly(levels * needed) if levels[~needed].any() else appraisal


def finalise(problem: RoadDesign, candidates: Iterable[Any]) -> Appraisal:
    """The best of the candidates and of building nothing, at the final gap."""
    appraiser, choices = problem._evaluator.appraiser, problem._choices
    best = appraiser.baseline
    for x in candidates:
        found = _without_idle_projects(appraiser, choices.design(problem._as_variables(x)))
        if appraiser.objective(found) < appraiser.objective(best):
            best = found
    warn_if_unconverged(best.equilibrium)
    return best


def choose_algorithm(problem: RoadDesign, evaluations: int | None) -> str:
    """Try every design if the budget allows it, and else search."""
    few = problem._choices.count_designs(evaluations or _TRIED_ALL_WITHIN_A_TIME_LIMIT)
    return "cro" if few is None else "exhaustive"


def _search(
    problem: RoadDesign,
    algorithm: Any,
    limits: dict[str, Any],
    checkpoint: Checkpoint | None,
    progress: Callable[[float], None] | None,
) -> tuple[Solution, list[Any]]:
    """Run the search, or go on with it. Returns its outcome, and the designs that may be best."""
    if not problem.n_var:
        return Solution(None, problem.cro_reference(), True, 0, 0.0, proven=True), []
    earlier, seconds, evaluations = problem._evaluator.best_remembered(), 0.0, 0
    if checkpoint and earlier:
        seconds = checkpoint.seconds
        if limits["time_limit"]:  # A timed search cannot be replayed, so it starts from its best.
            problem._known = earlier
            evaluations = checkpoint.evaluations
            limits = limits | {"time_limit": max(limits["time_limit"] - seconds, 1e-3)}
            limits["evaluations"] = limits["evaluations"] and max(
                limits["evaluations"] - evaluations, 1
            )

    def report(share: float) -> None:
        if checkpoint:
            checkpoint.save_if_due()
        if progress:
            progress(share)

    try:
        found = solve(problem, algorithm, **limits, progress=report, interruptible=True)
    finally:
        if checkpoint:
            checkpoint.save()
    curve = [(count + evaluations, value) for count, value in found.curve]
    seconds, evaluations = seconds + found.seconds, evaluations + found.evaluations
    whole = dataclasses.replace(found, curve=curve, seconds=seconds, evaluations=evaluations)
    return whole, [found.x] * found.feasible + earlier


def design(
    scenario: Any = DEFAULT_SCENARIO,
    *,
    algorithm: Any = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    progress: Callable[[float], None] | None = None,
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
        >>> found = design(evaluations=300)
        >>> found.spent <= found.budget and found.costs["total"] < found.baseline["total"]
        True
    """
    budget, seed = read_budget(evaluations, time_limit), require_integer("seed", seed, at_least=0)
    limits = {"evaluations": budget, "time_limit": time_limit, "seed": seed}
    problem = RoadDesign(scenario, **options)
    if algorithm is None:
        algorithm = choose_algorithm(problem, budget)
    label = algorithm if isinstance(algorithm, str) else type(algorithm).__name__
    built = as_algorithm(algorithm)
    folder = None if out is None else claim_folder(out, DESIGN_FILES, problem.scenario)
    with exclusive(folder) if folder else contextlib.nullcontext():
        identity = {"scenario_fingerprint": fingerprint(problem), "algorithm": label, **limits}
        identity["settings_fingerprint"] = None if label is algorithm else fingerprint(built)
        checkpoint = Checkpoint(folder, identity, problem._evaluator) if folder else None
        found, candidates = _search(problem, built, limits, checkpoint, progress)
        result = Design(
            **Outcome(problem._evaluator.appraiser, finalise(problem, candidates)).figures(),
            algorithm=label,
            seed=seed,
            method=problem.method,
            search_gap=problem._evaluator.gap,
            evaluations=found.evaluations,
            seconds=found.seconds,
            proven=found.proven and not problem._evaluator.n_unconverged,
            interrupted=found.interrupted,
            unconverged=problem._evaluator.n_unconverged,
            curve=np.array(found.curve).tolist(),
        )
        if checkpoint and folder:
            result.save(folder)
            if not result.interrupted:
                checkpoint.discard()
    return result
