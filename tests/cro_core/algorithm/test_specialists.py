"""The container of unlike molecules, as users meet it."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pymoo.optimize import minimize
from scipy.optimize import rosen

from cro_core import CRO, Choice, Integer, Real, get_problem, solve
from tests.support import Recorded, bits, bowl


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()


@pytest.mark.parametrize(("centre", "width"), [(0, 10), (1e4, 0.01), (-3e6, 1e7)])
def test_it_leans_on_no_place_or_scale(centre, width):
    bounds = [(centre - 0.2 * width, centre + 0.8 * width)] * 5
    found = solve(lambda x: 7 + rosen((x - centre) / width * 10), bounds=bounds, evaluations=1500)
    assert found.f < 7 + 1e-5


def test_separate_variables_are_solved_one_by_one():
    found = solve(lambda x: rastrigin(x - 1.7), bounds=[(-4, 6)] * 10, evaluations=3000)
    assert found.f < 1e-8


@pytest.mark.parametrize("name", ["g3", "g5", "g7", "g10", "g13"])
def test_curved_constraints_and_equalities(name):
    best = get_problem(name).pareto_front().min()
    found = solve(name, target=best + 1e-3 * abs(best))
    assert (found.feasible, found.message) == (True, "The target was reached.")


def test_a_short_run_on_a_mixed_space_finds_the_right_branch():
    space = {"rate": Real(1e-6, 1, log=True), "depth": Integer(1, 30), "kind": Choice(list("abcd"))}

    def loss(p):
        aim, floor = {"a": (-5, 1), "b": (-1, 0.6), "c": (-3, 0), "d": (-4, 0.3)}[p["kind"]]
        return round(floor + (np.log10(p["rate"]) - aim) ** 2 + abs(p["depth"] - 21) / 10, 2)

    assert [solve(loss, space=space, evaluations=100, seed=seed).f for seed in (1, 2)] == [0, 0]


def test_every_reaction_has_a_part_and_the_energy_adds_up():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    found = solve(lambda x: rastrigin(x @ axes - 1), bounds=[(-5, 5)] * 3, evaluations=5000)
    table, timeline = found.statistics.reaction_table(), found.statistics.timeline()
    assert (table["accepted"] > 0).all()
    assert table["evaluations"].sum() == 5000 - 4  # The first four molecules.
    total = timeline.eval("potential + kinetic + buffer - supplied")
    assert total.to_numpy() == pytest.approx(total[0])
    assert timeline[["potential", "kinetic", "buffer"]].min().min() >= 0


@pytest.mark.parametrize("left_out", ["decomposition", "collision", "synthesis", "on-wall"])
def test_a_reaction_that_is_left_out_never_happens(left_out):
    found = solve("rastrigin:n_var=2", CRO(without=left_out), evaluations=2000)
    assert (found.statistics.reactions[left_out].tried, found.evaluations) == (0, 2000)


@pytest.mark.parametrize("problem", [Recorded(bowl), bits(30)], ids=["real", "bits"])
@pytest.mark.parametrize("size", [1, 3, 16])
def test_a_batch_size_is_kept_and_nothing_is_paid_for_twice(problem, size):
    problem = minimize(
        copy.deepcopy(problem), CRO(batch_size=size), ("n_eval", 480), seed=1
    ).problem
    sizes = [len(batch) for batch in problem.batches[1:-1]]
    assert max(sizes) == size
    assert np.mean(sizes) > 0.9 * size  # A lone walker that splits has no other step to offer.
    assert len(np.unique(problem.seen, axis=0)) == 480


@pytest.mark.parametrize("budget", [300, 1500])
def test_a_pickled_run_goes_on_alike(budget):
    algorithm = CRO().setup(get_problem("g7"), termination=("n_eval", budget), seed=1)
    for _ in range(25):
        algorithm.next()
    twin = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(algorithm.run().pop.get("X"), twin.run().pop.get("X"))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 6), st.booleans())
def test_wild_values_break_no_way_of_stepping(seed, n_var, pop_size, is_constrained):
    rng = np.random.default_rng(seed)
    odd, share = [np.nan, np.inf, -1e308, 1e308, 0.0, 1e-320], rng.random() ** 2

    def spoilt(values):
        return np.where(rng.random(len(values)) < share, rng.choice(odd, len(values)), values)

    def function(x):
        return {"F": spoilt(bowl(x))} | ({"G": spoilt(x[:, 0])} if is_constrained else {})

    problem = Recorded(function, n_var, n_ieq_constr=int(is_constrained))
    algorithm = CRO(pop_size=pop_size, eliminate_duplicates=False)
    minimize(problem, algorithm, ("n_eval", int(rng.choice([60, 450]))), seed=seed)
    assert (np.abs(problem.seen) <= 5).all()


def test_the_tip_of_a_rippled_cone_is_polished():
    assert solve("ackley:n_var=10,shift=1", evaluations=8000).f < 1e-9


@pytest.mark.parametrize(("high", "without"), [(None, ()), (100, "decomposition")])
def test_a_specialist_with_nothing_new_does_not_hold_up_a_batch(high, without):
    algorithm, bounds = CRO(batch_size=8, without=without), [Integer(0, high)] * (1 + bool(high))
    found = solve(lambda x: ((x - 3.0) ** 2).sum(), algorithm, bounds=bounds, evaluations=2000)
    assert (found.evaluations, found.f) == (2000, 0)


def test_a_range_may_be_tiny():
    found = solve(lambda x: -x[0], CRO(pop_size=1), bounds=[(0, 1e-320)], evaluations=500)
    assert found.x[0] > 9e-321
