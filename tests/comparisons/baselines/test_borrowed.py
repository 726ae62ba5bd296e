import gc
import threading

import numpy as np
import pytest

from comparisons import compare, load_comparison
from comparisons.analysis.statistics import quartiles
from comparisons.analysis.targets import shares_reached
from comparisons.execution.runs import Run
from cro_core import InputError, get_problem, solve
from tests.support import Recorded, bits, bowl, wait_until

each_borrowed = pytest.mark.parametrize("name", ["cma-es", "de", "dual-annealing"])


@each_borrowed
@pytest.mark.parametrize("n_var", [1, 3])
def test_it_converges_restarts_and_leaves_no_thread(name, n_var, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before, problem = set(threading.enumerate()), Recorded(bowl, n_var)
    assert solve(problem, name, evaluations=3001).f < 1e-8
    assert (len(problem.values), list(tmp_path.iterdir())) == (3001, [])
    gc.collect()
    wait_until(lambda: set(threading.enumerate()) <= before)


@each_borrowed
def test_bits_constraints_and_holes(name):
    assert solve(bits(6), name, evaluations=600).f == 94

    def function(x):
        return {"F": np.where(x[:, 1] > 3, np.nan, bowl(x)), "G": 2 - x[:, 0]}

    problem = Recorded(function, 2, n_ieq_constr=1)
    runs = [solve(problem, name, evaluations=1500, seed=seed) for seed in (1, 2, 3)]
    assert all(found.feasible for found in runs)
    assert 1 <= np.median([found.f for found in runs]) < 1.1


def test_differential_evolution_reaches_an_optimum_on_its_constraints():
    problem = get_problem("g6")  # A thin crescent, with the optimum at its tip.
    found = solve(problem, "de", evaluations=4000)
    assert found.feasible
    assert found.f == pytest.approx(problem.pareto_front().item(), rel=1e-4)


def test_suites_give_iohs_values():
    import ioh

    x = np.linspace(-1, 1, 4)
    assert get_problem("bbob:function=8,n_var=4,instance=3").evaluate(x) == ioh.get_problem(
        8, 3, 4
    )(x)
    assert get_problem("pbo:n_var=9").evaluate(np.arange(9) < 4) == -4
    for spec, message in [("bbob:function=25", "1 to 24"), ("pbo:function=23,n_var=10", "square")]:
        with pytest.raises(InputError, match=message):
            get_problem(spec)


def test_the_share_of_targets_by_hand():
    # 1e2 to 1e0 are 11 of the 51 targets, and 1e2 to 1e-4 are 31.
    run = Run("f", "a", 1, 7.0, curve=[[2, 7.99], [9, 7.00009]], suite="bbob", optimum=7.0)
    shares = shares_reached({("f", "a"): [run]}, np.array([1, 2, 8, 9]))
    assert shares["a"] * 51 == pytest.approx([0, 11, 11, 31])


def test_a_suite_is_compared_whole_and_plotted(tmp_path):
    problems = ["bbob:function=1..2,n_var=2", "pbo:function=18,n_var=9"]
    compare(problems, ["cro", "de"], seeds=1, evaluations=60, workers=1, out=tmp_path)
    assert "Targets reached" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(load_comparison(tmp_path).plot_targets().axes[0].lines) == 2
    assert len(compare("bbob:n_var=2", "random", seeds=1, evaluations=2, workers=1).problems) == 24


def test_quartiles_are_numpys_and_bear_infinities():
    values = np.random.default_rng(0).normal(size=(10, 3))
    assert np.array_equal(quartiles(values), np.percentile(values, [25, 50, 75], axis=0))
    assert quartiles([1, 2, 3, np.inf]).tolist() == [1.75, 2.5, np.inf]


@pytest.mark.parametrize("function", [1, 22])
def test_no_run_beats_a_stated_optimum(function):
    problem = get_problem(f"pbo:function={function},n_var=16,instance=2")
    found = solve(problem, evaluations=1000).f
    assert found == pytest.approx(problem.optimum) or (function, problem.optimum) == (22, None)
