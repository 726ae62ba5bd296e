"""Induced traffic: each pair makes `usual_volume (cost / usual_cost)^elasticity` trips.

A pair's unknown is the `worth` of its last trip, which at equilibrium equals its cost. Newton steps
move all pairs together, and allow for the rerouting that their trips cause. A pair's routes keep
their shares of its trips.
"""

import math

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.graph import Graph, Trips, every
from esndp_problem.equilibrium.links import N_TOTALS, relative_gap, total_cost
from esndp_problem.equilibrium.newton import flow_response
from esndp_problem.equilibrium.pairwise import Pairwise, aim, balance_routes
from esndp_problem.equilibrium.routes import RouteSet, add_along, load_routes, most_steps, sum_along
from esndp_problem.equilibrium.survey import survey
from esndp_problem.equilibrium.swaps import Swaps
from esndp_problem.model.arrays import Floats

_MOST_CG_STEPS = 30  # Each costs two passes over all routes. Two or three are usual.
_LONGEST_STEP = 1.5  # The factor by which a worth may change at once, while the slopes still hold.
_COLD_ROUNDS = 2  # In so many, costs say more about poor routes than about the demand.
# What a step leaves of the misplaced trips. Less saves rounds, unless new routes undo it.
_FINEST_REDUCTION, _ROUGHEST_REDUCTION = 0.03, 0.3
_REROUTING_REDUCTION = 0.1  # Rerouting only tempers a step, so a rough figure for it will do.
# Steps are halved when the gap grows by the first factor, and lengthen again by the second.
_SETBACK, _RECOVERY = 1.0, 1.5
_ROUGH_BALANCE = 0.04  # Before the demand moves, routes are balanced only to this share of the gap.
_BEYOND_GOAL = 0.01  # The gap is quadratic in the demand's error, whereas costs are linear in it.


@kernel
def mean_along(blocks: RouteSet, trips: Trips, values: Floats) -> Floats:
    """Each elastic pair's sum of link values, which have a row for each class or one for all."""
    means, sums = np.empty(len(trips.volume)), np.empty(most_steps(blocks, every(len(blocks))))
    for block in range(len(blocks)):
        routes, is_elastic = blocks[block], trips.curves.elasticity[block] != 0.0
        if is_elastic:
            sum_along(routes, values[trips.vehicle_class[block] % len(values)], sums)
        for p in range(len(routes.first) - 1):
            pair, total = np.uint64(trips.first[block] + p), 0.0
            if trips.curves.worth[pair] > 0.0:
                for r in range(routes.first[p], routes.first[p + 1]):
                    total += routes.flow[r] * sums[routes.last[r]]
            means[pair] = total / trips.volume[pair]
    return means


@kernel
def spread_along(blocks: RouteSet, trips: Trips, volumes: Floats, flows: Floats) -> None:
    """Add further trips to link flows, which have a row for each class or one for all."""
    amounts = np.zeros(most_steps(blocks, every(len(blocks))))
    for block in range(len(blocks)):
        if trips.curves.elasticity[block] != 0.0:
            routes = blocks[block]
            for p in range(len(routes.first) - 1):
                pair = np.uint64(trips.first[block] + p)
                share = volumes[pair] / trips.volume[pair]
                for r in range(routes.first[p], routes.first[p + 1]):
                    amounts[routes.last[r]] += share * routes.flow[r]
            add_along(routes, amounts, flows[trips.vehicle_class[block] % len(flows)])


@kernel
def trips_lost(trips: Trips) -> Floats:
    """For each pair, and each unit by which its cost rises."""
    elasticity, _, _, worth = trips.curves
    lost = np.empty(len(worth))
    for block in range(len(elasticity)):
        for pair in range(trips.first[block], trips.first[block + 1]):
            is_elastic = worth[pair] > 0.0
            lost[pair] = -elasticity[block] * trips.volume[pair] / worth[pair] if is_elastic else 0
    return lost


@step
def _delays(
    blocks: RouteSet,
    trips: Trips,
    swaps: Swaps,
    links: LinkStates,
    volumes: Floats,
    reduction: float,
) -> Floats:
    """What further trips add to each pair's cost, once drivers have rerouted."""
    added = np.zeros((1, len(links)))
    spread_along(blocks, trips, volumes, added)
    for a in range(len(links)):
        added[0, a] *= links[a].slope
    rerouted = flow_response(swaps, links, added[0], reduction)
    for a in range(len(links)):
        added[0, a] += rerouted[a] * links[a].slope
    return mean_along(blocks, trips, added)


@leaf
def _product(weights: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * first[k] * second[k]
    return total


@kernel
def lasting_rise(
    blocks: RouteSet,
    trips: Trips,
    swaps: Swaps,
    links: LinkStates,
    rise: Floats,
    reductions: tuple[float, float],
) -> Floats:
    """What remains of a rise in the pairs' costs, once the trips lost have relieved the roads.

    Conjugate gradients, which leave of the error in demand and in rerouting the shares given.
    """
    lost, lasting = trips_lost(trips), np.zeros(len(rise))
    residual, direction, volumes = rise.copy(), rise.copy(), np.empty(len(rise))
    size = _product(lost, residual, residual)
    enough = size * reductions[0] ** 2
    for _ in range(_MOST_CG_STEPS):
        if not size > enough:
            break
        for pair in range(len(rise)):
            volumes[pair] = lost[pair] * direction[pair]
        effect = _delays(blocks, trips, swaps, links, volumes, reductions[1])
        length = size / (_product(lost, direction, direction) + _product(lost, direction, effect))
        for pair in range(len(rise)):
            lasting[pair] += length * direction[pair]
            residual[pair] -= length * (direction[pair] + effect[pair])
        size, before = _product(lost, residual, residual), size
        for pair in range(len(rise)):
            direction[pair] = residual[pair] + size / before * direction[pair]
    return lasting


@step
def _move_demand(blocks: RouteSet, trips: Trips, rise: Floats, length: float) -> None:
    elasticity, usual_volume, usual_cost, worth = trips.curves
    for block in range(len(blocks)):
        routes = blocks[block]
        for p in range(len(routes.first) - 1):
            pair = trips.first[block] + p
            if worth[pair] > 0.0:
                factor = 1.0 + rise[pair] / worth[pair]
                factor = min(max(factor, 1 / _LONGEST_STEP), _LONGEST_STEP)
                worth[pair] *= 1.0 + length * (factor - 1.0)
                growth = math.exp(elasticity[block] * math.log(worth[pair] / usual_cost[pair]))
                trips.volume[pair], present = usual_volume[pair] * growth, 0.0
                for r in range(routes.first[p], routes.first[p + 1]):
                    present += routes.flow[r]
                for r in range(routes.first[p], routes.first[p + 1]):
                    routes.flow[r] *= trips.volume[pair] / present


@step
def _imbalance(blocks: RouteSet, trips: Trips, links: LinkStates) -> Floats:
    """How much more than its worth each pair pays."""
    costs = trips.surcharge.copy() if len(trips.surcharge) else np.zeros((1, len(links)))
    for own in range(len(costs)):
        for a in range(len(links)):
            costs[own, a] += links[a].cost
    rise = mean_along(blocks, trips, costs)
    for pair in range(len(rise)):
        rise[pair] -= trips.curves.worth[pair]
    return rise


@kernel
def _improve(
    blocks: RouteSet, trips: Trips, links: LinkStates, gap: float, target: float, pace: Floats
) -> None:
    """`pace` holds the last gap, the length of a step, and the rounds to wait before one."""
    pace[1] = pace[1] / 2 if gap > _SETBACK * pace[0] else min(1.0, pace[1] * _RECOVERY)
    pace[0], pace[2], goal = gap, pace[2] - 1, aim(gap, target)
    swaps = balance_routes(
        blocks, trips, links, max(goal, gap * _ROUGH_BALANCE), every(len(blocks))
    )
    if pace[2] >= 0:
        return
    rise = _imbalance(blocks, trips, links)
    misplaced = 0.5 * _product(trips_lost(trips), rise, rise) / total_cost(links)
    if misplaced > goal * _BEYOND_GOAL:
        reduction = math.sqrt(goal * _BEYOND_GOAL / misplaced)
        reduction = min(max(reduction, _FINEST_REDUCTION), _ROUGHEST_REDUCTION)
        rise = lasting_rise(blocks, trips, swaps, links, rise, (reduction, _REROUTING_REDUCTION))
        _move_demand(blocks, trips, rise, pace[1])
        load_routes(blocks, trips, links)
        goal = max(goal, misplaced * reduction**2)
    balance_routes(blocks, trips, links, goal, every(len(blocks)))


@kernel
def _iterate(
    graph: Graph,
    blocks: RouteSet,
    trips: Trips,
    links: LinkStates,
    pace: Floats,
    target: float,
    most: int,
) -> tuple[float, int]:
    totals, done = np.empty((len(blocks), N_TOTALS)), 0
    while True:
        survey(graph, trips, links, blocks, totals, every(len(blocks)))
        gap = relative_gap(links, totals)
        if gap <= target or gap == np.inf or done == most:
            return gap, done
        _improve(blocks, trips, links, gap, target, pace)
        done += 1


class ElasticPairwise(Pairwise):
    """A solve in progress that moves the demand too, in copies of the trips' arrays."""

    def __init__(self, graph: Graph, trips: Trips, links: LinkStates) -> None:
        curves = trips.curves._replace(worth=trips.curves.worth.copy())
        super().__init__(graph, trips._replace(volume=trips.volume.copy(), curves=curves), links)
        self._pace = np.array([np.inf, 1.0, 0.0])

    def start_cold(self) -> None:
        super().start_cold()
        self._pace[2] = _COLD_ROUNDS

    def improve(self, gap: float, target: float) -> None:
        _improve(self.routes, self.trips, self.links, gap, target, self._pace)

    def iterate(self, target: float, most: int) -> tuple[float, int]:
        return _iterate(self.graph, self.routes, self.trips, self.links, self._pace, target, most)
