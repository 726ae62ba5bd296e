"""The figures of a result, as `result.json` stores them. `Evaluation` and `Design` explain each."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NotRequired

from esndp_problem.appraisal.before_after import ProjectAtLevel

FORMAT = 2  # Version 1 lacks the fields that have defaults.


class ChosenProject(ProjectAtLevel):
    committed: bool
    npv: NotRequired[float | None]
    bcr: NotRequired[float | None]


@dataclass(frozen=True, repr=False, kw_only=True)
class Figures:
    name: str
    projects: list[str]
    chosen: list[ChosenProject]
    spent: float
    budget: float
    costs: dict[str, float]
    baseline: dict[str, float]
    objective: float
    baseline_objective: float
    quantities: dict[str, float]
    baseline_quantities: dict[str, float]
    footing: str
    gap: float
    converged: bool
    assumptions: dict[str, str]
    yearly: dict[str, float] = dataclasses.field(default_factory=dict)
    baseline_yearly: dict[str, float] = dataclasses.field(default_factory=dict)
    npv: float | None = None
    bcr: float | None = None

    @property
    def vehicle_hours(self) -> float:
        """The time that all traffic spends on the road, in one hour of the demand."""
        return self.quantities["vehicle_hours"]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        names = [name for name in names if self.npv is not None or name not in ("npv", "bcr")]
        return {name: getattr(self, name) for name in names} | {"vehicle_hours": self.vehicle_hours}


@dataclass(frozen=True, repr=False, kw_only=True)
class SearchFigures(Figures):
    algorithm: str
    seed: int
    method: str
    search_gap: float
    evaluations: int
    seconds: float
    proven: bool
    interrupted: bool
    unconverged: int
    curve: list[list[float]]
