"""Path equilibration: look for shorter routes, balance the known ones, and repeat."""

import numpy as np

from esndp_problem.equilibrium.balancing import balance
from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import Graph, Trips, every
from esndp_problem.equilibrium.links import N_TOTALS, relative_gap, total_cost
from esndp_problem.equilibrium.records import Share
from esndp_problem.equilibrium.routes import (
    RouteSet,
    copy_routes,
    load_routes,
    no_routes,
)
from esndp_problem.equilibrium.survey import survey
from esndp_problem.equilibrium.swaps import Swaps, pool_swaps, share_shifts
from esndp_problem.model.arrays import Floats

# Flows on nearly empty links hardly show in the gap, yet they make noise. So the last rounds go
# well beyond the target, which costs little once Newton steps converge.
_BEYOND_TARGET, _FINE_TARGET, _BEYOND_FINE_TARGET = 0.2, 1e-10, 1e-4
# The share of the gap that a round leaves. Less saves rounds, but only if no new route is found.
_REDUCTION, _REDUCTION_PER_GAP = 0.04, 1000
_ROUNDING = 1e-17


@leaf
def aim(gap: float, target: float) -> float:
    """The gap that a round should leave: ever less, as new routes grow rare."""
    enough = target * (_BEYOND_TARGET if target > _FINE_TARGET else _BEYOND_FINE_TARGET)
    return max(enough, gap * min(_REDUCTION, gap * _REDUCTION_PER_GAP), _ROUNDING)


@kernel
def balance_routes(
    blocks: RouteSet, trips: Trips, links: LinkStates, gap: float, share: Share
) -> Swaps:
    """Balance the known routes of some blocks to this gap."""
    swaps = pool_swaps(blocks, trips, len(links), share)
    balance(swaps, links, gap * total_cost(links))
    share_shifts(swaps, blocks)
    return swaps


@kernel
def _improve(blocks: RouteSet, trips: Trips, links: LinkStates, gap: float, target: float) -> None:
    balance_routes(blocks, trips, links, aim(gap, target), every(len(blocks)))


@kernel
def _iterate(
    graph: Graph, trips: Trips, links: LinkStates, blocks: RouteSet, target: float, most: int
) -> tuple[float, int]:
    totals, done = np.empty((len(blocks), N_TOTALS)), 0
    while True:
        survey(graph, trips, links, blocks, totals, every(len(blocks)))
        gap = relative_gap(links, totals)
        if gap <= target or gap == np.inf or done == most:
            return gap, done
        _improve(blocks, trips, links, gap, target)
        done += 1


class Pairwise:
    """A solve in progress by pairwise steps."""

    stride = 12
    most_iterations = 1000

    def __init__(self, graph: Graph, trips: Trips, links: LinkStates) -> None:
        self.graph, self.trips, self.links = graph, trips, links
        self.routes: RouteSet

    def start_cold(self) -> None:
        self.routes = no_routes(self.trips)

    def start_from(self, routes: RouteSet | None) -> None:
        """The links already carry their flows."""
        assert routes is not None
        self.routes = copy_routes(routes)

    def search(self, totals: Floats, share: Share) -> None:
        survey(self.graph, self.trips, self.links, self.routes, totals, share)

    def load(self) -> None:
        load_routes(self.routes, self.trips, self.links)

    def improve(self, gap: float, target: float) -> None:
        _improve(self.routes, self.trips, self.links, gap, target)

    def improve_some(self, share: Share, gap: float) -> None:
        """Balance some blocks, whose part of the gap this is, as a round would."""
        balance_routes(self.routes, self.trips, self.links, gap * _REDUCTION, share)

    def iterate(self, target: float, most: int) -> tuple[float, int]:
        return _iterate(self.graph, self.trips, self.links, self.routes, target, most)

    def refresh(self) -> None:
        """Clear the rounding errors that link flows gather from many small steps."""
        self.load()
