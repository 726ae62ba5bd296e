"""Pricing a given design, and searching for the best one."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from cro_core import CROWarning, InputError, get_algorithm
from cro_core.algorithm import read_budget
from cro_core.plugins import fingerprint
from cro_core.support import PathLike, exclusive, require_integer
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.effort import (
    expected_seconds,
    is_large,
    measure_size,
    usual_threads,
)
from esndp_problem.appraisal.payback import never_repaid
from esndp_problem.appraisal.routing import warn_if_overloaded, warn_if_unconverged
from esndp_problem.equilibrium import NoRouteError
from esndp_problem.files.built_in import DEFAULT_SCENARIO
from esndp_problem.files.scenario_file import ScenarioSource, load_scenario
from esndp_problem.model.notices import count, warn
from esndp_problem.model.scenario import Scenario, mix_of
from esndp_problem.model.units import SECONDS_PER_MINUTE
from esndp_problem.report.folder import DESIGN_FILES, claim_folder
from esndp_problem.search.best import (
    Limits,
    OnProgress,
    choose_algorithm,
    find_best,
    usual_evaluations,
)
from esndp_problem.search.checkpoint import Checkpoint, began_unfitted
from esndp_problem.search.choices import Choices
from esndp_problem.search.landscape import Landscape
from esndp_problem.workflows.results import Design, Evaluation, evaluation_of

_SOLVES_OF_A_REPORT = 80  # One for each project of a typical large plan, and some left out.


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
        gap: The equilibrium's relative gap; by default 1e-12, or on a large network what gives
            the saving to three digits.
    """
    scenario = load_scenario(scenario, demand=demand)
    levels, size = (
        scenario.projects.parse(projects),
        measure_size(mix_of(scenario), len(scenario.network.links)),
    )
    solver = DesignSolver(scenario, threads=usual_threads(size))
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
    plan = BeforeAfter(solver, solved)
    return evaluation_of(plan.sharpened() if gap is None else plan)


def _forewarn(scenario: Scenario, size: int, evaluations: int, cores: int) -> None:
    solves = min(evaluations, Choices(scenario).count_designs(evaluations) or evaluations)
    search, report = (
        count(max(round(expected_seconds(size, n, cores) / SECONDS_PER_MINUTE), 1), "minute")
        for n in (solves, min(len(scenario.projects), _SOLVES_OF_A_REPORT))
    )
    print(
        f"This is a large network. Searching {count(solves, 'design')} should take roughly "
        f"{search} on {count(cores, 'core')}, and a report {report} more.",
        file=sys.stderr,
    )


def design(
    scenario: ScenarioSource = DEFAULT_SCENARIO,
    *,
    algorithm: Algorithm | str | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    progress: OnProgress | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Design:
    """Find the projects to build. Ctrl-C ends the search with the best design so far.

    Args:
        scenario: Anything that `load_scenario` takes.
        algorithm: A name with options, or a pymoo algorithm. By default every design is tried if
            the evaluations suffice, and "cro" searches otherwise.
        evaluations: The budget. Unless there is a time limit, it is 20,000, or fewer on a large
            network.
        time_limit: Seconds after which to stop.
        out: A folder for the report, and for checkpoints from which a killed search goes on.
        progress: Called now and then with the share of the search that is done.
        workers: How many processes solve the equilibria, the report's too. None changes a result.
        scheduler: Or the address of a Dask scheduler, whose workers do.
        **options: Those of `RoadDesign`: demand, budget, objective, method, gap and threads. Here
            the threads are by default the machine's cores, where that pays.

    Example:
        >>> found = design("example-town-today", evaluations=100)
        >>> found.spent <= found.budget and found.costs["total"] < found.baseline["total"]
        True
    """
    budget, seed = read_budget(evaluations, time_limit), require_integer("seed", seed, at_least=0)
    workers = None if workers is None else require_integer("workers", workers, at_least=1)
    if workers and scheduler:
        raise InputError(
            "Give either workers or a scheduler, whose cluster has workers of its own."
        )
    changes = {key: options.pop(key) for key in ("demand", "budget", "objective") if key in options}
    loaded = load_scenario(scenario, **changes)
    size = measure_size(mix_of(loaded), len(loaded.network.links))
    is_fitted = out is None or not began_unfitted(Path(out))
    if evaluations is None and time_limit is None and is_fitted:
        budget = usual_evaluations(size)
    if budget and is_large(size):
        _forewarn(loaded, size, budget, workers or options.get("threads") or usual_threads(size))
    options.setdefault("threads", None)
    is_default = algorithm is None or str(algorithm).partition(":")[0] == "cro"
    landscape = Landscape(loaded, **options, fits_gap=is_fitted and is_default)
    limits = Limits(budget, time_limit, seed)
    if algorithm is None:
        algorithm = choose_algorithm(landscape, budget)
    label = algorithm if isinstance(algorithm, str) else type(algorithm).__name__
    built = get_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    folder = None if out is None else claim_folder(out, DESIGN_FILES, landscape.scenario.files)
    with (
        exclusive(folder) if folder else contextlib.nullcontext(),
        contextlib.closing(landscape.crew.hire(loaded, workers, scheduler)),
    ):
        identity = {
            "scenario_fingerprint": fingerprint(landscape),
            "algorithm": label,
            **limits._asdict(),
        }
        identity["settings_fingerprint"] = None if label is algorithm else fingerprint(built)
        checkpoint = Checkpoint(folder, identity, landscape.cache) if folder else None
        plan, found = find_best(
            landscape, built, limits, checkpoint=checkpoint, progress=progress, interruptible=True
        )
        plan = plan.sharpened()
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
