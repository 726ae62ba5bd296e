"""What a large network does differently, on small ones that are declared large."""

import signal

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.stats import spearmanr

from esndp_problem import design, evaluate, load_scenario
from esndp_problem.appraisal import effort
from esndp_problem.appraisal.designs import DesignSolver
from esndp_problem.appraisal.sensitivity import worth
from esndp_problem.search.best import usual_evaluations
from esndp_problem.search.choices import Choices
from esndp_problem.search.surrogate import Surrogate
from esndp_problem.search.trades import Outlook, trades
from tests.support import dndp, needs_data, one_pair
from tests.towns import grid_town, random_trips


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(effort, "LARGE", 100)


def busy_town(seed=0):
    town = grid_town(seed, size=6) | {"costs": {"objective": ["time"]}}
    town["network"]["trips"] = random_trips(seed, 14_000, 36)
    return town | {"projects": {"kind": "add-lane", "budget": 20_000}}


def test_the_budget_falls_with_the_size_and_small_cases_keep_theirs():
    budgets = [usual_evaluations(size) for size in (1, effort.LARGE, 10**5, 10**6, 10**7, 10**9)]
    assert budgets[:2] == [20_000] * 2
    assert budgets == sorted(budgets, reverse=True)
    assert budgets[-1] >= 30


def test_savings_are_exact_to_three_digits(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(effort, "LARGE", 100)
        found = design(busy_town(), evaluations=60)
        lost = {row["id"]: row["lost"] for row in found.explanation["contributions"]}
    assert "should take roughly" in capsys.readouterr().err
    assert found.search_gap > 1e-8
    exact = evaluate(busy_town(), found.projects)
    saving = exact.baseline_objective - exact.objective
    assert found.baseline_objective - found.objective == pytest.approx(saving, rel=5e-4)
    for row in exact.explanation["contributions"]:
        assert lost[row["id"]] == pytest.approx(row["lost"], rel=0.01)


@pytest.mark.filterwarnings("ignore:No GeoJSON")
def test_a_stopped_search_goes_on_without_solving_again(large, tmp_path, monkeypatch):
    def press_ctrl_c(share):
        if share > 0.5:
            signal.raise_signal(signal.SIGINT)

    stopped = design(busy_town(), evaluations=400, out=tmp_path, progress=press_ctrl_c)
    whole, solve, solved = design(busy_town(), evaluations=400, threads=2), DesignSolver.solve, []
    monkeypatch.setattr(DesignSolver, "solve", lambda *given: solved.append(1) or solve(*given))
    resumed = design(busy_town(), evaluations=400, out=tmp_path)
    assert (resumed.curve, resumed.projects) == (whole.curve, whole.projects)
    assert 0 < len(solved) <= 400 - stopped.evaluations


def test_a_few_equilibria_find_most_of_the_saving(large):
    short, long = (design(busy_town(1), evaluations=count) for count in (40, 1500))
    savings = [own.baseline_objective - own.objective for own in (short, long)]
    assert savings[0] > 0.93 * savings[1]


def alone(scenario):
    """Each project's estimate, and what it truly saves."""
    solver = DesignSolver(load_scenario(scenario))
    designs = np.eye(len(solver.scenario.projects), dtype=int)
    after = np.array([solver.objective(solver.solve_exactly(own)) for own in designs])
    estimates = worth(solver, solver.baseline, guesses=True).gain
    return estimates, solver.objective(solver.baseline) - after


@pytest.mark.filterwarnings("ignore::cro_core.CROWarning")
def test_a_new_link_is_worth_the_routes_that_it_shortens_and_a_closure_its_detour():
    links = {"id": ["a", "b"], "from": [1, 1], "to": [2, 2], "length": [10, 14]}
    links |= {"speed": [60, 60], "capacity": [1e9, 1e9]}
    new = {"action": "new-link", "from": 1, "to": 2, "speed": 60, "capacity": 1e9, "price": 1}
    projects = [new | {"project": "short", "length": 7}, new | {"project": "long", "length": 12}]
    projects += [{"project": f"shut {a}", "price": 1, "action": "close", "links": a} for a in "ab"]
    network = {"links": links, "trips": one_pair(600), "length_unit": "km", "speed_unit": "km/h"}
    costs = {"objective": ["time"], "value_of_time": 1, "hours_per_year": 1}
    offer = {"kind": "table", "file": projects, "budget": 1}
    estimates, true = alone({"network": network, "projects": offer, "costs": costs})
    assert true == pytest.approx([30, 0, -40, 0], abs=1e-6)
    assert estimates[[0, 1, 3]] == pytest.approx([30, 0, 0], abs=0.1)
    assert -40 <= estimates[2] < -5  # A detour is counted in part.


@needs_data
def test_estimates_rank_the_new_links_of_sioux_falls():
    assert spearmanr(*alone(dndp("SF_DNDP_20_2.txt", 5000))).statistic > 0.7


def test_the_surrogate_learns_that_two_projects_replace_each_other():
    def missed(changes):
        return -0.8 * changes[:, 0] * changes[:, 1]

    known = np.random.default_rng(0).integers(0, 2, (40, 6)).astype(float)
    known = np.unique(known[known.any(axis=1)], axis=0)
    new = np.array([[1, 1, 0, 0, 0, 0], [1, 0, 1, 0, 0, 0]], float)
    error, _ = Surrogate(known, missed(known), np.full(6, 0.3)).errors(new)
    assert error == pytest.approx([-0.8, 0], abs=0.25)


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_trades_keep_the_budget_and_the_levels(seed):
    choices, rng = Choices(load_scenario("example-town")), np.random.default_rng(seed)
    x = choices.trim(rng.integers(0, choices.most + 1), rng.permutation(len(choices)))
    outlook = Outlook(*rng.normal(1, 1, (2, len(x))), rng.random(len(x)), np.arange(len(x)))
    designs = trades(choices, x, outlook, seed % 50, rng)
    assert ((designs >= 0) & (designs <= choices.most)).all()
    assert [choices.violation(own) for own in designs] == [0] * len(designs)
