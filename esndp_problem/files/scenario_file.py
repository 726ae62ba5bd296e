"""Reading a scenario: its TOML file, and the tables that this names."""

import dataclasses
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, TypeGuard

import numpy as np

from cro_core import InputError
from cro_core.support import PathLike, read_text, suggest
from esndp_problem.files.built_in import DEFAULT_SCENARIO, SCENARIOS
from esndp_problem.files.classes import make_mix, trip_tables
from esndp_problem.files.idle_keys import remarks_on
from esndp_problem.files.networks import add_turns, read_dataset
from esndp_problem.files.project_table import read_projects
from esndp_problem.files.scope import Scope
from esndp_problem.files.sources import Sources
from esndp_problem.files.tables.grids import is_path
from esndp_problem.model.candidates import candidates
from esndp_problem.model.network import Demand
from esndp_problem.model.notices import warn
from esndp_problem.model.prices import CURRENCY
from esndp_problem.model.reach import reachable_demand
from esndp_problem.model.scenario import STANDARD_COSTS, ExtraCost, Scenario
from esndp_problem.model.sections import validate
from esndp_problem.model.settings import FORMAT, ScenarioSettings
from esndp_problem.model.units import UnknownUnitError

ScenarioSource: TypeAlias = PathLike | Mapping[str, object] | Scenario


def _read_toml(path: PathLike) -> dict[str, object]:
    """A scenario file's tables, if this release knows its format."""
    try:
        values = tomllib.loads(read_text(path).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not a valid TOML scenario: {error}. Put text in straight quotes, write "
            "paths with /, and write numbers with a decimal point and no thousands separator."
        ) from None
    version = values.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this release reads up to {FORMAT}. "
            "Upgrade cro-framework."
        )
    return values


def is_scenario(source: object) -> TypeGuard[ScenarioSource]:
    """Rather than a network's own file or table. A word that names no file is taken for one."""
    if not is_path(source):
        return isinstance(source, Scenario) or (isinstance(source, Mapping) and "network" in source)
    path = Path(source)
    if path.is_dir():
        return (path / "scenario.toml").exists()
    return path.suffix.lower() == ".toml" or not (path.suffix or path.exists())


def _find(source: PathLike) -> Path:
    path = SCENARIOS.get(str(source), Path(source))
    if path.is_dir():
        path /= "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{source}' is no file and no built-in scenario. {suggest(str(source), SCENARIOS)}"
        )
    return path


def _completed(settings: ScenarioSettings) -> ScenarioSettings:
    """With the defaults that depend on other keys."""
    costs = settings.costs
    if costs.model == "current" and "currency" not in costs.model_fields_set:
        costs = costs.model_copy(update={"currency": CURRENCY})
    version = {"format": FORMAT} if settings.new_keys else {}
    return settings.model_copy(update={"costs": costs, **version})


def _read(source: PathLike | Mapping[str, object]) -> Scenario:
    if isinstance(source, Mapping):
        file, values = None, source
    else:
        values = _read_toml(file := _find(source))
    label = str(file or "The scenario")
    settings = _completed(validate(ScenarioSettings, values, label))
    sources = Sources(file.parent if file else Path())
    scope = Scope(settings.format == 1, {own.name: own.uses for own in settings.classes})
    tables, places = trip_tables(settings, label)
    dataset = read_dataset(settings.network, tables, sources, scope)
    network, settings = dataset.network, settings.model_copy(update={"network": dataset.settings})
    for quantity, example in (("time", "min"), ("length", "km")):
        if getattr(network, f"{quantity}_unit") is None:
            raise UnknownUnitError(
                f"{label}: network.{quantity}_unit is missing, and the files do not state it. "
                f'Add it, such as {quantity}_unit = "{example}".',
                quantity,
            )
    if (settings.projects.kind == "table") != (settings.projects.file is not None):
        raise InputError(f'{label}: projects.file goes with kind = "table". Give both or neither.')
    for remark in remarks_on(settings):
        warn(f"{label}: {remark}")
    if settings.projects.file is not None:
        network, projects = read_projects(sources.locate(settings.projects.file), network, settings)
    else:
        projects = candidates(network, settings.projects, settings.network.connectors_are_roads)
    network = add_turns(network, dataset, sources, scope)
    if scope.is_format_1:
        time, capacity = projects.apply(projects.committed, network.links)
        mix, is_open = None, (capacity > 0) & (time < np.inf)
        demand = reachable_demand(
            network, dataset.demands[0], is_open, settings.network.drop_unreachable
        )
    else:
        mix = make_mix(settings, network, projects, [dataset.demands[place] for place in places])
        demand = Demand.of_all(mix.periods[mix.busiest].demands)
    costs = settings.costs
    return Scenario(
        name=settings.name or (file.stem if file else "Scenario"),
        budget=settings.projects.budget,
        objective=tuple(
            STANDARD_COSTS[costs.model] if costs.objective is None else costs.objective
        ),
        demand_factor=settings.network.demand,
        settings=settings,
        network=network,
        demand=demand,
        projects=projects,
        files=(*sources.files, *filter(None, [file])),
        mix=mix,
    )


def load_scenario(
    source: ScenarioSource = DEFAULT_SCENARIO,
    *,
    demand: float | None = None,
    budget: float | None = None,
    objective: str | Sequence[str] | None = None,
    extra_costs: Mapping[str, ExtraCost] | None = None,
) -> Scenario:
    """Read and check a scenario. Whatever looks wrong but can be run gets a warning.

    Args:
        source: A built-in name, a TOML file, a `Scenario`, or a dictionary laid out like the
            file, in which DataFrames and arrays may stand for files.
        demand: Multiplies all trips.
        budget: Replaces the budget.
        objective: Replaces the costs to minimise, such as `"time,noise"`.
        extra_costs: Further costs by name. Each takes a `Traffic` and returns money per hour for
            each link. They join the objective unless the scenario lists one.
    """
    if not (isinstance(source, Scenario | Mapping) or is_path(source)):
        raise InputError(f"A scenario is a name, a file or a dictionary; got {source!r}.")
    scenario = source if isinstance(source, Scenario) else _read(source)
    said = scenario.doubts() if source is scenario else []
    for name, cost in (extra_costs or {}).items():
        if name.lower() in (*map(str.lower, scenario.cost_names), "total") or not callable(cost):
            raise InputError(f"The further cost '{name}' needs a new name, and a function.")
        joins = (name,) if scenario.settings.costs.objective is None else ()
        extras = {**scenario.extra_costs, name: cost}
        scenario = dataclasses.replace(
            scenario, extra_costs=extras, objective=scenario.objective + joins
        )
    scenario = scenario.varied(demand=demand, budget=budget, objective=objective)
    for doubt in scenario.doubts():
        if doubt not in said:
            warn(doubt)
    return scenario
