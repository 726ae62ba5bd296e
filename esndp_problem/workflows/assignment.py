"""Traffic assignment for a network that was read from files or tables, or for a scenario."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from cro_core import InputError
from cro_core.support import PathLike, prepare_folder, to_json, write_atomically, write_csv
from esndp_problem.appraisal.fit import Fit, describe_fit, measure_fit
from esndp_problem.appraisal.routing import (
    Routing,
    SolveOptions,
    prepare,
    warn_if_overloaded,
    warn_if_unconverged,
)
from esndp_problem.equilibrium import NoRouteError, usual_gap
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.files.networks import read_network
from esndp_problem.files.scenario_file import ScenarioSource, is_scenario, load_scenario
from esndp_problem.files.sources import Sources
from esndp_problem.model.arrays import Floats
from esndp_problem.model.mix import Mix
from esndp_problem.model.network import Network
from esndp_problem.model.notices import warn
from esndp_problem.model.plausibility import network_warnings
from esndp_problem.model.projects import Projects
from esndp_problem.model.reach import reachable_demand
from esndp_problem.model.scenario import mix_of
from esndp_problem.model.sections import validate
from esndp_problem.model.settings import NetworkSettings, Source
from esndp_problem.model.summary import summarise_network
from esndp_problem.report.folder import claim_folder, refuse_overwriting
from esndp_problem.report.link_files import flow_table, save_links
from esndp_problem.report.skims import check_skim_file, save_skims, skim_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_Chosen = str | Iterable[str | int] | Mapping[str, int]

_FORMAT = 1
_FILES = ("assignment.json", "links.csv", "links.geojson", "fit.png")


@dataclass(frozen=True)
class Assignment:
    """A user equilibrium. Times are in the network's unit, and links in its row order.

    With several periods, figures are for the busiest, and the tables hold them all.

    Attributes:
        gap: The relative gap of exactly these flows.
        converged: Whether the gap that was asked for is reached.
        iterations: How many rounds it took.
        beckmann: The objective that equilibrium minimises, tolls and distance included.
        total_time: The sum over links of flow times time, and the time in turns.
        seconds: The computation alone, without reading files or compiling.
        flow: Vehicles an hour, by link.
        time: By link; infinite on a closed one.
    """

    gap: float
    converged: bool
    iterations: int
    beckmann: float
    total_time: float
    seconds: float
    flow: Floats = field(repr=False)
    time: Floats = field(repr=False)
    _network: Network = field(repr=False)
    _inputs: list[Path] = field(repr=False)
    _summary: list[str] = field(repr=False)
    _mix: Mix = field(repr=False)
    _by_period: list[tuple[Floats, Floats]] = field(repr=False)  # Flows by class, and times.
    _solved: tuple[Routing, Sequence[Flows]] | None = field(repr=False, compare=False)

    @property
    def fit(self) -> Fit | None:
        """The agreement with a column of counts or reference volumes; None if there is none.

        It holds how many `counts` there are, `rmse_percent`, the share with `geh_under_5`, and
        the ratio of the totals, `modelled_over_counted`.
        """
        counts = self._network.counts
        return measure_fit(counts, self.flow) if counts else None

    def summary(self) -> list[str]:
        """What was understood of the files, and the fit to any counts, as lines of text."""
        counts = self._network.counts
        return self._summary + ([f"Fit: {describe_fit(counts, self.flow)}"] if counts else [])

    def plot_fit(self) -> "Figure":
        """Modelled flows against the counts."""
        from esndp_problem.report.plots import plot_fit

        if not self._network.counts:
            raise InputError(
                'The links have no counts. Name their column: columns={"count": TITLE}.'
            )
        return plot_fit(self._network.counts, self.flow)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = ("gap", "converged", "iterations", "beckmann", "total_time", "seconds")
        return {name: getattr(self, name) for name in names} | (
            {"fit": self.fit} if self.fit else {}
        )

    def link_table(self) -> "pd.DataFrame":
        """Each link's id, ends, flow and time; with classes and periods, a column for each."""
        return flow_table(self._network, self._mix, self._by_period)

    def skims(self) -> "pd.DataFrame":
        """For each period, class and pair of zones: the `time` and `cost` of the cheapest route.

        The cost counts tolls and distance as time. Both are infinite where there is no route.
        """
        if self._solved is None:
            raise InputError("A copy of an assignment has no routes. Call assign again.")
        return skim_table(*self._solved)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_solved": None}  # Compiled routes cannot be pickled.

    def save(self, file: PathLike) -> None:
        """Write `link_table` as CSV."""
        refuse_overwriting(Path(file), self._inputs)
        write_csv(file, self.link_table())


def _save(result: Assignment, network: Network, folder: Path) -> None:
    stored = {"format": _FORMAT, **result.to_dict(), "summary": result.summary()}
    write_atomically(folder / "assignment.json", to_json(stored, indent=1))
    save_links(result.link_table(), network, result.flow, folder)
    if result.fit:
        from cro_core.support import to_png

        write_atomically(folder / "fit.png", to_png(result.plot_fit()))
    else:
        (folder / "fit.png").unlink(missing_ok=True)  # It would be an earlier result's.


class _Task(NamedTuple):
    network: Network
    settings: NetworkSettings
    mix: Mix
    counts_money: bool
    projects: Projects | None
    demand_factor: float
    inputs: list[Path]
    summary: list[str]


def _from_files(values: Mapping[str, object]) -> _Task:
    sources = Sources(Path())
    network, demand, settings = read_network(validate(NetworkSettings, values, "assign"), sources)
    for message in network_warnings(network, settings):
        warn(message)
    if not demand.volume.sum():
        warn("There are no trips, so every link is empty. Check the demand.")
    demand = reachable_demand(network, demand, network.links.is_open, settings.drop_unreachable)
    mix, summary = (
        Mix.plain(demand, len(network.links), 1.0, 1.0),
        summarise_network(network, demand),
    )
    return _Task(network, settings, mix, False, None, settings.demand, sources.files, summary)


def _from_scenario(source: ScenarioSource, demand: float | None = None, **others: object) -> _Task:
    if others:
        raise InputError(
            f"A scenario says itself how its files are read. Set {', '.join(others)} under its "
            "[network]."
        )
    own = load_scenario(source, demand=demand)
    summary = summarise_network(own.network, own.demand) + (own.mix.summary() if own.mix else [])
    traffic = own.network, own.settings.network, mix_of(own), own.mix is not None
    return _Task(*traffic, own.projects, own.demand_factor, list(own.files), summary)


def _solve(task: _Task, chosen: _Chosen, options: SolveOptions) -> Assignment:
    projects, mix = task.projects, task.mix
    if projects is None and chosen:
        raise InputError("Projects belong to a scenario. Name one in place of the links and trips.")
    design = None if projects is None else projects.parse(chosen)
    started = time.perf_counter()
    routing, usual = (
        Routing(task.network, task.settings, mix, task.counts_money),
        tuple[Flows, ...](),
    )
    if projects is not None and chosen and mix.is_elastic:
        usual = routing.as_usual(
            routing.solve(routing.offer(projects, projects.committed), **options)
        )
    offer = routing.offer(projects, design)
    try:
        periods = routing.solve(offer, usual, **options)
    except NoRouteError:
        raise routing.cut_off(offer) from None
    by_period = [(flows.by_class, flows.time) for flows in periods]
    seconds, found = time.perf_counter() - started, periods[mix.busiest]
    warn_if_unconverged(periods)
    warn_if_overloaded(offer.supply, found, task.demand_factor)
    flow = found.flow
    return Assignment(
        gap=max(flows.gap for flows in periods),
        converged=all(flows.converged for flows in periods),
        iterations=max(flows.iterations for flows in periods),
        beckmann=found.beckmann,
        total_time=float((flow[flow > 0] * found.time[flow > 0]).sum() + found.turn_time.sum()),
        seconds=seconds,
        flow=flow,
        time=found.time,
        _network=task.network,
        _inputs=task.inputs,
        _summary=task.summary,
        _mix=mix,
        _by_period=by_period,
        _solved=(routing, periods),
    )


def assign(
    links: "Source | ScenarioSource",
    trips: Source | None = None,
    *,
    method: str = "pairwise",
    gap: float | None = None,
    max_iterations: int | None = None,
    threads: int = 1,
    projects: _Chosen = (),
    out: PathLike | None = None,
    skims: PathLike | None = None,
    **options: Any,
) -> Assignment:
    """Find the user equilibrium.

    Args:
        links: A file or a folder in any format that a scenario takes, a DataFrame, a dict of
            arrays or an OSMnx graph. Or, with no `trips`, a scenario.
        trips: A TNTP, CSV, Excel or OMX file, a DataFrame or a square array.
        method: "pairwise", or Frank-Wolfe as "fw", "cfw" or "bfw".
        gap: The relative gap to reach; by default 1e-8 for "pairwise".
        projects: Those of a scenario to build first, as for `evaluate`.
        out: A folder for the flows as CSV and GeoJSON, and for a plot of their fit to any counts.
        skims: A CSV or OMX file for the times between zones.
        **options: Any key of a scenario's [network] section, such as `toll_weight`. A scenario
            takes only `demand`.

    Example:
        >>> roads = {"from": [1, 1], "to": [2, 2], "time": [10, 20], "capacity": [10, 20]}
        >>> trips = {"origin": [1], "destination": [2], "trips": [5]}
        >>> assign(roads, trips).flow.tolist()
        [5.0, 0.0]
    """
    usual_gap(method)
    if trips is not None:
        task = _from_files({"links": links, "trips": trips, **options})
    elif is_scenario(links):
        task = _from_scenario(links, **options)
    else:
        raise InputError(
            "The trips are missing. Give them after the links, or name a scenario alone."
        )
    folder = None if out is None else claim_folder(out, _FILES, task.inputs)
    if skims is not None:
        refuse_overwriting(Path(skims), task.inputs)
        check_skim_file(Path(skims))
        prepare_folder(Path(skims).parent)
    prepare(task.mix, method)
    limits: SolveOptions = {"gap": gap, "max_iterations": max_iterations, "threads": threads}
    result = _solve(task, projects, {"method": method, **limits})
    if folder:
        _save(result, task.network, folder)
    if skims is not None and result._solved:
        save_skims(Path(skims), *result._solved)
    return result
