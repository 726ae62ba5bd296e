"""Classes, turns and induced traffic on arrays, against SciPy."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st
from scipy.optimize import minimize
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from esndp_problem.equilibrium import NoRouteError, Supply
from esndp_problem.equilibrium.solver import ClassTrips, Streets, TrafficSolver
from esndp_problem.model.supply import Curves, Turns
from tests.benchmarks.features import with_trucks_and_turns
from tests.benchmarks.solvers import load, make_solver
from tests.esndp_problem.equilibrium.test_solver import random_case
from tests.support import needs_data


def least_with_turns(tail, head, cost, through, turns):
    """By [origin, destination], from a search over links in place of nodes."""
    n_links, n_nodes = len(tail), len(through)
    cost = np.where(tail == head, np.inf, cost)
    turning = np.where((head[:, None] == tail) & through[tail], 0.0, np.inf)
    turning[turns.from_link, turns.to_link] += turns.time
    dense = np.full((n_links + n_nodes,) * 2, np.inf)
    dense[:n_links, :n_links] = turning + cost
    dense[n_links + tail, np.arange(n_links)] = cost
    graph = csgraph_from_dense(dense, null_value=np.inf)
    to_links = dijkstra(graph, indices=n_links + np.arange(n_nodes))[:, :n_links]
    least = np.array(
        [to_links[:, head == node].min(axis=1, initial=np.inf) for node in range(n_nodes)]
    ).T
    return np.where(np.eye(n_nodes), 0, least)


def awkward(seed, n_nodes, n_classes, elasticity=0.0):
    (tail, head), _, through, supply = random_case(seed, n_nodes, density=4)
    rng, count = np.random.default_rng(seed + 1), len(tail)
    first, second = np.nonzero((head[:, None] == tail) & (rng.random((count, count)) < 0.15))
    turns = Turns(first, second, rng.choice([0.5, 1, np.inf], len(first)))
    function = rng.choice(3, count, p=[0.6, 0.2, 0.2])
    b = np.choose(function, [supply.b, 4.0, 0.8])
    supply = supply._replace(b=b, power=np.where(function == 2, 1.0, np.minimum(supply.power, 6)))
    curves = Curves(function, rng.choice([0, 20.0], count), rng.choice([0, 0, 10.0], count))
    surcharge = rng.choice([0, 0.4, np.inf], (n_classes, count), p=[0.75, 0.2, 0.05])
    surcharge[-1] = surcharge[rng.integers(n_classes)]
    classes, free = [], np.where(supply.capacity > 0, supply.free_time, np.inf)
    for own in surcharge:
        reachable = np.isfinite(least_with_turns(tail, head, free + own, through, turns))
        origin, destination = np.nonzero(reachable & (rng.random(reachable.shape) < 0.4))
        volume = rng.random(len(origin)) * 150 / n_nodes**1.5
        classes.append(ClassTrips(origin, destination, volume, rng.choice([1, 2.5]), elasticity))
    solver = TrafficSolver(
        Streets(
            tail, head, ~through, turns, np.concatenate([c[k] for c in classes for k in (0, 1)])
        ),
        classes,
        curves,
    )
    return solver, supply, surcharge, classes, (tail, head, through, turns)


def check_wardrop(found, supply, surcharge, classes, layout, usual=None):
    """Each class's flow carries its trips, on open links, at the cost of its shortest routes."""
    tail, head, through, turns = layout
    for k, (origin, destination, volume, _, elasticity) in enumerate(classes):
        flow, cost = found.by_class[k], found.time + supply.fixed_cost + surcharge[k]
        least = least_with_turns(tail, head, cost, through, turns)[origin, destination]
        if usual:
            before = usual.time + supply.fixed_cost + surcharge[k]
            before = least_with_turns(tail, head, before, through, turns)[origin, destination]
            volume = (
                volume
                * np.divide(least, before, np.ones(len(least)), where=before > 1e-9) ** elasticity
            )
        net = np.bincount(head, flow, len(through)) - np.bincount(tail, flow, len(through))
        wanted = np.bincount(destination, volume, len(through)) - np.bincount(
            origin, volume, len(through)
        )
        assert net == pytest.approx(wanted, abs=2e-3 if usual else 1e-6)
        assert flow.min() >= 0
        assert not flow[np.isinf(cost)].any()
        spent = flow @ np.where(flow > 0, cost, 0) + found.turn_time[k]
        assert spent == pytest.approx(volume @ least, rel=1e-4 if usual else 1e-7, abs=1e-6)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(2, 14), st.integers(1, 3))
def test_wardrops_conditions_hold_for_each_class(seed, n_nodes, n_classes):
    solver, supply, surcharge, classes, layout = awkward(seed, n_nodes, n_classes)
    found = solver.solve(supply, surcharge, gap=1e-11)
    assert found.converged
    check_wardrop(found, supply, surcharge, classes, layout)
    is_rising = found.links["scale"][: len(supply.b)] > 0
    cars = np.array([own.pce for own in classes]) @ found.by_class
    assert cars[is_rising] == pytest.approx(found.cars[is_rising], abs=1e-4)


@settings(max_examples=150)
@given(
    st.integers(0, 10**6), st.integers(3, 12), st.integers(1, 2), st.sampled_from([-0.3, -1, -2])
)
def test_they_hold_with_induced_traffic(seed, n_nodes, n_classes, elasticity):
    solver, supply, surcharge, classes, layout = awkward(seed, n_nodes, n_classes, elasticity)
    usual = solver.as_usual(solver.solve(supply, surcharge, gap=1e-13))
    changed = supply._replace(
        capacity=supply.capacity
        * np.random.default_rng(seed).choice(
            [0, 0.6, 1, 3], len(supply.b), p=[0.02, 0.18, 0.6, 0.2]
        )
    )
    try:
        found = solver.solve(changed, surcharge, gap=1e-12, start=usual)
    except NoRouteError:
        assume(False)
    assert found.converged
    check_wardrop(found, supply, surcharge, classes, layout, usual)


def test_threads_change_nothing():
    solver, supply, surcharge, *_ = awkward(5, 40, 3, -0.5)
    usual = solver.as_usual(solver.solve(supply, surcharge))
    wider = supply._replace(capacity=supply.capacity * 1.5)
    one, three = (solver.solve(wider, surcharge, start=usual, threads=n) for n in (1, 3))
    assert np.array_equal(one.by_class, three.by_class)
    assert one.iterations > 0


def test_classes_from_different_origins_split_alike_over_one_choice():
    # Both come to node 2, from which two roads of equal time and unequal capacity lead on.
    tail, head = np.array([0, 1, 2, 2]), np.array([2, 2, 3, 3])
    supply = Supply(*np.array([[1, 1, 5, 5], [900, 900, 300, 100], [0.15] * 4, [4] * 4, [0] * 4]))
    cars = ClassTrips(np.array([0]), np.array([3]), np.array([400.0]))
    trucks = ClassTrips(np.array([1]), np.array([3]), np.array([40.0]), 2.5)
    found = TrafficSolver(Streets(tail, head, np.zeros(4, bool)), [cars, trucks]).solve(
        supply, gap=1e-12
    )
    assert found.by_class[:, 2:] == pytest.approx(np.array([[300, 100], [30, 10]]))


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # From an older SLSQP.
@pytest.mark.parametrize("seed", range(12))
def test_induced_traffic_agrees_with_a_general_convex_solver(seed):
    rng, elasticity = np.random.default_rng(seed), (-0.4, -1.0, -1.7)[seed % 3]
    ends = [
        (a, b) for a, b in itertools.combinations(range(6), 2) if b == a + 1 or rng.random() < 0.5
    ]
    (tail, head), count = np.array(ends).T, len(ends)
    ones, pairs = np.ones(count), np.array([(0, 5), (1, 4), (0, 3), (2, 5)])
    supply = Supply(
        rng.uniform(1, 3, count), rng.uniform(1, 2, count), 0.5 * ones, 4 * ones, 0 * ones
    )
    usual_trips = rng.uniform(0.5, 1.5, len(pairs))
    solver = TrafficSolver(
        Streets(tail, head, np.zeros(6, bool)), [ClassTrips(*pairs.T, usual_trips, 1.0, elasticity)]
    )
    usual = solver.as_usual(solver.solve(supply, gap=1e-14))
    usual_cost, wider = (
        solver.trip_costs(usual),
        supply._replace(capacity=supply.capacity * rng.uniform(0.7, 3, count)),
    )
    found = solver.solve(wider, gap=1e-14, start=usual)

    routes = [
        (p, way)
        for p, pair in enumerate(pairs)
        for way in nx.all_simple_edge_paths(nx.DiGraph(ends), *pair)
    ]
    uses = np.array([[end in way for _, way in routes] for end in ends], float)
    serves = np.array([[p == own for own, _ in routes] for p in range(len(pairs))], float)

    def area(trips):
        ratio, power = trips / usual_trips, 1 + 1 / elasticity
        return usual_cost * usual_trips @ ((ratio**power - 1) / power if power else np.log(ratio))

    def objective(on_routes):
        flow, trips = uses @ on_routes, serves @ on_routes
        delay = wider.b * (flow / wider.capacity) ** 4
        slopes = uses.T @ (wider.free_time * (1 + delay)) - serves.T @ (
            usual_cost * (trips / usual_trips) ** (1 / elasticity)
        )
        return wider.free_time * flow @ (1 + delay / 5) - area(trips), slopes

    start = serves.T @ (usual_trips / serves.sum(axis=1))
    best = minimize(
        objective,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, None)] * len(start),
        options={"ftol": 1e-15, "maxiter": 999},
    )
    assert found.flow == pytest.approx(uses @ best.x, abs=2e-6)
    assert found.n_trips[0] == pytest.approx(best.x.sum(), rel=1e-6)
    assert found.worth_of_new_trips[0] == pytest.approx(area(serves @ best.x), abs=1e-5)


@needs_data
def test_classes_are_shared_out_though_routes_cross_links_of_no_cost_both_ways():
    case = load("Chicago-Sketch")  # Its connectors take no time, and avoid a turn's delay.
    classes, turns, surcharge = with_trucks_and_turns(case, 0.05)
    found = make_solver(case, classes, turns).solve(case.supply, surcharge, gap=1e-8)
    assert found._shares.ties is not None
    is_road = case.network.links.free_time > 0
    assert ([1, 2] @ found.by_class)[is_road] == pytest.approx(found.cars[is_road], abs=0.1)
