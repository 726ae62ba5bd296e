"""The default CRO on every kind of variable, objective and operator."""

import itertools

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

from cro_core import CRO, CROWarning, get_problem, pymoo_operators, solve
from cro_core.operators.gaussian import Gaussian
from tests.support import Recorded, bits, bowl

EVERY = ["cro", "cro-paper", "cro-2010", "ga", "annealing", "random", "pymoo-ga"]


def best(problem, budget=3000, **options):
    return minimize(problem, CRO(**options), ("n_eval", budget), seed=1)


class Mixed(ElementwiseProblem):
    def __init__(self):
        choice = Choice(options=["a", None, 3.5])
        super().__init__(
            vars={
                "r": Real(bounds=(0, 5)),
                "i": Integer(bounds=(-4, 9)),
                "b": Binary(),
                "c": choice,
            }
        )

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x["r"] - 2) ** 2 + abs(x["i"] - 7) + (not x["b"]) + (x["c"] is not None)


def displacement(x):
    assert (np.sort(x) == np.arange(x.shape[1])).all()
    return np.abs(x - np.arange(x.shape[1])[::-1]).sum(axis=1)


def ordering(n_var=9):
    problem = Recorded(displacement, n_var, 0, n_var - 1, vtype=int)
    problem.cro_variables = "permutation"
    return problem


def test_finds_known_optima_of_each_kind():
    assert best(bits(60)).F[0] == 40
    assert best(Recorded(bowl)).F[0] < 1e-10
    assert best(Recorded(bowl, 8, -50, 50, vtype=int)).X.tolist() == [1] * 8
    assert best(Recorded(bowl, 3, None, None)).F[0] < 1e-8
    assert best(ordering()).F[0] == 0
    assert {"r": pytest.approx(2, abs=1e-4), "i": 7, "b": True, "c": None} == best(Mixed()).X


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_learns_how_real_variables_depend_on_each_other(seed):
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0]
    valley = Recorded(lambda x: ((x - 1) @ rotation) ** 2 @ np.logspace(0, 5, 5))
    assert best(valley, 8000).F[0] < 1e-4


def test_a_slope_with_no_bounds_is_followed_without_overflow():
    assert -np.inf < best(Recorded(lambda x: x.sum(axis=1), 3, None, None), 8000).F[0] < -1e20


@pytest.mark.parametrize("accepted", [0.0, 0.2, 1.0])
def test_joint_steps_stay_finite_whatever_is_accepted(accepted):
    rng, gaussian = np.random.default_rng(0), Gaussian(2)
    for _ in range(20_000):
        step = gaussian.draw(rng)
        if rng.random() < accepted:
            gaussian.learn(step * [1, 0])  # The second variable is held at a bound.
    assert 0 < np.abs(gaussian.draw(rng)).max() < 100


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("n_var", [1, 2, 6])
def test_every_algorithm_keeps_to_each_kind(name, n_var):
    whole = Recorded(bowl, n_var, -3, 40, vtype=int)
    problems = [bits(n_var), Recorded(bowl, n_var), whole, Mixed()]
    if name == "pymoo-ga" and n_var < 3:
        problems = problems[1:]  # pymoo's two-point crossover needs three variables.
    for problem in problems + [ordering(n_var)] * (name != "pymoo-ga" or n_var > 2):
        assert np.isfinite(solve(problem, name, evaluations=250).f)
    assert (whole.seen % 1 == 0).all()
    assert -3 <= whole.seen.min() <= whole.seen.max() <= 40


def test_recognises_pymoos_travelling_salesman():
    problem = create_random_tsp_problem(7, seed=1)
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, 7))])
    assert best(problem).F[0] == pytest.approx(problem.evaluate(tours).min())


def test_warns_when_integers_might_be_an_ordering():
    with pytest.warns(CROWarning, match="permutation"):
        best(Recorded(bowl, 5, 0, 4, vtype=int), 20)


@pytest.mark.parametrize(("name", "optimum"), [("g1", -15), ("g6", -6961.8139), ("g11", 0.75)])
def test_constrained_optima(name, optimum):
    values = [solve(name, evaluations=6000, seed=seed).f for seed in (1, 2, 3)]
    assert np.median(values) == pytest.approx(optimum, rel=2e-3)


@pytest.mark.parametrize("name", ["cro", "annealing"])
def test_the_units_of_a_constraint_change_nothing(name):
    def visited(unit):
        def function(x):
            limits = [(x[:, 0] + x[:, 1] + 6) * unit, 4 - x[:, 2] * x[:, 3]]
            return {"F": bowl(x), "G": np.column_stack(limits)}

        problem = Recorded(function, n_ieq_constr=2)
        assert solve(problem, name, evaluations=600).feasible
        return problem.seen

    assert np.array_equal(visited(1), visited(2**30))


def test_constraints_that_are_undefined_at_first_do_no_harm():
    def function(x):
        late = np.nan if len(problem.batches) < 2 else 2 - x[:, 0]
        return {"F": bowl(x), "G": np.column_stack([late + 0 * x[:, 0], 0 * x[:, 0]])}

    problem = Recorded(function, n_ieq_constr=2)
    assert best(problem).F[0] == pytest.approx(1, abs=1e-3)


def test_an_impossible_problem_has_no_answer():
    def impossible(x):
        return {"F": bowl(x), "G": 1 + x[:, 0] ** 2}

    assert best(Recorded(impossible, n_ieq_constr=1), 300).X is None
    assert not solve(Recorded(impossible, n_ieq_constr=1), evaluations=300).feasible


@pytest.mark.parametrize("name", EVERY[:-1])
@pytest.mark.parametrize("value", [0.0, -3.0, np.inf, -np.inf, np.nan, 1e308])
def test_constant_objectives(name, value):
    found = solve(Recorded(lambda x: np.full(len(x), value)), name, evaluations=250)
    assert found.evaluations == 250
    assert np.array_equal(found.f, value, equal_nan=True)


@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_finds_its_way_out_of_undefined_regions(hole):
    def function(x):
        return np.where((x[:, :3] > 0).all(axis=1), bowl(x) - 9, hole)

    assert best(Recorded(function)).F[0] == pytest.approx(-9)


def visited(name, factor, shift, seed):
    problem, seen = get_problem(name), []

    def transform(x, out):
        seen.append(x.copy())
        out["F"] = out["F"] * factor + shift

    problem.callback = transform
    minimize(problem, CRO(), ("n_eval", 1200), seed=seed)
    return np.concatenate(seen)


@pytest.mark.parametrize("name", ["qap:size=12", "knapsack:items=40"])
@pytest.mark.parametrize(("factor", "shift"), [(1000, 0), (0.003, -17), (1, 1e4)])
@pytest.mark.parametrize("seed", [1, 2])
def test_shifting_or_scaling_the_objective_changes_nothing(name, factor, shift, seed):
    assert np.array_equal(visited(name, 1, 0, seed), visited(name, factor, shift, seed))


@pytest.mark.parametrize("name", ["rastrigin:n_var=5", "g7", "zdt1:n_var=5"])
@pytest.mark.parametrize("factor", [2.0**40, 2.0**-30])
def test_with_real_variables_it_changes_only_the_rounding(name, factor):
    """A slope feels the last digits of a value, and these factors leave them as they are."""
    assert np.array_equal(visited(name, 1, 0, 1), visited(name, factor, 0, 1))


@pytest.mark.parametrize("option", ["start", "sampling"])
def test_starts_from_known_solutions(option):
    assert best(Recorded(bowl), 20, **{option: [[0] * 5, [1] * 5]}).F[0] == 0


def test_a_plain_callable_may_work_in_place_and_keeps_its_rule():
    def trade(x, rng):
        on, off = rng.choice(np.flatnonzero(x)), rng.choice(np.flatnonzero(~x))
        x[on], x[off] = False, True
        return x

    problem = bits(20, lambda x: x @ np.arange(20.0))
    result = best(problem, sampling=lambda rng: rng.permutation(20) < 5, mutation=trade)
    assert (problem.seen.sum(axis=1) == 5).all()
    assert result.F[0] == 10


def test_pymoos_operators_fit():
    class FirstIsZero(Repair):
        def _do(self, problem, x, **kwargs):
            x[:, 0] = 0
            return x

    problem = Recorded(bowl)
    result = best(problem, sampling=LHS(), mutation=PM(), crossover=SBX(), repair=FirstIsZero())
    assert (problem.seen[:, 0] == 0).all()
    assert result.F[0] == pytest.approx(1, abs=0.05)
    operators = {"mutation": InversionMutation(), "crossover": OrderCrossover()}
    unmarked = Recorded(displacement, 6, 0, 5, vtype=int)
    assert best(unmarked, 1500, sampling=PermutationRandomSampling(), **operators).F[0] == 0


def test_moves_serve_pymoos_algorithms():
    problem = get_problem("zdt1", n_var=4)
    result = minimize(problem, NSGA2(20, **pymoo_operators(problem)), ("n_gen", 60), seed=1)
    assert np.median(result.F[:, 1] - (1 - np.sqrt(result.F[:, 0]))) < 0.05


@pytest.mark.parametrize("left_out", ["", "on-wall", "decomposition", "collision", "synthesis"])
def test_every_reaction_happens_unless_left_out(left_out):
    found = solve("qap:size=10", CRO(without=left_out or ()), evaluations=30_000)
    idle = {name for name, counts in found.statistics.reactions.items() if not counts.accepted}
    # Without the wall, the buffer stays empty and nothing is ever stuck.
    assert (
        idle - {"decomposition"} == {"on-wall"}
        if left_out == "on-wall"
        else idle == {left_out} - {""}
    )
    assert len(found.statistics.plot().axes) == 3


def test_pymoos_real_operators_leave_integers_whole():
    problem = Recorded(bowl, 3, -9, 9, vtype=int)
    best(problem, 200, mutation=PM(), crossover=SBX())
    assert problem.seen.dtype.kind == "i"
