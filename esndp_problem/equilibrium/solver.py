"""User equilibrium on arrays: the checks before the kernels, and where a solve starts."""

import dataclasses
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cro_core import InputError
from cro_core.support import require_integer, require_number
from esndp_problem.equilibrium.blocks import Pairs, make_trips
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.elastic import ElasticPairwise
from esndp_problem.equilibrium.flows import Flows, Frame
from esndp_problem.equilibrium.graph import DemandCurves, Trips, make_graph
from esndp_problem.equilibrium.links import costs_at, empty_links, take_flows
from esndp_problem.equilibrium.pairwise import Pairwise
from esndp_problem.equilibrium.rounds import METHODS, Solve, Team, usual_gap
from esndp_problem.equilibrium.ties import make_entries
from esndp_problem.equilibrium.trees import along_shortest, shortest_costs
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.model.junctions import lay_out
from esndp_problem.model.supply import Curves, Supply, Turns

_NO_COST = 1e-10  # Of the dearest trip's. One that costs nothing has no demand curve.
_NOWHERE = np.empty(0, np.int64)
_N_SUPPLIED = len(Supply._fields)


class NoRouteError(InputError):
    """Some trips cannot reach their destination."""


class ClassTrips(NamedTuple):
    origin: Integers
    destination: Integers
    volume: Floats  # In vehicles.
    pce: float = 1.0
    elasticity: float = 0.0


class Streets:
    """A layout of links, prepared once for any trips and costs."""

    def __init__(
        self,
        tail: Integers,
        head: Integers,
        barred: Flags,
        turns: Turns | None = None,
        zones: Integers = _NOWHERE,
    ) -> None:
        self.junctions = laid = lay_out(tail, head, barred, turns, zones)
        self.graph = make_graph(
            laid.tail.astype(np.uint32), laid.head.astype(np.uint32), laid.n_nodes
        )
        self.n_links = len(tail)

    def trips(self, classes: Sequence[ClassTrips]) -> tuple[Trips, Integers]:
        """The trips that use a link, and their places among those of all classes."""
        pairs = Pairs(
            np.concatenate([own.origin for own in classes], dtype=np.int64),
            np.concatenate([own.destination for own in classes], dtype=np.int64),
            np.concatenate([own.volume * own.pce for own in classes], dtype=np.float64),
            np.array([*accumulate(len(own.volume) for own in classes)], np.int64),
        )
        leaving, arriving = self.junctions.leaving, self.junctions.arriving
        trips, rows = make_trips(pairs, leaving, arriving, leaving.argsort(kind="stable"))
        return trips._replace(total=float(trips.volume.sum())), rows


class TrafficSolver:
    """Finds equilibria for one set of trips, under any link costs.

    A `surcharge` is what each class pays on each link beyond the supply's cost, as time. An
    infinite one bars the class. Trips that were given are counted class after class.
    """

    def __init__(
        self, streets: Streets, classes: Sequence[ClassTrips], curves: Curves | None = None
    ) -> None:
        self._streets, self._classes, n_links = streets, classes, streets.n_links
        self._trips, self._rows = streets.trips(classes)
        entries = make_entries(streets.graph) if len(classes) > 1 else None
        self._frame = Frame(streets.graph, entries, n_links, np.array([c.pce for c in classes]))
        # A row for each field of a supply and of the curves. Links inside junctions never delay.
        self._blank = np.zeros((_N_SUPPLIED + len(Curves._fields), len(streets.graph.tail)))
        self._blank[0, n_links:], self._blank[1] = streets.junctions.inner_time, np.inf
        if curves is not None:
            self._blank[_N_SUPPLIED:, :n_links] = curves

    def _priced(self, supply: Supply, surcharge: Floats | None) -> tuple[Trips, LinkStates]:
        n_links, parameters, trips = self._frame.n_links, self._blank.copy(), self._trips
        for row, column in enumerate(supply):
            parameters[row, :n_links] = column
        if len(self._classes) > 1:
            trips = trips._replace(surcharge=np.zeros((len(self._classes), parameters.shape[1])))
            trips.surcharge[:, :n_links] = 0.0 if surcharge is None else surcharge
        elif surcharge is not None:
            is_barred = np.isinf(surcharge[0])
            parameters[0, :n_links][is_barred] = np.inf
            parameters[_N_SUPPLIED - 1, :n_links] += np.where(is_barred, 0.0, surcharge[0])
        links, faulty = empty_links(parameters, trips.total)
        if faulty >= 0:
            own = zip(Supply._fields, parameters[:, faulty], strict=False)
            raise InputError(
                f"Link {faulty + 1} in row order ({', '.join(f'{n} {v:g}' for n, v in own)}) has a "
                "negative or missing parameter, or a cost too large to compute. Check its values "
                "and their units."
            )
        return trips, links

    def stranded(self, supply: Supply, surcharge: Floats | None = None) -> Integers:
        """The places, among the trips given, of those with no route."""
        least = shortest_costs(self._frame.graph, *self._priced(supply, surcharge))
        return np.compress(np.isinf(least), self._rows)

    def _as_given(self, values: Floats) -> Floats:
        spread = np.zeros(sum(len(own.volume) for own in self._classes))
        spread[self._rows] = values
        return spread

    def trip_costs(self, flows: Flows) -> Floats:
        """The cost of each of the trips given, on its shortest route."""
        return self._as_given(flows.least_costs())

    def _along(self, flows: Flows, trips: Trips) -> Floats:
        times = np.concatenate([flows.time, self._streets.junctions.inner_time])
        trips = trips._replace(surcharge=flows.trips.surcharge)
        return along_shortest(self._frame.graph, trips, flows.links, times)

    def trip_times(self, flows: Flows) -> Floats:
        """The time of each of the trips given, on its cheapest route."""
        return self._as_given(self._along(flows, self._trips)[1])

    def skims(self, flows: Flows, zones: Integers) -> Floats:
        """The cost (0) and time (1) of the cheapest route, by [measure, class, from, to]."""
        origin, destination = np.repeat(zones, len(zones)), np.tile(zones, len(zones))
        every = ClassTrips(origin, destination, np.ones(len(origin)))
        trips, rows = self._streets.trips([every] * len(self._classes))
        skims = np.zeros((2, len(self._classes) * len(origin)))
        if len(rows):
            skims[:, rows] = self._along(flows, trips)
        return skims.reshape(2, len(self._classes), len(zones), len(zones))

    def times_at(self, supply: Supply, link: Integers, cars: Floats) -> Floats:
        """The times of some links, whose rows alone are supplied, at these flows."""
        parameters = self._blank[:, link].copy()
        parameters[: _N_SUPPLIED - 1] = supply[:-1]
        return costs_at(parameters, cars)

    def as_usual(self, flows: Flows) -> Flows:
        """The same equilibrium, as the one at whose costs the trips given are made.

        The demand of every solve that starts from it is elastic, for the classes that are.
        """
        trips = flows.trips
        elasticity = np.array([own.elasticity for own in self._classes])[trips.vehicle_class]
        if not elasticity.any():
            return flows
        cost = flows.least_costs()[trips.row] * np.repeat(elasticity != 0, np.diff(trips.first))
        cost[cost < _NO_COST * cost.max()] = 0.0
        curves = DemandCurves(elasticity, trips.volume, cost, cost)
        return dataclasses.replace(flows, trips=trips._replace(curves=curves))

    def _begin(self, method: str, trips: Trips, links: LinkStates, start: Flows | None) -> Solve:
        assert method == "pairwise" or len(self._classes) == 1, "only routes tell classes apart"
        if start is None or not start.is_elastic:
            return METHODS[method](self._frame.graph, trips, links)
        trips = trips._replace(volume=start.trips.volume, curves=start.trips.curves)
        return ElasticPairwise(self._frame.graph, trips, links)

    def solve(
        self,
        supply: Supply,
        surcharge: Floats | None = None,
        *,
        method: str = "pairwise",
        gap: float | None = None,
        max_iterations: int | None = None,
        threads: int = 1,
        start: Flows | None = None,
    ) -> Flows:
        """Solve to a relative gap. `start` must come from this solver, and is left unchanged."""
        usual, n_blocks = usual_gap(method), len(self._trips.origin)
        target = usual if gap is None else require_number("gap", gap, at_least=0, below=1)
        threads = require_integer("threads", threads, at_least=1)
        trips, links = self._priced(supply, surcharge)
        routes, reached, iterations = None, 0.0, 0
        if n_blocks:
            solve = self._begin(method, trips, links, start)
            most = solve.most_iterations
            if max_iterations is not None:
                most = require_integer("max_iterations", max_iterations, at_least=0)
            with Team(solve, min(threads, n_blocks), n_blocks) as team:
                if start and _can_continue(start, solve, trips) and take_flows(links, start.links):
                    solve.start_from(start.routes)
                else:
                    solve.start_cold()
                    if team.measure() == np.inf:
                        raise NoRouteError("Some trips have no route.")
                    solve.load()
                    iterations = team.approach(target, most)
                reached, more = team.converge(target, most - iterations)
                iterations += more
            routes, trips = solve.routes, solve.trips
        time = links["cost"][: self._frame.n_links] - supply.fixed_cost
        if surcharge is not None and len(self._classes) == 1:
            time = np.maximum(time - np.where(np.isinf(time), 0.0, surcharge[0]), 0.0)
        return Flows(
            self._frame, trips, links, routes, time, reached, reached <= target, iterations
        )


def _can_continue(start: Flows, solve: Solve, trips: Trips) -> bool:
    if len(trips.surcharge) and (np.isinf(trips.surcharge) > np.isinf(start.trips.surcharge)).any():
        return False
    return start.routes is not None or not isinstance(solve, Pairwise)
