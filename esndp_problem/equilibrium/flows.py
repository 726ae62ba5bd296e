"""An equilibrium that was found, and how it would respond to small changes."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium import elastic, openings, sharing
from esndp_problem.equilibrium.delay import LINK_STATE, LinkStates, integral
from esndp_problem.equilibrium.graph import Graph, Trips
from esndp_problem.equilibrium.links import total_cost
from esndp_problem.equilibrium.newton import flow_response
from esndp_problem.equilibrium.routes import RouteSet, route_flows, size_of
from esndp_problem.equilibrium.swaps import Swaps, pool_swaps
from esndp_problem.equilibrium.ties import Entries, Ties, find_ties
from esndp_problem.equilibrium.trees import shortest_costs
from esndp_problem.model.arrays import Floats, Integers

# Ways are equally short if they differ by so many gaps, within these shares of the mean trip's
# cost. Less misses ties that the solve has not quite made; more takes different ways for equal.
_TIE_GAPS, _FINEST_TIE, _ROUGHEST_TIE = 1000, 1e-9, 1e-6
_REDUCTION = 1e-7  # Of a response's error, unless the equilibrium itself is rougher than that:
_ROUGH_GAPS, _ROUGHEST_REDUCTION = 10, 1e-3  # so many times the root of its gap, up to this.
_NESTED_REDUCTION = 1e-4  # Where a response takes several such solves.


class Frame(NamedTuple):
    """What all equilibria of one solver share."""

    graph: Graph
    entries: Entries | None  # With several classes.
    n_links: int  # The network's own. Those inside junctions follow them.
    pce: Floats  # By class.


class _Shares(NamedTuple):
    cars: Floats  # [class, link]
    ties: Ties | None = None  # None if there is one class, or if the solver's own split is kept.
    scale: Floats = np.empty(0)


class Weights(NamedTuple):
    """How much some total grows for each further vehicle of a class, and with each link's time."""

    on_link: Floats  # [class, link], at the present times.
    by_time: Floats  # By link, at the present flows.
    in_turns: Floats  # By class, for each unit of time that turns take.
    per_trip: Floats  # By class.
    per_trip_cost: Floats  # By class, for each unit of a further trip's cost.


@dataclass(frozen=True, eq=False)
class Flows:
    """Figures by link are for the network's own links, in the supply's unit of time."""

    frame: Frame
    trips: Trips
    links: LinkStates
    routes: RouteSet | None
    time: Floats  # Without fixed costs; infinite on a closed link.
    gap: float
    converged: bool
    iterations: int
    _found: list[_Shares] = field(default_factory=list, init=False)

    @property
    def _shares(self) -> _Shares:
        # In Python 3.11 `cached_property` has one lock for all instances, which stalls threads.
        if not self._found:
            self._found.append(self._share_out())
        return self._found[0]

    def _share_out(self) -> _Shares:
        graph, entries, _, pce = self.frame
        links, routes = self.links, self.routes
        if entries is None or routes is None:
            return _Shares(np.tile(links["flow"], (len(pce), 1)))
        share = min(max(_TIE_GAPS * self.gap, _FINEST_TIE), _ROUGHEST_TIE)
        tolerance = share * total_cost(links) / self.trips.total
        ties = find_ties(graph, entries, self.trips, links, routes, tolerance)
        flow, is_rising = links["flow"].copy(), links["scale"] > 0
        cars, scale, is_found = sharing.share_out(ties, flow, is_rising, share)
        if is_found:
            return _Shares(cars, ties, scale)
        route_flows(routes, self.trips, own := np.zeros(cars.shape))
        return _Shares(own)

    @property
    def size(self) -> int:
        """The bytes that it holds, at most: those that it shares with its start count too."""
        elastic_bytes = 2 * self.trips.curves.worth.nbytes
        return (
            len(self.links) * LINK_STATE.itemsize
            + elastic_bytes
            + (0 if self.routes is None else size_of(self.routes))
        )

    @property
    def is_elastic(self) -> bool:
        return len(self.trips.curves.worth) > 0

    @property
    def by_class(self) -> Floats:
        """Vehicles an hour, by [class, link]."""
        _, entries, n_links, pce = self.frame
        cars = self.links["flow"][None] if entries is None else self._shares.cars
        return cars[:, :n_links] / pce[:, None]

    @property
    def flow(self) -> Floats:
        """Vehicles an hour."""
        by_class = self.by_class
        return np.asarray(by_class[0] if len(by_class) == 1 else by_class.sum(axis=0))

    @property
    def cars(self) -> Floats:
        """The flow by the room that it takes, without the background."""
        return self.links["flow"][: self.frame.n_links].copy()

    @property
    def turn_time(self) -> Floats:
        """By class: the time that all its vehicles spend in turns."""
        n_links = self.frame.n_links
        if n_links == len(self.links):
            return np.zeros(len(self.frame.pce))
        return self._shares.cars[:, n_links:] @ self.links["cost"][n_links:] / self.frame.pce

    @property
    def beckmann(self) -> float:
        """The objective that equilibrium minimises at this demand, in cars."""
        if not len(self.trips.surcharge):
            return integral(self.links)
        cars = self._shares.cars
        is_paid = (cars > 0) & (self.trips.surcharge < np.inf)
        return integral(self.links) + float(cars[is_paid] @ self.trips.surcharge[is_paid])

    def _by_class(self, values: Floats) -> Floats:
        """Sums of pairs' values in cars, as vehicles."""
        n_classes = len(self.frame.pce)
        starts = self.trips.first[
            np.searchsorted(self.trips.vehicle_class, np.arange(1, n_classes))
        ]
        return np.asarray([own.sum() for own in np.split(values, starts)] / self.frame.pce)

    @property
    def n_trips(self) -> Floats:
        """By class, without those that stay in their zone."""
        return self._by_class(self.trips.volume)

    @property
    def worth_of_new_trips(self) -> Floats:
        """By class: the area under the demand curves, from the usual trips to the present ones."""
        if not self.is_elastic:
            return np.zeros(len(self.frame.pce))
        by_block, usual, cost, worth = self.trips.curves
        elasticity = np.repeat(by_block, np.diff(self.trips.first))
        rise = np.log(np.divide(worth, cost, out=np.ones(len(cost)), where=cost > 0))
        power = (1 + elasticity) * rise  # At 0, the integral is a logarithm.
        growth = np.divide(np.expm1(power), power, out=np.ones(len(cost)), where=power != 0)
        return self._by_class(usual * cost * elasticity * rise * growth)

    def least_costs(self) -> Floats:
        """By pair, in the order in which the pairs were given to `make_trips`."""
        return shortest_costs(self.frame.graph, self.trips, self.links)

    def advantages(self, new: Integers, cost: Floats) -> Floats:
        """If closed links opened at this cost: rows of the cars helped, and of their saving."""
        if not len(self.trips.origin):
            return np.zeros((2, len(new)))
        return openings.advantages(self.frame.graph, self.trips, self.links, new, cost).T

    def detours(self, closing: Integers) -> Floats:
        """What the best other way between each open link's ends costs more."""
        if not len(self.trips.origin):
            return np.zeros(len(closing))
        return openings.detours(self.frame.graph, self.trips, self.links, closing)

    def _swaps(self) -> Swaps:
        assert self.routes is not None
        return pool_swaps(self.routes, self.trips, len(self.links), (0, len(self.trips.origin), 1))

    def rerouting(self, extra_cost: Floats) -> Floats:
        """The first-order change of the links' cars, at this demand, if they cost so much more."""
        if self.routes is None:
            return np.zeros(self.frame.n_links)
        padded = np.zeros(len(self.links))
        padded[: len(extra_cost)] = extra_cost
        return flow_response(self._swaps(), self.links, padded, _REDUCTION)[: self.frame.n_links]

    def _blended(self, pull: Floats) -> Floats:
        """One pull for all classes, which has the same effect on a change of route."""
        cars, ties, scale = self._shares
        if ties is None:
            total = cars.sum(axis=0)
            return np.asarray((pull * cars).sum(axis=0) / np.where(total > 0, total, 1))
        wanted = np.empty((1, len(scale)))
        sharing.attract(ties, pull, wanted, np.empty(len(ties.meeting)))
        return np.asarray(sharing.appeal_for(ties, scale, wanted[0], _NESTED_REDUCTION)[0])

    def _by_shares(self, change: Floats) -> Floats:
        """The classes' parts in a change of route."""
        cars, ties, scale = self._shares
        if ties is None:
            total = cars.sum(axis=0)
            return np.asarray(change * cars / np.where(total > 0, total, 1))
        parts, appeal = (
            np.empty(cars.shape),
            sharing.appeal_for(ties, scale, change, _NESTED_REDUCTION),
        )
        sharing.attract(ties, appeal, parts, np.empty(len(ties.meeting)))
        return parts

    def response(self, weights: Weights) -> Floats:
        """How a total changes as a link costs a class more, through all that drivers then change.

        By [class, link]. Equilibrium responds symmetrically, so this is how the classes' cars
        would change if the weights were further costs. It is 0 for a method with no routes.
        """
        _, entries, n_links, pce = self.frame
        if self.routes is None:
            return np.zeros((len(pce), n_links))
        links, swaps, slope = self.links, self._swaps(), self.links["slope"]
        reduction = min(max(_ROUGH_GAPS * self.gap**0.5, _REDUCTION), _ROUGHEST_REDUCTION)
        pull = np.outer(weights.in_turns / pce, np.ones(len(links)))
        pull[:, n_links:] *= links["cost"][n_links:]
        pull[:, :n_links] = weights.on_link / pce[:, None] + weights.by_time * slope[:n_links]
        rerouted = flow_response(
            swaps, links, pull[0] if entries is None else self._blended(pull), reduction
        )
        induced = np.zeros(pull.shape)
        if self.is_elastic:
            travel = self.routes, self.trips
            own = np.repeat(self.trips.vehicle_class, np.diff(self.trips.first))
            rise = (
                weights.per_trip[own] + weights.per_trip_cost[own] * self.trips.curves.worth
            ) / pce[own]
            rise += elastic.mean_along(*travel, pull + slope * rerouted)
            rise = elastic.lasting_rise(*travel, swaps, links, rise, (_NESTED_REDUCTION,) * 2)
            elastic.spread_along(*travel, -elastic.trips_lost(self.trips) * rise, induced)
            rerouted += flow_response(swaps, links, slope * induced.sum(axis=0), _NESTED_REDUCTION)
        parts = rerouted if entries is None else self._by_shares(rerouted)
        return np.asarray(induced + parts)[:, :n_links]
