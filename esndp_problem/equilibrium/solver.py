"""User equilibrium on arrays: the checks before the kernels, and the loop around them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cro_core import InputError
from cro_core.support import require_integer, require_number, suggest
from esndp_problem.equilibrium.balancing import flow_response
from esndp_problem.equilibrium.delay import LinkStates, integral
from esndp_problem.equilibrium.frank_wolfe import FrankWolfe
from esndp_problem.equilibrium.graph import Graph, Trips, make_graph, make_trips
from esndp_problem.equilibrium.links import empty_links, relative_gap
from esndp_problem.equilibrium.pairwise import Pairwise
from esndp_problem.equilibrium.routes import RouteSet
from esndp_problem.equilibrium.swaps import pool_swaps
from esndp_problem.equilibrium.trees import shortest_costs
from esndp_problem.model.arrays import Floats
from esndp_problem.model.supply import Supply

_Solve: TypeAlias = Pairwise | FrankWolfe

_METHODS: dict[str, Callable[[Graph, Trips, LinkStates], _Solve]] = {
    "pairwise": Pairwise,
    "fw": partial(FrankWolfe, depth=0),
    "cfw": partial(FrankWolfe, depth=1),
    "bfw": partial(FrankWolfe, depth=2),
}
# What each method reaches in reasonable time.
_USUAL_GAP = {"pairwise": 1e-8, "fw": 1e-4, "cfw": 1e-5, "bfw": 1e-5}
_PATIENCE = 5  # Strides without a better gap, after which a solve gives up.


def usual_gap(method: str) -> float:
    """The relative gap that a method aims at by default. Refuses an unknown method."""
    if method not in _METHODS:
        raise InputError(f"Unknown equilibrium method '{method}'. {suggest(method, _METHODS)}")
    return _USUAL_GAP[method]


class NoRouteError(InputError):
    """Some trips cannot reach their destination."""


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
    _links: LinkStates = field(repr=False)
    _routes: RouteSet | None = field(repr=False)

    @property
    def beckmann(self) -> float:
        """The objective that equilibrium minimises, fixed costs included."""
        return integral(self._links)

    @property
    def has_routes(self) -> bool:
        """Whether the method kept each pair's routes, as only "pairwise" does."""
        return self._routes is not None

    def flow_response(self, extra_cost: Floats) -> Floats:
        """The first-order change of all link flows if links cost `extra_cost` more.

        The response is symmetric, so one call also gives a flow-weighted sum's derivative with
        respect to every link's cost. It is zero for the methods that keep no routes.
        """
        if self._routes is None:
            return np.zeros(len(self.flow))
        swaps = pool_swaps(self._routes, len(self._links))
        return flow_response(swaps, self._links, np.array(extra_cost, np.float64))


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
        # A barred node is left from a twin that nothing enters. Loops join two spare nodes.
        leaving = np.where(barred, n_nodes + np.cumsum(barred) - 1, np.arange(n_nodes))
        spare, is_loop = n_nodes + int(barred.sum()), tail == head
        self._graph = make_graph(
            np.where(is_loop, spare, leaving[tail]).astype(np.uint32),
            np.where(is_loop, spare + 1, head).astype(np.uint32),
            spare + 2,
        )
        self._n_trips = len(volume)
        self._rows = np.flatnonzero((volume > 0) & (origin != destination))
        self._trips = make_trips(
            leaving.astype(np.uint32)[origin[self._rows]],
            destination[self._rows].astype(np.uint32),
            volume[self._rows],
        )

    def _links_of(self, supply: Supply) -> LinkStates:
        columns = [np.asarray(column, np.float64) for column in supply]
        if any(column.shape != self._graph.tail.shape for column in columns):
            raise InputError("Each link needs one value of each cost parameter.")
        links, faulty = empty_links(np.array(columns), self._trips.total)
        if faulty >= 0:
            values = ", ".join(
                f"{n} {c[faulty]:g}" for n, c in zip(Supply._fields, columns, strict=True)
            )
            raise InputError(
                f"Link {faulty + 1} in row order ({values}) has a negative or missing parameter, "
                "or a cost too large to compute. Check its values and their units."
            )
        return links

    def stranded(self, supply: Supply) -> NDArray[np.int64]:
        """The positions, among the trips given, of those with no route."""
        least = shortest_costs(self._graph, self._trips, self._links_of(supply))
        return np.compress(np.isinf(least), self._rows)

    def trip_costs(self, equilibrium: Equilibrium) -> Floats:
        """The cost of each of the trips given, on its shortest route."""
        costs = np.zeros(self._n_trips)
        costs[self._rows] = shortest_costs(self._graph, self._trips, equilibrium._links)
        return costs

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
        usual = usual_gap(method)
        target = usual if gap is None else require_number("gap", gap, at_least=0, below=1)
        threads = min(require_integer("threads", threads, at_least=1), len(self._trips.origin))
        links = self._links_of(supply)
        if threads == 0:
            return _result(links, supply, None, (0.0, 0), target)
        solve = _METHODS[method](self._graph, self._trips, links)
        most = solve.most_iterations if max_iterations is None else max_iterations
        most = require_integer("max_iterations", most, at_least=0)
        with _Team(solve, threads, len(self._trips.origin)) as team:
            if start is not None and _can_continue(start, solve):
                solve.start_from(start.flow, start._routes)
            else:
                solve.start_cold()
                if team.measure() == np.inf:
                    raise NoRouteError("Some trips have no route.")
                solve.load()
            outcome = team.converge(target, most)
        return _result(links, supply, solve.routes, outcome, target)


def _can_continue(start: Equilibrium, solve: _Solve) -> bool:
    newly_closed = np.isinf(solve.links["free"]) > np.isinf(start._links["free"])
    return not newly_closed.any() and (start.has_routes or not isinstance(solve, Pairwise))


def _result(
    links: LinkStates,
    supply: Supply,
    routes: RouteSet | None,
    outcome: tuple[float, int],
    target: float,
) -> Equilibrium:
    gap, iterations = outcome
    time = links["cost"] - supply.fixed_cost
    return Equilibrium(links["flow"].copy(), time, gap, gap <= target, iterations, links, routes)


class _Team:
    """Runs a solve, with its searches shared among threads."""

    def __init__(self, solve: _Solve, threads: int, n_blocks: int) -> None:
        self._solve, self._threads, self._n_blocks = solve, threads, n_blocks
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def __enter__(self) -> "_Team":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def measure(self) -> float:
        """Search from every origin, and return the gap."""
        shortest = np.empty(self._n_blocks)
        own, *others = [(k, self._threads) for k in range(self._threads)]
        pool, search = self._pool, self._solve.search
        helpers = [pool.submit(search, shortest, share) for share in others] if pool else []
        search(shortest, own)
        for helper in helpers:
            helper.result()
        return relative_gap(self._solve.links, shortest)

    def _iterate(self, target: float, most: int) -> tuple[float, int]:
        if self._pool is None:
            return self._solve.iterate(target, most)  # The same loop, compiled.
        done = 0
        while target < (gap := self.measure()) < np.inf and done < most:
            self._solve.improve(gap, target)
            done += 1
        return gap, done

    def converge(self, target: float, most: int) -> tuple[float, int]:
        """Iterate in strides, so that Ctrl-C is heard and a stalled solve ends."""
        done, best, idle = 0, np.inf, 0
        while True:
            gap, more = self._iterate(target, min(self._solve.stride, most - done))
            done += more
            best, idle = (gap, 0) if gap < best else (best, idle + 1)
            if not target < gap < np.inf or done == most or idle == _PATIENCE:
                return gap, done
            self._solve.refresh()
