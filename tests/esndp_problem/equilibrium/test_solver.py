import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from cro_core import InputError
from esndp_problem.equilibrium import NoRouteError, Solver, Supply
from tests.support import least_costs


def random_case(seed, n_nodes, density=3.0):
    """Loops, parallel, free and closed links, barred nodes, and powers from 0 to 17."""
    rng = np.random.default_rng(seed)
    count = int(density * n_nodes)
    tail, head = rng.integers(n_nodes, size=(2, count))
    time = rng.choice([0, 1, 1, 2.5, 7, np.inf], count, p=[0.2, 0.2, 0.2, 0.2, 0.17, 0.03])
    capacity = rng.choice([0, 20, 50, 300], count, p=[0.03, 0.3, 0.37, 0.3])
    b = rng.choice([0, 1e-71, 0.15, 0.15, 2], count)
    power = rng.choice([0, 0.5, 1, 2, 4, 4, 4.7, 16.8], count)
    supply = Supply(time, capacity * 1.0, b, power, rng.choice([0, 0, 0, 0.3], count))
    through = rng.random(n_nodes) < 0.85
    cost = np.where(capacity > 0, time, np.inf)
    reachable = np.isfinite(least_costs(tail, head, cost, through, range(n_nodes)))
    origin, destination = np.nonzero(reachable & (rng.random(reachable.shape) < 0.5))
    volume = rng.random(len(origin)) * 300 / n_nodes**1.5
    return (tail, head), (origin, destination, volume), through, supply


def check(found, links, trips, through, supply):
    """Conservation of flow, and the gap by SciPy's shortest paths."""
    (tail, head), (origin, destination, volume), count = links, trips, len(through)
    is_open, moving = (supply.capacity > 0) & np.isfinite(supply.free_time), origin != destination
    ratio = found.flow / np.where(is_open, supply.capacity, 1)
    time = np.where(is_open, supply.free_time, 0) * (1 + supply.b * ratio**supply.power)
    assert found.flow.min() >= 0
    assert not found.flow[~is_open].any()
    assert found.time[is_open] == pytest.approx(time[is_open], rel=1e-9)
    entering = np.bincount(head, found.flow, count)
    ending = np.bincount(destination, volume * moving, count)
    leaving = np.bincount(tail, found.flow, count)
    starting = np.bincount(origin, volume * moving, count)
    assert entering - leaving == pytest.approx(ending - starting, abs=1e-7)
    assert entering[~through] == pytest.approx(ending[~through], abs=1e-7)
    cost = time + supply.fixed_cost
    least = least_costs(tail, head, np.where(is_open, cost, np.inf), through, range(count))
    total = found.flow @ cost
    gap = 1 - volume @ least[origin, destination] / total if total > 1e-9 else 0
    assert found.gap == pytest.approx(gap, abs=1e-12)


@settings(max_examples=250)
@given(st.integers(0, 10**6), st.integers(2, 24))
def test_wardrops_conditions_hold_on_awkward_networks(seed, n_nodes):
    case = random_case(seed, n_nodes)
    found = Solver(*case[:3]).solve(case[3], gap=1e-10)
    check(found, *case)
    assert found.converged


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["pairwise", "fw", "cfw", "bfw"]), st.integers(0, 30))
def test_the_gap_is_true_even_when_stopped_early(seed, method, most):
    case = random_case(seed, 10)
    found = Solver(*case[:3]).solve(case[3], method=method, gap=1e-9, max_iterations=most)
    check(found, *case)
    assert found.converged == (found.gap <= 1e-9)
    assert found.iterations <= most


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_warm_start_reaches_the_same_value_and_spares_its_start(seed):
    links, trips, through, supply = random_case(seed, 12)
    solver, rng = Solver(links, trips, through), np.random.default_rng(seed)
    start = solver.solve(supply)
    changed = supply._replace(
        capacity=supply.capacity * rng.choice([0] + [1, 3] * 20, 36) + (rng.random(36) < 0.1)
    )
    if len(solver.stranded(changed)):
        with pytest.raises(NoRouteError):
            solver.solve(changed, start=start)
        return
    first, again = (solver.solve(changed, gap=1e-10, start=start) for _ in range(2))
    check(first, links, trips, through, changed)
    assert np.array_equal(first.flow, again.flow)
    assert first.beckmann == pytest.approx(solver.solve(changed, gap=1e-10).beckmann, rel=1e-8)


def test_a_dense_network_that_cannot_be_contracted():
    case = random_case(1, 170, density=70)
    check(Solver(*case[:3]).solve(case[3]), *case)


def test_braess_paradox():
    """Six drivers take 83 each on four links, and 92 once the fifth is open."""
    solver = Solver(([0, 0, 1, 2, 1], [1, 2, 3, 3, 2]), ([0], [3], [6]), [True] * 4)
    time, b = np.array([1e-8, 50, 50, 1e-8, 10]), np.array([1e9, 0.02, 0.02, 1e9, 0.1])
    for fifth, each in [(0, 83), (1, 92)]:
        found = solver.solve(
            Supply(time, np.array([1, 1, 1, 1, fifth]), b, np.ones(5), np.zeros(5)), gap=1e-12
        )
        assert found.flow @ np.minimum(found.time, 1e9) / 6 == pytest.approx(each)


@pytest.mark.parametrize("field", Supply._fields)
@pytest.mark.parametrize("value", [-1, np.nan])
def test_bad_parameters_never_reach_a_kernel(field, value):
    supply = Supply(*np.ones((5, 1)))._replace(**{field: np.array([value])})
    with pytest.raises(InputError, match="Link 1"):
        Solver(([0], [1]), ([0], [1], [1]), [True] * 2).solve(supply)


def test_overflow_and_bad_arrays_are_refused():
    with pytest.raises(InputError, match="too large"):
        Solver(([0], [1]), ([0], [1], [1e30]), [True] * 2).solve(
            Supply(*np.array([[1, 1, 1, 17, 0.0]]).T)
        )
    for links, trips in [
        (([0], [2]), ([0], [1], [1])),
        (([0], [1]), ([0], [1], [-1])),
        (([0], [1, 0]), ([0], [1], [1])),
    ]:
        with pytest.raises(InputError):
            Solver(links, trips, [True] * 2)
