"""Awkward bounds, values and uses, which have tripped optimisers before."""

import math
import multiprocessing
import sys
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.core.crossover import Crossover
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.core.termination import TerminateIfAny
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.termination import get_termination

from comparisons import compare
from cro_core import CRO, CROWarning, InputError, Integer, Real, get_algorithm, solve
from tests.support import Recorded, bowl

each_search = pytest.mark.parametrize("name", ["cro", "cro-paper", "ga", "annealing", "random"])
LARGEST = sys.float_info.max


def distance(x):
    return np.abs(x - 1.0).sum(axis=1)


@pytest.mark.parametrize("size", [1e12, 1e200, LARGEST])
@pytest.mark.parametrize(("low", "vtype"), [(-1, float), (0, float), (-1, int), (0, int)])
def test_vast_bounds(size, low, vtype):
    problem = Recorded(distance, 3, low * size, size, vtype=vtype)
    assert solve(problem, evaluations=2500).f < 1e-3
    assert (np.abs(problem.seen) <= size).all()
    assert problem.seen.min() >= low * size


@each_search
def test_vast_bounds_never_overflow(name):
    space = {"x": Real(-LARGEST, LARGEST), "n": Integer(-(2**63), 2**63 - 1), "y": Real(0, None)}
    found = solve(lambda p: abs(p["x"]) + abs(p["n"]), name, space=space, evaluations=300)
    assert np.isfinite(found.history[["x", "n", "y", "f"]].to_numpy(float)).all()


@pytest.mark.parametrize("seed", range(5))
def test_an_optimum_next_to_a_bound(seed):
    options = {"evaluations": 1500, "seed": seed}
    assert solve(Recorded(bowl, 3, 0, 10_000, vtype=int), **options).f == 0
    assert solve(Recorded(bowl, 3, -1e6, 1.001), **options).f < 1e-6
    space = dict.fromkeys("ab", Integer(0, 10**6)) | {"c": Real(0.99, 1e4)}
    assert solve(lambda p: sum(abs(v - 1) for v in p.values()), space=space, **options).f < 1e-3


@each_search
@pytest.mark.parametrize("vtype", [bool, int, float])
@pytest.mark.parametrize("high", [[0, 1, 1, 1], [0, 1, 0, 0]])
def test_equal_bounds_fix_a_variable(name, vtype, high):
    low = np.array([0, 1, 0, 0])
    problem = Recorded(lambda x: x @ [-1.0, 1, -1, -1], 4, low, np.array(high), vtype=vtype)
    solve(problem, name, evaluations=150)
    assert ((low <= problem.seen) & (problem.seen <= high)).all()
    assert len(problem.seen) == 150


class Lists(Sampling):
    def _do(self, problem, count, random_state=None, **options):
        cells = [random_state.integers(0, 9, 2 + k % 2).tolist() for k in range(count)]
        return np.fromiter(cells, object)[:, None]


def edit(x, rng):
    x[0][rng.integers(len(x[0]))] = int(rng.integers(9))
    return x


class Edit(Mutation):
    def _do(self, problem, rows, random_state=None, **options):
        for x in rows:
            edit(x, random_state)
        return rows


class OfLists(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = sum(abs(value - 4) for value in x[0])


@pytest.mark.parametrize("make", [CRO, CRO.paper])
@pytest.mark.parametrize("mutation", [Edit(), edit])
def test_operators_may_change_objects_in_place(make, mutation):
    algorithm, problem = make(sampling=Lists(), mutation=mutation), OfLists(n_var=1)
    result = minimize(problem, algorithm, ("n_eval", 600), seed=1)
    found = solve(problem, algorithm, evaluations=600)
    assert result.F[0] == found.f == sum(abs(value - 4) for value in result.X[0]) == 0
    assert found.x[0] == result.X[0]


def test_objects_need_their_own_mutation():
    with pytest.raises(InputError, match="mutation of your own"):
        minimize(OfLists(n_var=1), CRO(sampling=Lists()), ("n_eval", 50))


@each_search
def test_a_second_setup_after_a_run_is_refused(name):
    algorithm = get_algorithm(name).setup(Recorded(bowl), termination=("n_eval", 9))
    algorithm.setup(problem := Recorded(bowl, 2), termination=("n_eval", 20)).run()
    assert problem.seen.shape == (20, 2)
    with pytest.raises(InputError, match="already run"):
        algorithm.setup(Recorded(bowl))


@each_search
@pytest.mark.parametrize("first", [("n_gen", 3), ("n_eval", 200), ("time", 0.01)])
def test_a_run_goes_on_under_a_new_limit(name, first):
    algorithm = minimize(problem := Recorded(bowl), get_algorithm(name), first, seed=1).algorithm
    budget = len(problem.values) + 333
    algorithm.termination = get_termination("n_eval", budget)
    algorithm.run()
    assert len(problem.values) == algorithm.evaluator.n_eval == budget
    algorithm.termination.n_max_evals += 7
    assert len(algorithm.run().problem.values) == budget + 7


def test_a_limit_can_be_lowered_in_a_callback():
    def lower(algorithm):
        algorithm.termination.n_max_evals = 133

    problem = Recorded(bowl)
    minimize(problem, CRO(), ("n_eval", 5000), seed=1, callback=lower)
    assert len(problem.values) == 133


@pytest.mark.parametrize(
    "told", [lambda f: f, lambda f: f[:, None], lambda f: f[:, None, None], np.ndarray.tolist]
)
def test_tell_takes_values_of_any_shape_and_order(told):
    algorithm = CRO().setup(Recorded(None), termination=("n_eval", 60), seed=1)
    while algorithm.has_next():
        batch = algorithm.ask()
        batch.set("F", told(bowl(batch.get("X"))))
        algorithm.tell(infills=list(batch)[::-1])
    assert algorithm.result().F.tolist() == [solve(Recorded(bowl), evaluations=60).f]


def test_tell_names_what_is_wrong():
    algorithm = CRO().setup(Recorded(None, n_ieq_constr=1), termination=("n_eval", 60))
    batch = algorithm.ask()
    batch.set("F", np.zeros((len(batch), 3)))
    with pytest.raises(InputError, match="and the constraints"):
        algorithm.tell(infills=batch)
    with pytest.raises(InputError, match="F must hold 1"):
        algorithm.tell(infills=batch.set("G", np.zeros(len(batch))))


@each_search
def test_no_feasible_result_is_said(name):
    problem = Recorded(lambda x: {"F": bowl(x), "G": 1 + x[:, 0] ** 2}, n_ieq_constr=1)
    result = minimize(problem, get_algorithm(name), ("n_eval", 50), seed=1)
    assert (result.X, result.success) == (None, False)
    assert "No feasible" in result.message
    assert "No feasible" in solve(problem, name, evaluations=50).message


@pytest.mark.parametrize("name", ["cro", "annealing"])
def test_pymoos_target_stops_the_run_within_a_batch(name):
    stop = TerminateIfAny(get_termination("fmin", 1.0), get_termination("n_eval", 3000))
    problem = minimize(Recorded(bowl), get_algorithm(name), stop, seed=1).problem
    assert min(problem.values[: -len(problem.batches[-1])]) > 1 >= min(problem.values)


@pytest.mark.parametrize("make", [CRO, CRO.paper])
def test_a_latin_hypercube_is_one(make):
    problem = Recorded(bowl, 3, 0, 10)
    minimize(problem, make(pop_size=10, sampling=LHS()), ("n_eval", 10), seed=1)
    assert (np.arange(10) == np.sort(problem.seen.astype(int), axis=0).T).all()


def test_the_published_decomposition_uses_the_sampler():
    problem = Recorded(bowl)
    operators = {"sampling": lambda rng: rng.uniform(2, 3, 5), "mutation": lambda x, rng: x}
    found = solve(problem, CRO.paper(pop_size=5, **operators), evaluations=200)
    assert found.statistics.reactions["decomposition"].tried
    assert ((problem.seen >= 2) & (problem.seen <= 3)).all()


def test_a_crossover_may_have_one_parent():
    calls = []

    class Halve(Crossover):
        def _do(self, problem, parents, **options):
            calls.append(parents.shape)
            return parents / 2

    minimize(Recorded(bowl), CRO(crossover=Halve(1, 1, prob=1.0), pop_size=4), ("n_eval", 200))
    assert set(calls) == {(1, 1, 5)}


def test_solve_keeps_the_algorithms_seed_and_evaluator():
    def curve(algorithm, **seed):
        return solve("sphere", algorithm, evaluations=50, **seed).curve

    assert curve(CRO(seed=7)) == curve(CRO(), seed=7) != curve(CRO(seed=7), seed=1) == curve(CRO())

    class Doubling(Evaluator):
        def eval(self, problem, pop, **options):
            return super().eval(problem, pop, **options).set("F", 2 * pop.get("F"))

    assert curve(CRO(evaluator=Doubling())) == [(n, 2 * value) for n, value in curve(CRO())]


def test_a_function_gets_the_same_values_through_an_evaluator_with_a_callback():
    def history(**options):
        rules = {"constraints": lambda x: 1 - x[0], "on_error": "infeasible", "maximize": True}
        found = solve(
            lambda x: -math.sqrt(x[1]),
            CRO(**options),
            bounds=[(-5, 5)] * 2,
            evaluations=80,
            **rules,
        )
        return found.history.drop(columns="seconds")

    sizes = []
    watched = history(evaluator=Evaluator(callback=lambda pop: sizes.append(len(pop))))
    assert watched.equals(history())
    assert (sum(sizes), watched["error"].any()) == (80, True)


@each_search
def test_callbacks_find_a_whole_generation_in_off(name):
    problem, offspring = Recorded(bowl), []
    options = {"seed": 1, "callback": lambda own: offspring.append(own.off.get("X"))}
    minimize(problem, get_algorithm(name), ("n_eval", 350), **options)
    assert np.array_equal(np.concatenate(offspring), problem.seen)


class Sphere(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x**2).sum()


def with_runner(pool, **options):
    runner = StarmapParallelization(pool.starmap)
    return Sphere(n_var=3, xl=-5, xu=5, elementwise_runner=runner, **options)


@pytest.mark.parametrize("excluded", [None, ["elementwise_runner"]])
def test_a_comparison_runs_a_problem_that_holds_a_runner(excluded):
    with ThreadPool(2) as pool:
        problem = with_runner(pool, exclude_from_serialization=excluded)
        found = compare(problem, "cro", seeds=1, evaluations=50, workers=1)
    assert found.runs["best"][0] == solve(Sphere(n_var=3, xl=-5, xu=5), evaluations=50).f


def test_batches_fit_a_runners_pool():
    sizes = []
    with ThreadPool(5) as pool:
        problem = with_runner(pool, callback=lambda x, _: sizes.append(len(x)))
        minimize(problem, CRO(), ("n_eval", 200), seed=1)
    assert np.median(sizes) == 5


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_pool_of_processes_gets_advice():
    with multiprocessing.Pool(1) as pool, pytest.warns(CROWarning, match="batch_size"):
        CRO().setup(with_runner(pool), termination=("n_eval", 9))
