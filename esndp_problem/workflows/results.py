"""What `evaluate` and `design` return, and how it is stored."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cro_core.support.errors import InputError
from cro_core.support.reading import require_file
from cro_core.support.storage import PathLike, parse_versioned
from esndp_problem.report import wording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from esndp_problem.appraisal.before_after import Outcome

FORMAT = 1


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation:
    """A design's costs, beside those of building nothing but what is committed.

    Attributes:
        projects: The ids of the projects built, with ":2" after one at level 2.
        chosen: For each of them, its `id`, `name`, `level`, `price` and whether it is `committed`.
        costs: Money for `time`, `emissions`, `noise`, any further cost, and their `total`.
        objective: The weighted sum of the costs that the scenario minimises.
        quantities: For one hour: vehicle-hours, distance, pollutants, homes above the threshold.
        footing: What the money figures stand for.
        gap: The relative gap of the equilibrium behind these figures.
    """

    name: str
    projects: list[str]
    chosen: list[dict[str, Any]]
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
    _outcome: "Outcome | None" = field(default=None, compare=False)

    @property
    def vehicle_hours(self) -> float:
        return self.quantities["vehicle_hours"]

    @property
    def _live(self) -> "Outcome":
        if self._outcome is None:
            raise InputError(
                "A stored result has no network. Call evaluate(scenario, result.projects) for it."
            )
        return self._outcome

    @cached_property
    def explanation(self) -> dict[str, Any]:
        """Why each project is there, the best ones left out, who loses, and other demands.

        Each figure comes from an equilibrium of its own, solved on first use.
        """
        from esndp_problem.search.explanation import explain

        return explain(self._live)

    def to_dict(self) -> dict[str, Any]:
        names = [f.name for f in dataclasses.fields(self) if not f.name.startswith("_")]
        return {name: getattr(self, name) for name in names} | {"vehicle_hours": self.vehicle_hours}

    def link_table(self) -> "pd.DataFrame":
        """Each link's flow, time, congestion and noise, before and after."""
        return self._live.link_table.copy()

    def project_table(self) -> "pd.DataFrame":
        """Every project, with what it adds to this design if that was solved."""
        return self._live.project_table(self.explanation)

    def plot_map(self, layer: str = "projects") -> "Figure":
        """A map of "projects", or of a layer such as "congestion-before" or "noise-change"."""
        from esndp_problem.report.plots import plot_map

        return plot_map(self._live, layer)

    def plot_demand(self) -> "Figure":
        """What the design saves at lower and higher demand."""
        from esndp_problem.report.plots import plot_demand

        return plot_demand(self.explanation["demand"])

    def save(self, folder: PathLike) -> Path:
        """Write the report, `result.json`, the tables and GeoJSON. Returns the report's path."""
        from esndp_problem.report.folder import save

        return save(self, folder)

    def __repr__(self) -> str:
        return f"{self.name}: {wording.decision(self)}"

    def _repr_html_(self) -> str:
        from cro_core.support.pages import tables_to_html

        built = wording.chosen_table(self)._replace(title=repr(self))
        return tables_to_html([built, wording.cost_table(self), wording.quantity_table(self)])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_outcome": None}  # Compiled routes cannot be pickled.


@dataclass(frozen=True, repr=False, kw_only=True)
class Design(Evaluation):
    """The best design that a search found, with its costs recomputed at a gap of 1e-12.

    Attributes:
        seconds: The search alone, without reading files or compiling.
        proven: Whether every design within the budget was tried.
        unconverged: How many of the search's equilibria missed `search_gap`.
        curve: [evaluations, objective] at each new best.
    """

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

    def plot_convergence(self) -> "Figure":
        """The best saving against evaluations."""
        from esndp_problem.report.plots import plot_convergence

        return plot_convergence(self.curve, self.evaluations, self.baseline_objective)


def load_result(path: PathLike) -> Evaluation:
    """Read a `result.json`, or the one in a folder. That of a search gives a `Design`."""
    file = require_file(Path(path) / "result.json" if Path(path).is_dir() else path)
    stored = parse_versioned(file.read_bytes(), file, FORMAT)
    kind = Design if "algorithm" in stored else Evaluation
    try:
        result = kind(
            **{f.name: stored[f.name] for f in dataclasses.fields(kind) if f.name[0] != "_"}
        )
        vars(result)["explanation"] = stored["explanation"]
    except KeyError as error:
        raise InputError(f"{file} lacks {error}. Name the result.json of a design.") from None
    return result
