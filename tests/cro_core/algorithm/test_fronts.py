"""Several objectives, against fronts that are known by formula or by enumeration."""

import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pymoo.optimize import minimize

from cro_core import (
    CRO,
    Choice,
    InputError,
    Integer,
    Real,
    check_problem,
    get_problem,
    load_history,
    solve,
)
from cro_core.chemistry.dominance import Archive, least_useful, levels
from cro_core.chemistry.reactions import Structure
from tests.support import Recorded, bowl

BOX = [(-2, 4)] * 2


def two_bowls(x):
    return (x**2).sum(), ((x - 2) ** 2).sum()


def unbeaten(rows):
    rows = {tuple(row) for row in rows}
    return {a for a in rows if not any(b != a and all(np.less_equal(b, a)) for b in rows)}


@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=1, max_size=30))
def test_levels_and_the_archive_agree_with_comparing_every_pair(rows):
    archive = Archive()
    archive.add(Structure(k, row[0], objectives=row) for k, row in enumerate(rows))
    assert [own.objectives for own in archive.front()] == sorted(unbeaten(rows))
    found = levels(np.array(rows, float), np.zeros(len(rows)))
    assert {row for row, level in zip(rows, found, strict=True) if level == 0} == unbeaten(rows)


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_of_two_near_twins_one_goes_first(n_obj):
    rows = np.vstack([np.eye(n_obj), np.full((2, n_obj), 0.3)])
    rows[-1, :2] += [0.001, -0.001]
    assert least_useful(rows, np.zeros(len(rows)), 1)[0] >= n_obj


def test_minimize_returns_a_front_that_nothing_evaluated_beats(capsys):
    problem, seen = get_problem("zdt1", n_var=8), []
    problem.callback = lambda x, out: seen.append(out["F"])
    result = minimize(problem, CRO(), ("n_eval", 3000), seed=1, verbose=True)
    assert "n_nds" in capsys.readouterr().out
    assert (result.algorithm.evaluator.n_eval, result.X.shape[1]) == (3000, 8)
    assert 80 < len(result.F) <= 100
    assert moocore.igd_plus(result.F, ref=problem.pareto_front()) < 0.01
    every = np.vstack(seen)
    assert {*map(tuple, result.F)} <= {*map(tuple, every[moocore.is_nondominated(every)])}
    timeline = result.algorithm.statistics.timeline()
    total = timeline.eval("potential + kinetic + buffer - supplied")
    assert total.to_numpy() == pytest.approx(total[0])
    assert (result.algorithm.statistics.reaction_table()["accepted"] > 0).all()


@pytest.mark.parametrize(("name", "options"), [("bnh", {}), ("dtlz2", {"n_obj": 5, "n_var": 7})])
def test_constraints_and_many_objectives(name, options):
    problem = get_problem(name, **options)
    result = minimize(problem, CRO(pop_size=30), ("n_eval", 2000), seed=1)
    assert (result.CV == 0).all()
    assert 20 < len(result.F) <= 30
    if name == "bnh":
        assert moocore.igd_plus(result.F, ref=problem.pareto_front()) < 1
    else:
        assert np.median(np.linalg.norm(result.F, axis=1)) < 1.03


def test_a_front_is_reached_behind_a_wall_of_constraints():
    """Heights from 0.05 to 1.5 are infeasible, and the first solutions lie above them."""

    def function(x):
        height = np.abs(x[:, 1:] - 0.3).sum(axis=1)
        values = np.column_stack([x[:, 0] + height, 1 - x[:, 0] + height])
        return {"F": values, "G": np.minimum(height - 0.05, 1.5 - height)}

    problem = Recorded(function, 5, 0, 1, n_obj=2, n_ieq_constr=1)
    assert np.median(minimize(problem, CRO(), ("n_eval", 4000), seed=1).F.sum(axis=1)) < 1.1


@pytest.mark.parametrize("seed", range(3))
def test_an_equality_does_not_strand_the_front_in_a_corner(seed):
    options = {"constraints": {"type": "eq", "fun": lambda x: x[0] - x[1]}, "seed": seed}
    found = solve(two_bowls, bounds=[(-5, 5)] * 3, n_obj=2, evaluations=3000, **options)
    assert found.feasible
    assert (found.f.min(axis=0) < 5).all()  # Each can be 0. In a corner the first is 50.


def test_huge_and_infinite_values_keep_their_places():
    options = {"n_obj": 2, "evaluations": 100}
    assert len(solve(lambda x: (np.exp(400 + x[0]), -x[0]), bounds=[(0, 1)], **options).f) == 100
    found = solve(lambda x: (x[0] or -np.inf, -x[0]), bounds=[Integer(0, 3)], **options)
    assert found.f[:, 0].tolist() == [-np.inf, 1, 2, 3]
    options |= {"constraints": lambda x: x[0], "bounds": BOX}
    assert solve(lambda x: (np.inf if x[0] <= 0 else 1, x[1]), **options).feasible


@pytest.mark.parametrize("kind", ["binary", "integer", "permutation"])
def test_the_whole_front_of_a_discrete_problem(kind):
    weights = np.random.default_rng(3).integers(-9, 10, (11 if kind == "binary" else 7, 2))
    high, every = {
        "binary": (1, itertools.product(range(2), repeat=11)),
        "integer": (2, itertools.product(range(3), repeat=7)),
        "permutation": (6, itertools.permutations(range(7))),
    }[kind]
    problem = Recorded(lambda x: x @ weights * 1.0, len(weights), 0, high, n_obj=2, vtype=int)
    problem.cro_variables = kind
    values = np.array(list(every)) @ weights
    truth = {*map(tuple, values[moocore.is_nondominated(values)])}
    found = {*map(tuple, solve(problem, evaluations=1500).f)}
    assert len(found & truth) >= 0.9 * len(truth)


def test_a_function_has_its_front_in_its_own_terms_and_signs():
    space = {"size": Real(0.1, 10, log=True), "count": Integer(1, 4), "kind": Choice(["a", "b"])}

    def cost_and_output(p):
        return p["size"] * p["count"] * (1 + (p["kind"] == "a")), p["size"] ** 0.5 * p["count"]

    found = solve(cost_and_output, space=space, maximize=[False, True], evaluations=800)
    assert found.f.tolist() == [list(cost_and_output(x)) for x in found.x]
    assert (np.diff(found.f, axis=0) > 0).all()
    assert np.mean([x["kind"] == "b" for x in found.x]) > 0.95
    assert {"f0", "f1"} <= set(found.history)


def test_a_small_space_is_exhausted():
    found = solve(two_bowls, bounds=[Integer(-2, 4)] * 2, n_obj=2)
    assert (found.proven, found.evaluations) == (True, 49)
    assert {*map(tuple, found.f)} == unbeaten(map(two_bowls, np.mgrid[-2:5, -2:5].reshape(2, -1).T))


def test_a_failure_keeps_the_front_and_the_run_goes_on(tmp_path):
    calls, options = [], {"bounds": BOX, "n_obj": 2, "evaluations": 200}

    def function(x):
        calls.append(x)
        return 1 / (len(calls) != 90) and two_bowls(x)

    with pytest.raises(ZeroDivisionError) as caught:
        solve(function, out=tmp_path, **options)
    assert {*map(tuple, caught.value.best.f)} == unbeaten(map(two_bowls, calls[:89]))
    found = solve(function, out=tmp_path, **options)
    assert len(calls) == 201
    assert np.array_equal(found.f, solve(two_bowls, **options).f)
    assert load_history(tmp_path)["f1"].notna().sum() == 200
    with pytest.raises(InputError, match="differs in its"):
        solve(sum, bounds=BOX, out=tmp_path)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 120), st.integers(2, 4), st.sampled_from([None, 1, 5]))
def test_any_budget_and_wild_values(seed, budget, n_obj, pop_size):
    rng = np.random.default_rng(seed)
    odd, share = [np.nan, np.inf, -np.inf, 1e308, 0.0], rng.random() ** 2

    def function(x):
        values = np.column_stack([bowl(x + k) for k in range(n_obj)])
        spoilt = np.where(rng.random(values.shape) < share, rng.choice(odd, values.shape), values)
        return {"F": spoilt, "G": x[:, 0] - 8 * share}

    problem = Recorded(function, 2, n_obj=n_obj, n_ieq_constr=1)
    result = minimize(problem, CRO(pop_size=pop_size), ("n_eval", budget), seed=seed)
    assert len(problem.seen) == budget
    assert result.F is None or (result.G <= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "pass n_obj=2"),
        ({"n_obj": 3}, "must return 3 numbers"),
        ({"n_obj": 2, "maximize": [True]}, "an entry for each objective"),
        ({"n_obj": 2, "noisy": True}, "noisy run minimises one objective"),
        ({"n_obj": 2, "target": 0}, "target minimises one objective"),
        ({"n_obj": 2, "algorithm": "annealing"}, "one objective"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        solve(two_bowls, bounds=BOX, **options)


def test_minimize_refuses_a_target_too():
    with pytest.raises(InputError, match="target minimises one objective"):
        minimize(get_problem("zdt1"), CRO(), ("fmin", 5.0))


def test_the_shell_and_the_check(cro):
    assert "A front of" in cro("solve", "zdt1", "--evaluations", 300).out
    found = cro("solve", "bnh", "--evaluations", 300, "--algorithm", "nsga2", "--json").json
    assert get_problem("bnh").evaluate(np.array(found["x"]))[0].tolist() == found["f"]
    assert "A seed decides a run" in check_problem("zdt2")


@pytest.mark.parametrize("algorithm", ["cro", "random"])
def test_too_many_objectives_are_refused(algorithm):
    with pytest.raises(InputError, match="255 objectives, and this has 256"):
        solve(lambda x: np.resize(x, 256), algorithm, bounds=BOX, n_obj=256, evaluations=20)
