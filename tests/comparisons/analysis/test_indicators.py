"""Comparisons on several objectives."""

import math

import pytest

from comparisons import compare, load_comparison, tune
from comparisons.analysis.indicators import common_front, judge
from comparisons.execution.runs import Run
from cro_core import InputError, Integer, Real


def run(front, **others):
    return Run("p", "a", 1, front=front, **others)


def test_indicators_by_hand():
    """Scaled, the common front is (0, 1), (0.5, 0.5) and (1, 0)."""
    runs = [run([[10, 3], [30, 1]]), run([[20, 2]]), run([]), run(None, error="failed")]
    ends, middle, infeasible, failed = judge(runs)
    assert ends == pytest.approx((1.1**2 - 1, 0.5 / 3))
    assert middle == pytest.approx((0.6**2, 1 / 3))
    assert infeasible == (0, math.inf)
    assert math.isnan(failed.hypervolume)


def test_a_far_outlier_does_not_stretch_the_scale():
    front = [[0.001, 1], [0.5, 0.5], [1, 0]]
    assert common_front([run(front), run([[0.001 - 1e-9, 500]])]).tolist() == front


def test_fronts_are_compared_stored_and_drawn(tmp_path):
    options = {"seeds": 4, "evaluations": 500, "workers": 1, "out": tmp_path}
    found = compare(["zdt1:n_var=6"], ["cro", "random", "nsga2", "sms-emoa"], **options)
    tests = found.tests.query("rival == 'random'")
    assert tests["problem"].tolist() == ["zdt1:n_var=6 (hypervolume)", "zdt1:n_var=6 (IGD+)"]
    assert tests["effect"].tolist() == [1, 1]
    assert (found.runs["evaluations"] == 500).all()
    assert load_comparison(tmp_path).summary.equals(found.summary)
    assert "igd_plus" in (tmp_path / "runs.csv").read_text()
    assert "<h2>Fronts" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(found.plot_fronts().axes) == 1
    with pytest.raises(InputError, match="plot_fronts"):
        found.plot_convergence()


def test_a_function_meets_nsga2_and_a_long_front_is_thinned():
    def line(p):
        return p["x"] + p["k"], p["x"]

    space = {"x": Real(0, 1), "k": Integer(0, 1)}
    options = {"space": space, "maximize": [False, True], "seeds": 1, "workers": 1}
    found = compare(line, evaluations=900, **options)
    assert list(found.algorithms) == ["cro", "nsga2"]
    assert len(found.runs["front"][0]) == len(found.runs["x"][0]) == 300
    assert found.runs["front"][0] == [list(line(x)) for x in found.runs["x"][0]]
    assert found.runs["hypervolume"].tolist() == pytest.approx([1.21 - 0.5] * 2, abs=0.01)


def test_what_takes_only_one_kind_says_so():
    with pytest.raises(InputError, match="one objective"):
        tune("zdt1")
    with pytest.warns(UserWarning, match="nsga2 is for several objectives"):
        compare("sphere", "nsga2", seeds=1, evaluations=10, workers=1)


def test_too_many_objectives_are_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="up to 31 objectives"):
        compare("dtlz2:n_var=40,n_obj=32", out=tmp_path / "study")
    assert not (tmp_path / "study").exists()
