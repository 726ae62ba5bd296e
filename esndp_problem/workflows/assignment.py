"""Traffic assignment for a network that was read from files or tables."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cro_core.support import PathLike, write_csv
from esndp_problem.appraisal.traffic import make_solver, warn_if_unconverged
from esndp_problem.equilibrium import usual_gap
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.files.networks import Sources, read_network
from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Network
from esndp_problem.model.plausibility import warn_about_units
from esndp_problem.model.reach import reachable_demand
from esndp_problem.model.settings import NetworkSettings, Source, validate
from esndp_problem.report.folder import refuse_overwriting

if TYPE_CHECKING:
    import pandas as pd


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

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        names = ("gap", "converged", "iterations", "beckmann", "total_time", "seconds")
        return {name: getattr(self, name) for name in names}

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


def assign(
    links: Source,
    trips: Source,
    *,
    method: str = "pairwise",
    gap: float | None = None,
    max_iterations: int | None = None,
    threads: int = 1,
    **options: Any,
) -> Assignment:
    """Find the user equilibrium.

    Args:
        links: A TNTP, CSV or Excel file, a GMNS folder, a DataFrame or a dict of arrays.
        trips: A TNTP, CSV, Excel or OMX file, a DataFrame or a square array.
        method: "pairwise", or Frank-Wolfe as "fw", "cfw" or "bfw".
        gap: The relative gap to reach; by default 1e-8 for "pairwise".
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
    network, demand = read_network(settings, sources)
    warn_about_units(network)
    warm_up(method)
    supply = network.supply(settings)
    demand = reachable_demand(network, demand, supply, settings.drop_unreachable)
    started = time.perf_counter()
    found = make_solver(network, demand).solve(
        supply, method=method, gap=gap, max_iterations=max_iterations, threads=threads
    )
    seconds = time.perf_counter() - started
    warn_if_unconverged(found)
    used = found.flow > 0
    total_time = float((found.flow[used] * found.time[used]).sum())
    figures = (found.gap, found.converged, found.iterations, found.beckmann, total_time, seconds)
    return Assignment(*figures, found.flow, found.time, network, sources.files)
