import random

import numpy as np
import pytest

from comparisons import GA
from comparisons.baselines.annealing import fit_temperature
from comparisons.baselines.genetic import roulette
from cro_core import CROWarning, solve
from tests.support import Recorded, bits, bowl


def shares(costs):
    return np.bincount(roulette(costs, 20_000, random.Random(1))) / 20_000


def test_the_wheel_gives_one_over_cost():
    assert shares([1.0, 2.0, 4.0]) == pytest.approx([4 / 7, 2 / 7, 1 / 7], abs=0.015)


@pytest.mark.parametrize("costs", [[-9.0, -5.0, -1.0], [-1.0, 0.0, 1.0], [0.0, 1.0, 2.0]])
def test_the_wheel_favours_low_cost_of_any_sign(costs):
    assert (np.diff(shares(costs)) < -0.03).all()


def test_the_ga_starts_as_the_published_cro_does():
    problems = bits(), bits()
    for problem, name in zip(problems, ["ga", "cro-paper"], strict=True):
        solve(problem, name, evaluations=100)
    assert np.array_equal(problems[0].seen, problems[1].seen)


def test_without_mutation_children_are_one_point_crossings():
    problem = bits(30)
    solve(problem, GA(pop_size=10, mutation_rate=0), evaluations=20)
    parents, children = problem.batches
    crossings = {(*a[:cut], *b[cut:]) for a in parents for b in parents for cut in range(1, 30)}
    assert set(map(tuple, children)) <= crossings
    assert not set(map(tuple, children)) <= set(map(tuple, parents))


def test_the_temperature_gives_the_wanted_acceptance():
    steps = np.random.default_rng(0).lognormal(0, 4, 500)
    assert np.exp(-steps / fit_temperature(list(steps), 0.05)).mean() == pytest.approx(
        0.05, rel=0.01
    )
    assert solve(Recorded(bowl), "annealing", evaluations=3000).f < 1e-8


def test_exhaustive_tries_each_solution_once_or_says_that_it_did_not():
    problem = Recorded(bowl, 3, -2, 3, vtype=int)
    found = solve(problem, "exhaustive")
    assert (found.proven, found.f, found.evaluations, len(np.unique(problem.seen, axis=0))) == (
        True,
        0,
        216,
        216,
    )
    with pytest.warns(CROWarning, match="not proven"):
        assert not solve(problem, "exhaustive", evaluations=215).proven
