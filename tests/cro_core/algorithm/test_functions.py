"""A plain function is a problem, and its results are in its own terms."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pymoo.optimize import minimize
from scipy import optimize

from comparisons import compare, load_comparison, tune
from cro_core import CRO, Choice, FunctionProblem, InputError, Integer, Real, scipy_method, solve

BOX = [(-5, 5)] * 3
SPACE = {"rate": Real(1e-9, 1, log=True), "depth": Integer(1, 40), "kind": Choice(["a", "b"])}
EVERY = [
    "cro",
    "cro-paper",
    "ga",
    "annealing",
    "random",
    "pymoo-ga",
    "cma-es",
    "de",
    "dual-annealing",
]


def bowl(x):
    return float(((x - 1) ** 2).sum())


def score(p):
    return 10 - (math.log10(p["rate"]) + 6) ** 2 - abs(p["depth"] - 7) / 4 - (p["kind"] == "a")


def watched(function):
    def watch(x):
        watch.seen.append(x.copy())
        return function(x)

    watch.seen = []
    return watch


def test_a_named_space_is_maximised_on_its_log_scale():
    found = solve(score, space=SPACE, maximize=True, evaluations=400)
    assert found.x == {"rate": pytest.approx(1e-6, rel=0.3), "depth": 7, "kind": "b"}
    assert found.f == score(found.x) == found.history["f"].max() == found.curve[-1][1]
    assert list(found.history) == ["rate", "depth", "kind", "f", "feasible", "seconds", "error"]
    assert list(map(type, found.x.values())) == [float, int, str]


@pytest.mark.parametrize("name", EVERY)
def test_every_algorithm_keeps_to_the_space_the_budget_and_the_seed(name):
    before = np.random.get_state()[1].tolist()
    runs = [watched(score) for _ in range(2)]
    for own in runs:
        found = solve(own, name, space=SPACE, maximize=True, evaluations=157, seed=4)
    assert (len(own.seen), own.seen) == (157, runs[0].seen)
    assert found.f == max(map(score, own.seen)) == score(found.x)
    assert all(1e-9 <= p["rate"] <= 1 and p["depth"] in range(1, 41) for p in own.seen)
    assert np.random.get_state()[1].tolist() == before


def test_random_points_of_a_log_scale_fill_its_decades_alike():
    space = {"a": Real(1e-6, 1, log=True), "n": Integer(1, 10**6, log=True)}
    table = solve(lambda p: 0, "random", space=space, evaluations=2000).history
    assert np.log10(table[["a", "n"]].median()).tolist() == pytest.approx([-3, 2.85], abs=0.25)


def test_bounds_may_list_variables_of_any_kind():
    bounds = [Real(1e-3, 1e3, log=True), Integer(-3, 3), (0, 2)]
    found = solve(bowl, bounds=bounds, start=[[5, 0, 0]], evaluations=1500)
    assert found.x.tolist() == pytest.approx([1, 1, 1], abs=0.01)
    assert found.history.iloc[0, :3].tolist() == [5, 0, 0]


@pytest.mark.parametrize(
    "rule",
    [
        lambda x: x.sum(),
        [lambda x: np.array([x.sum(), x[0] - 4]), lambda x: -9.0],
        {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (0,)},
        {"type": "eq", "fun": lambda x: x.sum()},
        optimize.LinearConstraint([[1, 1, 1]], -np.inf, 0),
        optimize.NonlinearConstraint(np.sum, -1, 0),
    ],
)
def test_constraints_in_each_form(rule):
    found = solve(bowl, bounds=BOX, constraints=rule, evaluations=3000)
    assert found.feasible
    assert found.f == pytest.approx(3, abs=0.05)  # At the origin, the plane's nearest point.


def test_a_function_may_change_its_argument():
    def careless(p):
        value = sum(p["layers"]) + p.pop("x")
        p["layers"].append(-100)
        return value

    space = {"layers": Choice([[3, 4], [1, 2], [5]]), "x": Integer(0, 3)}
    found = solve(careless, space=space, evaluations=50)
    assert (found.x, found.f) == ({"layers": [1, 2], "x": 0}, 3)


class Model:
    def __init__(self, cost):
        self.cost = cost


@pytest.mark.parametrize("name", ["cro", "cro-paper", "ga", "annealing", "exhaustive"])
@pytest.mark.parametrize(
    "options",
    [
        [np.array([1, 2]), np.array([3, 4]), np.array([5, 6, 7])],
        [1, True, 1.0],
        [Model(1), Model(2), {"a": np.ones(2)}],
        [None, math.nan, (1, 2)],
    ],
)
def test_options_may_be_any_objects(name, options):
    def cost(p):
        return p["n"] + (repr(p["choice"]) != repr(options[2]))

    space = {"choice": Choice(options), "n": Integer(0, 2)}
    assert solve(cost, name, space=space, evaluations=300).f == 0


@settings(max_examples=25)
@given(st.lists(st.integers(1, 6), min_size=1, max_size=3), st.integers(0, 99), st.booleans())
def test_a_small_space_is_tried_once_and_the_run_says_so(sizes, seed, is_log):
    space = {f"v{k}": Integer(1, size, log=is_log) for k, size in enumerate(sizes)}
    table = np.random.default_rng(seed).random(sizes)
    function = watched(lambda p: table[tuple(value - 1 for value in p.values())])
    found = solve(function, space=space, evaluations=table.size + 50 * (seed % 2), seed=seed)
    every = itertools.product(*(range(1, size + 1) for size in sizes))
    assert sorted(tuple(p.values()) for p in function.seen) == list(every)
    assert (found.f, found.proven, found.evaluations) == (table.min(), True, table.size)
    assert "exhausted" in found.message


def test_a_target_stops_the_run_within_a_batch():
    found = solve(lambda x: -bowl(x), bounds=BOX, maximize=True, target=-0.01, evaluations=3000)
    assert 0 <= found.evaluations - 1 - (found.history["f"] >= -0.01).argmax() < 4
    assert "target" in found.message


def test_it_serves_pymoo_too():
    problem = FunctionProblem(score, space=SPACE, maximize=True)
    result = minimize(problem, CRO(), ("n_eval", 100), seed=1)
    assert result.F[0] == -score(result.X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(bowl), "either bounds"),
        (lambda: solve(bowl, BOX), "Write bounds="),
        (lambda: solve(bowl, bounds=(-5, 5)), "pair for each variable"),
        (lambda: solve(bowl, bounds=[(5, -5)]), r"bounds\[0\] needs its lower bound first"),
        (lambda: solve(bowl, space={"a": ["x", "y"]}), r"space\['a'\] must be .* Choice"),
        (lambda: solve(lambda x: x, bounds=BOX), "must return one number"),
        (lambda: solve(lambda x: None, bounds=BOX, on_error="infeasible"), "got None"),
        (lambda: solve(bowl, bounds=BOX, constraints=lambda x: x[0] < 1), "at most 0"),
        (lambda: solve("sphere", bounds=BOX), "bounds is for plain functions"),
        (lambda: solve(bowl, "de", bounds=[(0, None)]), "finite bounds"),
        (lambda: solve(bowl, "pymoo-ga", bounds=[(0, None)]), "bounds on every variable"),
        (lambda: solve(bowl, "pymoo-ga", bounds=[(0, None), Integer(0, 3)]), "bounds on every"),
        (lambda: solve(bowl, bounds=[(0, 1), Integer(0, 3)], start=[[1, 1, 9]]), "needs 2 values"),
        (lambda: solve(bowl, bounds=[Integer(2**60, 2**60 + 9)]), "Shift or scale"),
        (lambda: solve("tsp", "cma-es"), "permutation"),
        (lambda: solve("sphere", evaluations=5).history, "out="),
        (lambda: compare(bowl, bound=BOX), "Did you mean 'bounds'"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0.2, 0.8), "no whole number"),
        (lambda: Choice("ab"), "list of options"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_comparison_keeps_the_sign(tmp_path):
    options = {"space": SPACE, "maximize": True, "seeds": 6, "evaluations": 150, "workers": 1}
    found = compare(score, ["cro", "random"], out=tmp_path, **options)
    assert found.runs["best"].tolist() == [score(x) for x in found.runs["x"]]
    assert (found.tests["verdict"][0], found.ranks["algorithm"][0]) == ("better", "cro")
    assert found.tests["difference"][0] == pytest.approx(-found.summary["mean"].diff()[1])
    assert "higher is better" in load_comparison(tmp_path).to_markdown()
    tuned = tune(score, "cro", grid={"pop_size": [140, 2]}, **options)
    assert tuned.settings == {"pop_size": 2}


def test_scipy_takes_it_as_a_method():
    def run(**options):
        return optimize.minimize(
            lambda x, shift: bowl(x - shift), [3, 3], args=(1,), method=scipy_method, **options
        )

    found = run(options={"maxfev": 2000, "seed": 3})
    assert (found.x.tolist(), found.nfev, found.success) == (
        pytest.approx([2, 2], abs=1e-3),
        2000,
        True,
    )
    rule = {"type": "ineq", "fun": lambda x: 1 - x[0]}
    found = run(bounds=optimize.Bounds(0, 5), constraints=rule, options={"maxiter": 20})
    assert found.fun == pytest.approx(1, abs=1e-2)

    def enough(intermediate_result):
        if intermediate_result.fun < 0.1:
            raise StopIteration

    assert run(callback=enough).nfev < 1000


def test_the_shell_finds_a_function_and_its_neighbours(tmp_path, cro, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    (tmp_path / "shell_helper.py").write_text("CENTRE = 2")
    code = "from shell_helper import CENTRE\ndef objective(x):\n    print('hi')\n"
    (file := tmp_path / "my model.py").write_text(code + "    return 5 - sum(abs(x - CENTRE))\n")
    run = functools.partial(cro, "solve", f"{file}:objective", "--evaluations", 600, "--json")
    found = run("--bounds=-5:5:2", "--bounds", "0:1", "--maximize").json
    assert (found["x"], found["f"]) == (
        pytest.approx([2, 2, 1], abs=0.01),
        pytest.approx(4, abs=0.02),
    )
    assert "has no bounds" in run().err
    assert "Did you mean 'objective'" in cro("solve", f"{file}:objectiv").err
    file.write_text(file.read_text() + "bounds, maximize = [(0, 4)], True\n")
    assert run("--workers", 2).json["f"] == pytest.approx(5, abs=1e-3)
    words = ["--seeds", 2, "--evaluations", 30, "--workers", 1, "--json"]
    assert cro("compare", f"{file}:objective", *words).json["summary"][0]["mean"] > 4
