"""The road design problem and its commands, as a plugin."""

from collections.abc import Callable, Sequence

import esndp_problem
from cro_core import ProblemEntry, hookimpl
from esndp_problem.files.built_in import DEFAULT_SCENARIO, SCENARIOS


def _btpe(
    scenario: str = DEFAULT_SCENARIO,
    objective: str | Sequence[str] | None = None,
    demand: float | None = None,
    budget: float | None = None,
    method: str = "pairwise",
    gap: float | None = None,
    threads: int = 1,
    separate: bool = False,
) -> "esndp_problem.RoadDesign":
    """Road network design for the least cost of time, emissions and noise (scenario=, demand=)."""
    return esndp_problem.RoadDesign(**locals())


@hookimpl
def cro_problems() -> dict[str, ProblemEntry]:
    return {"btpe": ProblemEntry(_btpe, scenarios=tuple(SCENARIOS))}


@hookimpl
def cro_commands() -> dict[str, Callable[..., object]]:
    from esndp_problem.cli import commands, networks

    listed = (commands.design, commands.evaluate, networks.assign, commands.pareto, networks.init)
    return {command.__name__: command for command in listed}
