"""The solver that is on offer: one class of vehicle, BPR times and fixed demand."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cro_core import InputError
from esndp_problem.equilibrium.flows import Flows
from esndp_problem.equilibrium.solver import ClassTrips, Streets, TrafficSolver
from esndp_problem.model.arrays import Floats
from esndp_problem.model.supply import Supply


@dataclass(frozen=True)
class Equilibrium:
    """A solution of `Solver.solve`.

    Attributes:
        flow: Vehicles an hour, by link.
        time: By link, in the supply's unit and without fixed costs; infinite if it is closed.
        gap: The true relative gap of these flows.
        converged: Whether the gap that was asked for is reached.
        iterations: How many rounds it took.
    """

    flow: Floats
    time: Floats
    gap: float
    converged: bool
    iterations: int
    _flows: Flows = field(repr=False)

    @property
    def beckmann(self) -> float:
        """The objective that equilibrium minimises, fixed costs included."""
        return self._flows.beckmann

    @property
    def has_routes(self) -> bool:
        """Whether the method kept each pair's routes, as only "pairwise" does."""
        return self._flows.routes is not None

    def flow_response(self, extra_cost: Floats) -> Floats:
        """The first-order change of all link flows if links cost `extra_cost` more.

        The response is symmetric, so one call also gives a flow-weighted sum's derivative with
        respect to every link's cost. It is zero for the methods that keep no routes.
        """
        return self._flows.rerouting(np.array(extra_cost, np.float64))


def _node_numbers(values: ArrayLike, n_nodes: int) -> NDArray[np.int64]:
    numbers = np.asarray(values)
    if numbers.size and (
        numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= n_nodes
    ):
        raise InputError(f"Nodes must be whole numbers from 0 to {n_nodes - 1}.")
    return numbers.astype(np.int64)


class Solver:
    """Finds equilibria for one layout of links and one set of trips, under any link costs.

    `links` is (tail, head) and `trips` is (origin, destination, volume), with nodes numbered
    from 0. Routes pass through a node only if `through` is true for it.
    """

    def __init__(
        self,
        links: tuple[ArrayLike, ArrayLike],
        trips: tuple[ArrayLike, ArrayLike, ArrayLike],
        through: ArrayLike,
    ) -> None:
        barred = ~np.asarray(through, bool)
        n_nodes = len(barred)
        tail, head, origin, destination = (_node_numbers(v, n_nodes) for v in (*links, *trips[:2]))
        volume = np.asarray(trips[2], np.float64)
        if tail.shape != head.shape or not origin.shape == destination.shape == volume.shape:
            raise InputError("The arrays that describe links, or trips, differ in length.")
        if not (np.all(volume >= 0) and np.isfinite(volume.sum())):
            raise InputError("Trip volumes must be finite and not negative.")
        self._n_links, own = len(tail), ClassTrips(origin, destination, volume)
        self._solver = TrafficSolver(Streets(tail, head, barred), [own])

    def _checked(self, supply: Supply) -> Supply:
        columns = [np.asarray(column, np.float64) for column in supply]
        if any(column.shape != (self._n_links,) for column in columns):
            raise InputError("Each link needs one value of each cost parameter.")
        return Supply(*columns)

    def stranded(self, supply: Supply) -> NDArray[np.int64]:
        """The positions, among the trips given, of those with no route."""
        return self._solver.stranded(self._checked(supply))

    def trip_costs(self, equilibrium: Equilibrium) -> Floats:
        """The cost of each of the trips given, on its shortest route."""
        return self._solver.trip_costs(equilibrium._flows)

    def solve(
        self,
        supply: Supply,
        *,
        method: str = "pairwise",
        gap: float | None = None,
        max_iterations: int | None = None,
        threads: int = 1,
        start: Equilibrium | None = None,
    ) -> Equilibrium:
        """Solve to a relative gap. The result is the same for any number of threads.

        `start` must come from this solver. It is left unchanged, so threads can share it.
        """
        found = self._solver.solve(
            self._checked(supply),
            method=method,
            gap=gap,
            max_iterations=max_iterations,
            threads=threads,
            start=start._flows if start else None,
        )
        return Equilibrium(
            found.cars, found.time, found.gap, found.converged, found.iterations, found
        )
