import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from cro_core import CRO, CROWarning, get_problem, pymoo_operators, solve
from esndp_problem import RoadDesign, design, evaluate, load_scenario
from esndp_problem.equilibrium.frank_wolfe import FrankWolfe
from tests.support import dndp, needs_data, reference

# Short searches of the example town spend their last money on next to nothing.
pytestmark = pytest.mark.filterwarnings("ignore:Part of this plan never repays")


@pytest.fixture(scope="module")
def town_scenario():
    return load_scenario()


def recording(problem):
    seen = []
    problem.callback = lambda x, out: seen.extend(zip(x.copy(), out["F"][:, 0], strict=True))
    return seen


@settings(max_examples=20)
@given(
    name=st.sampled_from(
        ["cro", "cro:problem_moves=false", "cro-paper", "ga", "annealing", "random", "pymoo-ga"]
    ),
    budget=st.floats(2e5, 2e7),
    seed=st.integers(0, 99),
)
def test_no_evaluated_design_breaks_a_rule(town_scenario, name, budget, seed):
    problem = RoadDesign(town_scenario, budget=budget)
    seen, projects = recording(problem), problem.scenario.projects
    solve(problem, name, evaluations=220, seed=seed)
    for x, _ in seen:
        assert projects.parse(problem.projects(x)) @ projects.price <= budget * (1 + 1e-11)


@needs_data
def test_the_papers_repair_drops_the_dearest_and_lowest_numbered_first():
    problem = RoadDesign("sioux-falls-lane")
    price = problem.scenario.projects.price
    for x in np.random.default_rng(0).random((30, 76)) < 0.5:
        expected = x.copy()
        while expected @ price > 70_000:
            expected[np.argmax(price * expected)] = False
        assert np.array_equal(problem.cro_repair(x, None), expected)


def test_history_threads_and_copies_change_no_bit(town_scenario):
    def run(problem):
        seen = recording(problem)
        minimize(problem, CRO(), ("n_eval", 400), seed=2, save_history=True)
        problem.callback = None
        return seen

    used = RoadDesign(town_scenario)
    first = run(used)
    for other in [used, RoadDesign(town_scenario, threads=3), pickle.loads(pickle.dumps(used))]:
        assert [value for _, value in run(other)] == [value for _, value in first]
    x, value = first[-1]
    assert RoadDesign(town_scenario).evaluate(x)[0] == value
    assert value == pytest.approx(evaluate(town_scenario, used.projects(x)).objective, rel=1e-6)


def test_moves_solve_no_more_equilibria_than_are_counted(town_scenario):
    problem = RoadDesign(town_scenario)
    solve(problem, evaluations=1000)
    assert problem._landscape.cache.n_solved <= problem._landscape.cache.n_evaluated == 1000


@pytest.mark.parametrize("method", ["fw", "cfw", "bfw"])
def test_any_method_can_drive_a_search(town_scenario, method):
    found = design(town_scenario, method=method, evaluations=40)
    assert found.gap <= 1e-12
    assert found.objective < found.baseline_objective


def test_unconverged_values_are_not_ranked_silently(town_scenario, monkeypatch):
    monkeypatch.setattr(FrankWolfe, "most_iterations", 2)
    with pytest.warns(CROWarning, match="did not converge"):
        assert design(town_scenario, method="fw", gap=1e-9, evaluations=20).unconverged > 0


def test_costs_can_be_separate_objectives():
    problem = get_problem("btpe:separate=true,objective=time,noise")
    result = minimize(problem, NSGA2(20, **pymoo_operators(problem)), ("n_gen", 10), seed=1)
    found = evaluate(projects=problem.projects(result.X[0]))
    assert len(result.F) > 3
    assert result.F[0] == pytest.approx([found.costs["time"], found.costs["noise"]], rel=1e-5)


@needs_data
def test_the_published_cro_saves_what_an_independent_one_does():
    options = {"demand": 0.5, "objective": "time", "algorithm": "cro-paper"}
    found = design("sioux-falls-lane", **options)
    # One run of 4.90% (sd 0.12), with three deviations either way.
    assert 0.0454 < 1 - found.objective / found.baseline_objective < 0.0526


@needs_data
@pytest.mark.parametrize("place", [0, 3, 5, 6])
def test_the_default_comes_close_to_the_best_known(place):
    case = reference()["roads"][place]
    nothing, best = (entry["costs"]["total"] for entry in case["designs"][:2])
    found = design(case["scenario"], demand=case["demand"], evaluations=2000)
    assert nothing - found.objective >= 0.98 * (nothing - best) - 1e-3
    assert bool(found.projects) == bool(case["designs"][1]["projects"])


@needs_data
def test_dndp_optima_are_proven():
    for case in (case for case in reference()["dndp"] if case["proven"]):
        found = design(dndp(case["file"], case["budget"]), evaluations=2000)
        assert found.proven
        assert found.projects == list(map(str, case["projects"]))
        assert found.objective == pytest.approx(case["total_time"], rel=1e-8)
