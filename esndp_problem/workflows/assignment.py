"""Traffic assignment for a network that was read from files or tables."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cro_core import InputError
from cro_core.support import PathLike, to_json, write_atomically, write_csv
from esndp_problem.appraisal.fit import Fit, describe_fit, measure_fit
from esndp_problem.appraisal.traffic import make_solver, warn_if_overloaded, warn_if_unconverged
from esndp_problem.equilibrium import usual_gap
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.files.networks import read_network
from esndp_problem.files.sources import Sources
from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Network
from esndp_problem.model.notices import warn
from esndp_problem.model.plausibility import network_warnings
from esndp_problem.model.reach import reachable_demand
from esndp_problem.model.settings import NetworkSettings, Source, validate
from esndp_problem.model.summary import summarise_network
from esndp_problem.report.folder import claim_folder, refuse_overwriting
from esndp_problem.report.link_files import save_links

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMAT = 1
_FILES = ("assignment.json", "links.csv", "links.geojson", "fit.png")


@dataclass(frozen=True)
class Assignment:
    """A user equilibrium. Times are in the network's unit, and links in its row order.

    Attributes:
        gap: The relative gap of exactly these flows.
        converged: Whether the gap that was asked for is reached.
        iterations: How many rounds it took.
        beckmann: The objective that equilibrium minimises, tolls and distance included.
        total_time: The sum over links of flow times time.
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
        """Each link's id, ends, flow and time."""
        import pandas as pd

        links, ids = self._network.links, self._network.nodes.id
        ends = {"link": links.id, "from": ids[links.tail], "to": ids[links.head]}
        return pd.DataFrame({**ends, "flow": self.flow, "time": self.time})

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


def assign(
    links: Source,
    trips: Source,
    *,
    method: str = "pairwise",
    gap: float | None = None,
    max_iterations: int | None = None,
    threads: int = 1,
    out: PathLike | None = None,
    **options: Any,
) -> Assignment:
    """Find the user equilibrium.

    Args:
        links: A file or a folder in any format that a scenario takes, a DataFrame, a dict of
            arrays or an OSMnx graph.
        trips: A TNTP, CSV, Excel or OMX file, a DataFrame or a square array.
        method: "pairwise", or Frank-Wolfe as "fw", "cfw" or "bfw".
        gap: The relative gap to reach; by default 1e-8 for "pairwise".
        out: A folder for the flows as CSV and GeoJSON, and for a plot of their fit to any counts.
        **options: Any key of a scenario's [network] section, such as `toll_weight`.

    Example:
        >>> roads = {"from": [1, 1], "to": [2, 2], "time": [10, 20], "capacity": [10, 20]}
        >>> trips = {"origin": [1], "destination": [2], "trips": [5]}
        >>> assign(roads, trips).flow.tolist()
        [5.0, 0.0]
    """
    usual_gap(method)
    settings = validate(NetworkSettings, {"links": links, "trips": trips, **options}, "assign")
    sources = Sources(Path())
    network, demand, settings = read_network(settings, sources)
    for message in network_warnings(network, settings):
        warn(message)
    if not demand.volume.sum():
        warn("There are no trips, so every link is empty. Check the demand.")
    supply = network.supply(settings)
    demand = reachable_demand(network, demand, supply, settings.drop_unreachable)
    folder = None if out is None else claim_folder(out, _FILES, sources.files)
    warm_up(method)
    started = time.perf_counter()
    found = make_solver(network, demand).solve(
        supply, method=method, gap=gap, max_iterations=max_iterations, threads=threads
    )
    seconds = time.perf_counter() - started
    warn_if_unconverged(found)
    warn_if_overloaded(supply, found, settings.demand)
    used = found.flow > 0
    total_time = float((found.flow[used] * found.time[used]).sum())
    figures = (found.gap, found.converged, found.iterations, found.beckmann, total_time, seconds)
    summary = summarise_network(network, demand)
    result = Assignment(*figures, found.flow, found.time, network, sources.files, summary)
    if folder:
        _save(result, network, folder)
    return result
