"""Each way of stepping alone, against answers that are known by other means."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pymoo.core.problem import Problem
from scipy.optimize import LinearConstraint, minimize, rosen

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.axes import Axes
from cro_core.chemistry.ways.climb import Climb
from cro_core.chemistry.ways.cloud import Cloud
from cro_core.chemistry.ways.line_search import LineSearch
from cro_core.chemistry.ways.process import Process
from cro_core.chemistry.ways.slope import Slope
from cro_core.chemistry.ways.subproblem import nearest_within
from cro_core.operators import detect_space
from cro_core.operators.coding import Coding

seeds = st.integers(0, 10**6)


def follow(make, function, start, low, high, limits=lambda x: (), vtype=float):
    """The best solution that a way meets before it ends, and its evaluations."""
    problem, rng = Problem(n_var=len(start), xl=low, xu=high, vtype=vtype), np.random.default_rng(1)
    part, seen = Coding(detect_space(problem)).parts().free, []

    def evaluate(x):
        excesses = list(limits(x))
        seen.append(Structure(x, float(function(x)), max([0, *excesses]), excesses=excesses))
        return seen[-1]

    way = make(part, evaluate(np.array(start, vtype)), rng)
    with np.errstate(all="ignore"):
        while way.wanted is not None:
            way.learn(list(map(evaluate, part.write(seen[0].x, way.wanted))), rng)
    return min(seen, key=lambda own: own.rank), len(seen)


def slope(part, start, rng):
    return Slope(part, start)


def rotation(n, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]


@given(seeds)
def test_the_nearest_point_keeps_the_conditions_of_karush_kuhn_and_tucker(seed):
    rng = np.random.default_rng(seed)
    rows, point = rng.normal(size=(rng.integers(1, 9), 4)), 3 * rng.normal(size=4)
    limits = rows @ rng.normal(size=4) + rng.random(len(rows))
    nearest, multipliers = nearest_within(point, rows, limits)
    assert (multipliers >= 0).all()
    assert (rows @ nearest <= limits + 1e-9).all()
    assert nearest - point + multipliers @ rows == pytest.approx(0, abs=1e-9)
    assert multipliers * (rows @ nearest - limits) == pytest.approx(0, abs=1e-8)


def test_limits_that_contradict_have_no_nearest_point():
    assert nearest_within(np.zeros(2), np.array([[1.0, 0], [-1, 0]]), np.array([-1.0, -1])) is None


@pytest.mark.parametrize("lowest", [1e-3, 0.4, 30])
def test_a_line_search_finds_a_parabolas_bottom(lowest):
    search, length = LineSearch(lowest**2, 2 * lowest, np.inf, is_exact=True), 1.0
    while length is not None:
        length = search.after(length, (length - lowest) ** 2)
    assert search.best == pytest.approx(lowest)


def test_a_slope_descends_a_bent_valley_and_a_narrow_one():
    best, count = follow(slope, rosen, [0.0] * 6, -5, 5)
    assert best.x == pytest.approx(1, abs=1e-6)
    assert count < 800
    axes, curvatures = rotation(8), np.logspace(0, 8, 8)
    best, count = follow(slope, lambda x: ((x - 1) @ axes) ** 2 @ curvatures, [3.0] * 8, -5, 5)
    assert best.objective < 1e-9
    assert count < 600


@pytest.mark.parametrize("seed", range(8))
def test_a_slope_agrees_with_scipy_within_bounds_and_constraints(seed):
    rng = np.random.default_rng(seed)
    factor, centre, rows = rng.normal(size=(7, 5)), 3 * rng.normal(size=5), rng.normal(size=(3, 5))

    def bowl(x):
        return ((factor @ (x - centre)) ** 2).sum()

    rule = LinearConstraint(rows, ub=0.5)
    theirs = minimize(bowl, np.zeros(5), bounds=[(-1, 1)] * 5, constraints=rule, tol=1e-12)
    best, _ = follow(slope, bowl, rng.uniform(-1, 1, 5), -1, 1, lambda x: rows @ x - 0.5)
    assert (best.violation, best.objective) == (0, pytest.approx(theirs.fun, rel=1e-6))


def test_a_slope_copes_with_values_of_seven_digits():
    best, _ = follow(slope, lambda x: np.float32(100 + ((x - 1) ** 2).sum()), [4.0] * 4, -5, 5)
    assert best.objective < 100.001


def test_the_axes_find_the_lowest_of_many_basins_and_give_up_on_coupled_variables():
    def ripples(x):
        return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()

    def axes(part, start, rng):
        return Axes(part, start)

    assert (
        follow(axes, lambda x: ripples(x - [3, -1.3, 0.4, 2]), [-2.0] * 4, -4, 7)[0].objective
        < 0.01
    )
    assert follow(axes, lambda x: ripples(x @ rotation(4)), [-2.0] * 4, -4, 7)[1] < 100


def test_a_cloud_follows_a_ridge_that_has_no_slope():
    def cloud(part, start, rng):
        return Cloud(part, start, 10, 0.2, rng)

    weights, axes = np.logspace(0, 3, 4), rotation(4)
    best, _ = follow(cloud, lambda x: np.abs((x - 4.9) @ axes) @ weights, [0.0] * 4, -5, 5)
    assert best.objective < 1e-8


def test_a_climb_counts_leading_ones_sooner_than_even_flips():
    """Those take n^2 / 2 evaluations on average."""
    first = []

    def leading(x):
        first.append(x.all())
        return -np.argmin([*x, False])

    follow(Climb, leading, [False] * 24, 0, 1, vtype=bool)
    assert first.index(True) < 24**2


def test_the_process_climbs_its_likelihood_and_finds_the_idle_variable():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.random((60, 2)), rng.integers(3, size=60)])

    def truth(rows):
        return np.sin(6 * rows[:, 0]) + (rows[:, 2] == 1)

    process = Process(np.array([False, False, True]))
    for _ in range(40):
        process.fit(rows, truth(rows))
    others = np.column_stack([rng.random((50, 2)) * [0.8, 1] + [0.1, 0], rng.integers(3, size=50)])
    means, deviations = process.predict(others)
    assert means == pytest.approx(truth(others), abs=0.03)
    assert process.predict(rows)[1].max() < 0.01 < process.predict(np.array([[3.0, 0, 0]]))[1][0]
    assert deviations.max() < 0.1
