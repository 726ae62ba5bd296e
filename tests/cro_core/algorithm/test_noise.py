"""Noisy values are noticed, and once declared they give an honest estimate."""

import numpy as np
import pytest
from pymoo.optimize import minimize

from comparisons import compare
from cro_core import CRO, Choice, CROWarning, InputError, Integer, Real, solve
from tests.support import Recorded, bowl

BOX = [(-5, 5)] * 4


def true(x):
    return float(((np.asarray(x) - 1) ** 2).sum())


def noisy(function, seed=0, size=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: function(x) + size * rng.normal()


@pytest.mark.parametrize("bounds", [BOX, [Integer(-20, 20)] * 4])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_is_noticed_within_the_budget(bounds, seed):
    with pytest.warns(CROWarning, match="noisy=True"):
        found = solve(noisy(true, seed), bounds=bounds, evaluations=500, seed=seed)
    assert len(found.history) == 500


def test_any_algorithm_that_repeats_a_solution_notices():
    with pytest.warns(CROWarning, match="noisy=True"):
        solve(noisy(true), "ga", bounds=BOX, evaluations=500)


@pytest.mark.parametrize("name", ["cro", "annealing"])
def test_the_estimate_is_unbiased_and_its_error_true(name):
    runs = [
        solve(noisy(true, seed), name, bounds=BOX, noisy=True, evaluations=500, seed=seed)
        for seed in range(30)
    ]
    scores = np.array([(run.f - true(run.x)) / run.error for run in runs])
    assert abs(scores.mean()) < 0.6
    assert 0.6 < scores.std() < 1.5
    assert {len(run.history) for run in runs} == {500}


def test_the_answer_lies_far_below_the_noise():
    answers = [
        true(solve(noisy(true, seed), bounds=BOX, noisy=True, evaluations=3000, seed=seed).x)
        for seed in range(5)
    ]
    assert np.median(answers) < 0.05


def test_mixed_variables_constraints_and_the_sign():
    space = {"a": Real(1e-3, 1e3, log=True), "n": Integer(0, 9), "c": Choice(["x", "y", "z"])}
    value = noisy(
        lambda p: -(np.log(p["a"]) ** 2) - abs(p["n"] - 4) - 2 * (p["c"] != "y"), size=0.5
    )
    options = {"constraints": lambda p: 2 - p["a"], "maximize": True, "evaluations": 2000}
    found = solve(value, space=space, noisy=True, **options)
    assert (found.x["n"], found.x["c"], found.feasible) == (4, "y", True)
    assert 2 <= found.x["a"] < 2.6
    assert found.f == pytest.approx(-(np.log(found.x["a"]) ** 2), abs=4 * found.error)


@pytest.mark.parametrize("budget", [1, 2, 3, 11, 40])
@pytest.mark.parametrize("vtype", [float, int])
def test_minimize_spends_any_budget_exactly(budget, vtype):
    problem = Recorded(
        lambda x: bowl(x) + np.random.default_rng(len(x)).normal(size=len(x)), vtype=vtype
    )
    result = minimize(problem, CRO(noisy=True), ("n_eval", budget), seed=1)
    assert len(problem.values) == budget
    assert (problem.seen == result.X).all(axis=1).any()


def test_it_needs_a_budget_or_a_time():
    with pytest.raises(InputError, match="budget"):
        minimize(Recorded(bowl), CRO(noisy=True))
    assert solve(noisy(true), bounds=BOX, noisy=True, time_limit=0.3).evaluations > 0


def test_a_comparison_warns_or_measures_afresh():
    options = {"bounds": BOX, "seeds": 4, "evaluations": 1000, "workers": 1}

    def function(x):
        return true(x) + np.random.normal()

    with pytest.warns(CROWarning, match="noisy"):
        assert compare(function, "cro", **options).summary["median"][0] < -1
    assert compare(function, ["cro", "de"], noisy=True, **options).summary["minimum"].min() > -0.6
