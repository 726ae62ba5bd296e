"""Reading a scenario: its TOML file, and the tables that this names."""

import dataclasses
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from cro_core import InputError
from cro_core.support import PathLike, read_text, suggest
from esndp_problem.files.built_in import DEFAULT_SCENARIO, SCENARIOS
from esndp_problem.files.networks import read_network
from esndp_problem.files.project_table import read_projects
from esndp_problem.files.sources import Sources
from esndp_problem.files.tables.grids import is_path
from esndp_problem.model.notices import warn
from esndp_problem.model.projects import one_per_link
from esndp_problem.model.reach import reachable_demand
from esndp_problem.model.scenario import STANDARD_COSTS, ExtraCost, Scenario
from esndp_problem.model.settings import FORMAT, ProjectSettings, ScenarioSettings, validate
from esndp_problem.model.units import UnknownUnitError

ScenarioSource: TypeAlias = PathLike | Mapping[str, object] | Scenario

_KINDS_OF_KEY = {
    "columns": ("table",),
    "lane_capacity": ("add-lane", "table"),
    "levels": ("add-lane",),
    "unit_price": ("add-lane", "double-capacity", "new-links"),
}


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


def _find(source: PathLike) -> Path:
    path = SCENARIOS.get(str(source), Path(source))
    if path.is_dir():
        path /= "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{source}' is no file and no built-in scenario. {suggest(str(source), SCENARIOS)}"
        )
    return path


def _warn_of_idle_keys(projects: ProjectSettings, label: str) -> None:
    usual = ProjectSettings(kind=projects.kind, budget=projects.budget)
    changed = [key for key in _KINDS_OF_KEY if getattr(projects, key) != getattr(usual, key)]
    if idle := [key for key in changed if projects.kind not in _KINDS_OF_KEY[key]]:
        warn(
            f"{label}: without effect on projects of the kind '{projects.kind}': {', '.join(idle)}."
        )


def _read(source: PathLike | Mapping[str, object]) -> Scenario:
    if isinstance(source, Mapping):
        file, values = None, source
    else:
        values = _read_toml(file := _find(source))
    label = str(file or "The scenario")
    settings = validate(ScenarioSettings, values, label)
    sources = Sources(file.parent if file else Path())
    network, demand, completed = read_network(settings.network, sources)
    settings = settings.model_copy(update={"network": completed})
    for quantity, example in (("time", "min"), ("length", "km")):
        if getattr(network, f"{quantity}_unit") is None:
            raise UnknownUnitError(
                f"{label}: network.{quantity}_unit is missing, and the files do not state it. "
                f'Add it, such as {quantity}_unit = "{example}".',
                quantity,
            )
    if (settings.projects.kind == "table") != (settings.projects.file is not None):
        raise InputError(f'{label}: projects.file goes with kind = "table". Give both or neither.')
    _warn_of_idle_keys(settings.projects, label)
    if settings.projects.file is not None:
        network, projects = read_projects(sources.locate(settings.projects.file), network, settings)
    else:
        projects = one_per_link(network, settings.projects, settings.network.connectors_are_roads)
    scenario = Scenario(
        name=settings.name or (file.stem if file else "Scenario"),
        budget=settings.projects.budget,
        objective=tuple(
            STANDARD_COSTS if settings.costs.objective is None else settings.costs.objective
        ),
        demand_factor=settings.network.demand,
        settings=settings,
        network=network,
        demand=demand,
        projects=projects,
        files=(*sources.files, *filter(None, [file])),
    )
    supply = scenario.supply(projects.committed)
    demand = reachable_demand(network, demand, supply, settings.network.drop_unreachable)
    return dataclasses.replace(scenario, demand=demand)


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
