"""What `evaluate` and `design` return, and how it is stored."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cro_core import InputError
from cro_core.support import PathLike, parse_versioned, require_file
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.payback import value_of
from esndp_problem.report import wording
from esndp_problem.report.assumptions import assumptions, findings
from esndp_problem.report.figures import FORMAT, ChosenProject, Figures, SearchFigures
from esndp_problem.report.folder import DESIGN_FILES, claim_folder, project_table, save
from esndp_problem.search.explanation import Explanation, explain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation(Figures):
    """A design's costs, beside those of building nothing but what is committed.

    Attributes:
        name: The scenario's title.
        projects: The ids of the projects built, with ":2" after one at level 2.
        chosen: For each of them, its `id`, `name`, `level`, `price` and whether it is `committed`.
            With an appraisal, also the `npv` and `bcr` of adding it to the rest of the plan.
        spent: The sum of their prices.
        budget: What may be spent, in the unit of the prices.
        costs: Money for each of the model's costs and any further one, and their `total`.
        baseline: The same, with nothing built.
        objective: The weighted sum of the costs that the scenario minimises.
        baseline_objective: The same, with nothing built.
        quantities: For the mean hour: vehicle-hours, distance, pollutants, and who hears the noise.
        baseline_quantities: The same, with nothing built.
        footing: What the money figures stand for.
        gap: The relative gap of the equilibrium behind these figures.
        converged: Whether that gap is the one that was asked for.
        assumptions: What the figures rest on, as text by topic.
        yearly: The trips and those quantities, for a year. Empty in a result stored by 0.1.
        baseline_yearly: The same, with nothing built.
        npv: The discounted saving in the objective, less the price of the new projects. None
            without an appraisal.
        bcr: The first over the second; also None if nothing is spent.
    """

    _plan: BeforeAfter | None = field(default=None, compare=False)

    @property
    def _live(self) -> BeforeAfter:
        if self._plan is None:
            raise InputError(
                "A stored result has no network. Call evaluate(scenario, result.projects) for it."
            )
        return self._plan

    @cached_property
    def explanation(self) -> Explanation:
        """Why each project is there, the best ones left out, who loses, and other demands.

        Each figure comes from an equilibrium of its own, solved on first use. Format 2 adds other
        prices and elasticities (`what_if`), and the time that new traffic takes back (`induced`).
        """
        return explain(self._live)

    def link_table(self) -> "pd.DataFrame":
        """Each link's flow, time, congestion and noise, before and after."""
        return self._live.link_table.copy()

    def project_table(self) -> "pd.DataFrame":
        """Every project, with what it adds to this design if that was solved."""
        return project_table(self._live, self.explanation)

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
        target = claim_folder(folder, DESIGN_FILES, self._live.scenario.files)
        return save(self, self._live, self.explanation, target)

    def __repr__(self) -> str:
        return f"{self.name}: {wording.decision(self)}"

    def _repr_html_(self) -> str:
        from cro_core.support import tables_to_html

        built = wording.chosen_table(self)._replace(title=repr(self))
        return tables_to_html([built, wording.cost_table(self), wording.quantity_table(self)])

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_plan": None}  # Compiled routes cannot be pickled.


@dataclass(frozen=True, repr=False, kw_only=True)
class Design(Evaluation, SearchFigures):
    """The best design that a search found, with its costs recomputed at the final gap.

    Attributes:
        algorithm: The name of the search.
        seed: Its seed.
        method: The equilibrium method that it used.
        search_gap: The relative gap of its equilibria.
        evaluations: How many designs it evaluated, repeats included.
        seconds: The search alone, without reading files or compiling.
        proven: Whether every design within the budget was tried.
        interrupted: Whether Ctrl-C ended it early.
        unconverged: How many of the search's equilibria missed `search_gap`.
        curve: [evaluations, objective] at each new best.
    """

    def plot_convergence(self) -> "Figure":
        """The best saving against evaluations."""
        from esndp_problem.report.plots import plot_convergence

        return plot_convergence(self)


def _chosen(plan: BeforeAfter, place: int) -> ChosenProject:
    level, is_new = plan.after.design[place], plan.after.design > plan.scenario.projects.committed
    own = plan.project(place, level)
    chosen = ChosenProject(
        id=own["id"],
        name=own["name"],
        level=own["level"],
        price=own["price"],
        committed=not is_new[place],
    )
    if plan.scenario.settings.appraisal:
        chosen["npv"] = chosen["bcr"] = None
        if is_new[place] and (lost := plan.lost_without(place)) is not None:
            value = value_of(plan.scenario, lost, plan.outlay(place))
            chosen["npv"], chosen["bcr"] = value["npv"], value["bcr"]
    return chosen


def _hourly(yearly: dict[str, float], hours: float) -> dict[str, float]:
    _, *growing, exposed = yearly
    return {name: yearly[name] / hours for name in growing} | {exposed: yearly[exposed]}


def evaluation_of(plan: BeforeAfter) -> Evaluation:
    scenario, solver, design = plan.scenario, plan.solver, plan.after.design
    before, after, hours = (
        solver.yearly(plan.before),
        solver.yearly(plan.after),
        float(solver.mix.hours.sum()),
    )
    value = value_of(scenario, plan.saving, plan.outlay()) if scenario.settings.appraisal else None
    return Evaluation(
        name=scenario.name,
        projects=scenario.projects.labels(design),
        chosen=[_chosen(plan, place) for place in np.flatnonzero(design).tolist()],
        spent=scenario.projects.spent(design),
        budget=float(scenario.budget),
        costs=plan.money(plan.after.costs),
        baseline=plan.money(plan.before.costs),
        objective=solver.objective(plan.after),
        baseline_objective=solver.objective(plan.before),
        quantities=_hourly(after, hours),
        baseline_quantities=_hourly(before, hours),
        footing=scenario.footing,
        gap=plan.after.gap,
        converged=plan.after.converged,
        assumptions=assumptions(scenario) | findings(plan),
        yearly=after,
        baseline_yearly=before,
        npv=value["npv"] if value else None,
        bcr=value["bcr"] if value else None,
        _plan=plan,
    )


def load_result(path: PathLike) -> Evaluation:
    """Read a `result.json`, or the one in a folder. That of a search gives a `Design`."""
    file = require_file(Path(path) / "result.json" if Path(path).is_dir() else path)
    stored = parse_versioned(file.read_bytes(), file, FORMAT)
    kind = Design if "algorithm" in stored else Evaluation
    fields = [own for own in dataclasses.fields(kind) if own.name[0] != "_"]
    needed = [
        own.name for own in fields if own.default is own.default_factory is dataclasses.MISSING
    ]
    try:
        result = kind(
            **{own.name: stored[own.name] for own in fields if own.name in (*needed, *stored)}
        )
        vars(result)["explanation"] = stored["explanation"]
    except KeyError as error:
        raise InputError(f"{file} lacks {error}. Name the result.json of a design.") from None
    return result
