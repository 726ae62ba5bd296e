"""Traffic assignment for a network that was read from files or tables."""

import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cro_core.support.errors import CROWarning, InputError
from cro_core.support.storage import PathLike, write_csv
from esndp_problem.equilibrium import Equilibrium, Solver, Supply, usual_gap
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.files.networks import Sources, read_network
from esndp_problem.model.network import Demand, Floats, Network
from esndp_problem.model.plausibility import warn_about_units
from esndp_problem.model.settings import NetworkSettings, validate

if TYPE_CHECKING:
    import pandas as pd


def make_solver(network: Network, demand: Demand) -> Solver:
    trips = (demand.origin, demand.destination, demand.volume)
    return Solver((network.links.tail, network.links.head), trips, ~network.nodes.centroid)


def existing_supply(network: Network, settings: NetworkSettings) -> Supply:
    """The link costs with no new link built."""
    links = network.links
    fixed = settings.toll_weight * links.toll + settings.distance_weight * links.length
    free_time = np.where(links.build_cost > 0, np.inf, links.free_time)
    return Supply(free_time, links.capacity, links.b, links.power, fixed)


def describe_pairs(network: Network, stranded: Demand) -> str:
    ids, largest = network.nodes.id, np.argsort(-stranded.volume, kind="stable")[:5]
    pairs = ", ".join(
        f"{ids[stranded.origin[k]]} -> {ids[stranded.destination[k]]}" for k in largest
    )
    count, more = len(stranded.volume), ", ..." * (len(stranded.volume) > 5)
    return (
        f"{stranded.volume.sum():,.10g} trips in {count:,} pair{'s' * (count > 1)} ({pairs}{more})"
    )


def reachable_demand(network: Network, demand: Demand, supply: Supply, may_drop: bool) -> Demand:
    """The demand that has a route. Any other is an error, unless it may be dropped."""
    stranded = make_solver(network, demand).stranded(supply)
    if not len(stranded):
        return demand
    what = describe_pairs(network, demand.take(stranded))
    if not may_drop:
        raise InputError(
            f"There is no route for {what}. Check one-way and closed links there, or leave these "
            "trips out with --drop-unreachable (in a scenario: drop_unreachable = true)."
        )
    warnings.warn(f"Dropped, as they have no route: {what}.", CROWarning, stacklevel=2)
    return demand.take(np.delete(np.arange(len(demand.volume)), stranded))


def warn_if_unconverged(equilibrium: Equilibrium) -> None:
    if not equilibrium.converged:
        warnings.warn(
            f"The equilibrium did not converge: its gap is {equilibrium.gap:.2e} after "
            f"{equilibrium.iterations:,} iterations. Allow a larger gap or more iterations, or use "
            "the pairwise method.",
            CROWarning,
            stacklevel=3,
        )


def refuse_overwriting(target: Path, inputs: list[Path]) -> None:
    if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
        raise InputError(f"{target} is an input, and would be overwritten. Choose another place.")


@dataclass(frozen=True)
class Assignment:
    """A user equilibrium. Times are in the network's unit, and links in its row order.

    Attributes:
        gap: The relative gap of exactly these flows.
        seconds: The computation alone, without reading files or compiling.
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
        names = ("gap", "converged", "iterations", "beckmann", "total_time", "seconds")
        return {name: getattr(self, name) for name in names}

    def _columns(self) -> dict[str, Any]:
        links, ids = self._network.links, self._network.nodes.id
        ends = {"link": links.id, "from": ids[links.tail], "to": ids[links.head]}
        return ends | {"flow": self.flow, "time": self.time}

    def link_table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns())

    def save(self, file: PathLike) -> None:
        """Write the flows as CSV."""
        refuse_overwriting(Path(file), self._inputs)
        columns = self._columns()
        write_csv(file, list(columns), zip(*columns.values(), strict=True))


def assign(
    links: Any,
    trips: Any,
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
    supply = existing_supply(network, settings)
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
