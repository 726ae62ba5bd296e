"""Path equilibration: look for shorter routes, balance the known ones, and repeat."""

from typing import Any

import numpy as np

from esndp_problem.equilibrium.balancing import balance
from esndp_problem.equilibrium.compiling import kernel
from esndp_problem.equilibrium.graph import Graph, Trips
from esndp_problem.equilibrium.links import Floats, Links, relative_gap, set_flows, total_cost
from esndp_problem.equilibrium.routes import (
    RouteSet,
    copy_routes,
    load_routes,
    no_routes,
    survey,
)
from esndp_problem.equilibrium.swaps import gather, scatter


@kernel
def _improve(blocks: RouteSet, links: Links, gap: float, target: float) -> None:
    """Balance the known routes, more exactly as the gap falls and new routes grow rare."""
    # Flows on nearly empty links hardly show in the gap, yet they make noise. So the last
    # rounds go well beyond the target, which costs little once Newton steps converge.
    enough = target * (0.2 if target > 1e-10 else 1e-4)
    tolerance = max(enough, gap * min(0.04, 1000 * gap), 1e-17) * total_cost(links)
    swaps = gather(blocks, len(links))
    balance(swaps, links, tolerance)
    scatter(swaps, blocks)


@kernel
def _iterate(
    graph: Graph, trips: Trips, links: Links, blocks: RouteSet, target: float, most: int
) -> tuple[float, int]:
    shortest, done = np.empty(len(blocks)), 0
    while True:
        survey(graph, trips, links, blocks, shortest, (np.int64(0), np.int64(1)))
        gap = relative_gap(links, shortest)
        if gap <= target or gap == np.inf or done == most:
            return gap, done
        _improve(blocks, links, gap, target)
        done += 1


class Pairwise:
    """A solve in progress by pairwise steps."""

    stride = 12
    most_iterations = 1000

    def __init__(self, graph: Graph, trips: Trips, links: Links) -> None:
        self._bundles = (graph, trips, links)
        self.links = links
        self.routes: RouteSet = None

    def start_cold(self) -> None:
        self.routes = no_routes(self._bundles[1])

    def start_from(self, flows: Floats, routes: RouteSet) -> None:
        set_flows(self.links, flows)
        self.routes = copy_routes(routes)

    def search(self, shortest: Floats, share: Any) -> None:
        survey(*self._bundles, self.routes, shortest, share)

    def load(self) -> None:
        load_routes(self.routes, self.links)

    def improve(self, gap: float, target: float) -> None:
        _improve(self.routes, self.links, gap, target)

    def iterate(self, target: float, most: int) -> tuple[float, int]:
        return _iterate(*self._bundles, self.routes, target, most)

    def refresh(self) -> None:
        """Clear the rounding errors that link flows gather from many small steps."""
        self.load()
