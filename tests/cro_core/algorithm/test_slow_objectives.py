"""Nothing that was paid for is lost, or paid for again."""

import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint

from comparisons import compare
from cro_core import (
    CRO,
    Choice,
    CROWarning,
    InputError,
    Integer,
    Real,
    get_problem,
    load_history,
    solve,
)
from tests.support import SAMPLES, Recorded, bowl

BOX = [(-5, 5)] * 3
ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


class Simulator:
    """It fails at one call, or in a region."""

    def __init__(self, fails_at=None, fails_above=np.inf):
        self.seen, self.fails_at, self.fails_above = [], fails_at, fails_above

    def __call__(self, x):
        if len(self.seen) == self.fails_at or x[0] > self.fails_above:
            raise RuntimeError("the simulator stopped")
        self.seen.append(tuple(x))
        return ((x - 1) ** 2).sum()


@pytest.mark.parametrize("name", ["cro", "cro-paper"])
def test_a_pymoo_problem_keeps_its_budget_and_only_the_default_avoids_repeats(name):
    problem = Recorded(bowl, 3, 0, 5, vtype=int)
    solve(problem, name, evaluations=300)
    first = {tuple(x) for x in problem.seen[:216]}
    assert (len(problem.seen), len(first) == 216) == (300, name == "cro")


@pytest.mark.parametrize("kind", ["binary", "permutation", "real"])
def test_no_kind_of_variable_is_repeated(kind):
    problem = Recorded(lambda x: x @ np.arange(9.0), 9, 0, 1)
    minimize(problem, CRO(variables=kind), ("n_eval", 500), seed=1)
    assert len(np.unique(problem.seen, axis=0)) == 500
    minimize(problem, CRO(variables=kind, eliminate_duplicates=False), ("n_eval", 500), seed=1)
    assert len(np.unique(problem.seen[500:], axis=0)) < 500


def test_a_repair_that_folds_the_space_ends_in_repeats():
    problem = Recorded(bowl, 30, 0, 1, vtype=bool)
    minimize(problem, CRO(repair=lambda x, rng: x & (np.arange(30) < 3)), ("n_eval", 100), seed=1)
    assert (len(problem.seen), len(np.unique(problem.seen[:8], axis=0))) == (100, 8)


@pytest.mark.parametrize("option", ["start", "sampling"])
def test_solutions_that_arrive_evaluated_are_taken_as_they_are(option):
    known = Population.new(X=np.vstack([np.random.default_rng(0).uniform(-5, 5, (59, 5)), [1] * 5]))
    Evaluator().eval(Recorded(bowl), known)
    problem = Recorded(bowl)
    assert minimize(problem, CRO(**{option: known}), ("n_eval", 50), seed=1).F[0] == 0
    assert (len(problem.values), min(problem.values) > 0) == (50, True)
    assert solve(problem, CRO(**{option: known}), evaluations=9).f == 0


class Elementwise(ElementwiseProblem):
    def __init__(self, function):
        super().__init__(n_var=3, xl=-5, xu=5)
        self.function = function

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.function(x)


@pytest.mark.parametrize("name", ["cro", "ga", "cma-es"])
@pytest.mark.parametrize("is_plain", [True, False])
def test_an_error_carries_the_best_so_far(name, is_plain):
    model = Simulator(fails_at=53)
    problem, options = (model, {"bounds": BOX}) if is_plain else (Elementwise(model), {})
    with pytest.raises(RuntimeError, match=r"error\.best") as caught:
        solve(problem, name, **options)
    assert (caught.value.best.f, caught.value.best.evaluations) == (
        min(bowl(np.array(model.seen))),
        53,
    )


def test_minimize_does_that_too():
    with pytest.raises(RuntimeError) as caught:
        minimize(Elementwise(Simulator(fails_at=50)), CRO(), ("n_eval", 99), seed=1)
    assert bowl(caught.value.best.X[None]) == caught.value.best.F


@pytest.mark.parametrize("name", ["cro", "pymoo-ga"])
def test_failures_can_count_as_infeasible(name):
    found = solve(
        Simulator(fails_above=0), name, bounds=BOX, on_error="infeasible", evaluations=2000
    )
    assert (found.feasible, found.f) == (True, pytest.approx(1, abs=0.1))
    table = found.history
    assert (
        table["error"].notna().tolist()
        == (table["x0"] > 0).tolist()
        == (~table["feasible"]).tolist()
    )
    assert "failed; the first with RuntimeError: the simulator" in found.message
    hopeless = Elementwise(Simulator(fails_above=-9))
    with pytest.warns(CROWarning, match="Every evaluation failed"):
        assert not solve(hopeless, name, on_error="infeasible", evaluations=9).feasible


@pytest.mark.parametrize("name", ["cro", "cro:noisy=true", "cro-paper", "cma-es"])
def test_a_run_goes_on_as_it_would_have(name, tmp_path):
    options = {"bounds": BOX, "evaluations": 200}
    with pytest.raises(RuntimeError):
        solve(first := Simulator(fails_at=123), name, out=tmp_path, **options)
    assert load_history(tmp_path)["error"].isna().tolist() == [True] * 123 + [False]
    with (tmp_path / "evaluations.jsonl").open("a") as file:
        file.write('{"x": [1.5, 0.')
    resumed = solve(second := Simulator(), name, out=tmp_path, **options)
    whole = solve(unbroken := Simulator(), name, **options)
    assert first.seen + second.seen == unbroken.seen
    assert (resumed.f, resumed.curve, resumed.evaluations) == (whole.f, whole.curve, 200)
    assert solve(Simulator(fails_at=0), name, out=tmp_path, **options).f == whole.f


@pytest.mark.parametrize("name", ["cro", "random"])
def test_a_run_can_be_given_more_and_be_broken_again(name, tmp_path):
    models = Simulator(), Simulator(fails_at=31), Simulator()
    solve(models[0], name, bounds=BOX, evaluations=100, out=tmp_path)
    with pytest.raises(RuntimeError):
        solve(models[1], name, bounds=BOX, evaluations=250, out=tmp_path)
    found = solve(models[2], name, bounds=BOX, evaluations=250, out=tmp_path)
    seen = [x for model in models for x in model.seen]
    assert len(seen) == len(set(seen)) == found.evaluations == len(found.history) == 250
    assert found.f == min(bowl(np.array(seen)))
    assert solve(Simulator(fails_at=0), name, bounds=BOX, evaluations=50, out=tmp_path).f == found.f


def test_a_folder_serves_one_problem(tmp_path):
    solve(Simulator(), bounds=BOX, evaluations=9, out=tmp_path)
    for changed in ({"bounds": [(-5, 6)] * 3}, {"bounds": BOX, "maximize": True}):
        with pytest.raises(InputError, match="never mixed"):
            solve(Simulator(), evaluations=9, out=tmp_path, **changed)
    with pytest.warns(CROWarning, match="code has changed"):
        solve(lambda x: 0, bounds=BOX, evaluations=9, out=tmp_path)


@pytest.mark.parametrize(
    "call",
    [
        lambda k: {"problem": f"sphere:n_var=3,shift={k}"},
        lambda k: {"problem": get_problem("pymoo:name=rastrigin", n_var=3, A=k)},
        lambda k: {"problem": sum, "bounds": BOX, "constraints": LinearConstraint([1, 0, 0], k)},
        lambda k: {"problem": sum, "bounds": BOX, "constraints": LinearConstraint([1, k, 0], 1)},
    ],
    ids=["shift", "parameter", "bound", "matrix"],
)
def test_what_the_call_says_of_a_problem_counts_too(call, tmp_path):
    for budget in (9, 12):
        assert solve(**call(1), evaluations=budget, out=tmp_path).evaluations == budget
    with pytest.raises(InputError, match="never mixed"):
        solve(**call(2), evaluations=12, out=tmp_path)


@pytest.mark.parametrize(("n_var", "n_obj"), [(400, 1), (3, 2)])
def test_a_time_limit_is_not_overrun_by_a_long_batch(n_var, n_obj, monkeypatch):
    """On a clock of its own, an evaluation takes a second."""
    calls = []
    monkeypatch.setattr(time, "time", lambda: 1.0 + len(calls))
    monkeypatch.setattr(time, "perf_counter", time.time)

    def function(x):
        calls.append(x)
        return [x @ x, x[0]][:n_obj]

    found = solve(function, bounds=[(-5, 5)] * n_var, n_obj=n_obj, time_limit=30)
    assert 30 <= len(calls) <= 40
    assert found.message == "The time is up."


def stored_function(p):
    return np.log(p["rate"]) ** 2 + p["depth"] + len(p["layers"])


STORED = {
    "space": {
        "rate": Real(1e-3, 9, log=True),
        "depth": Integer(1, 9),
        "layers": Choice([[8], [4, 4]]),
    },
    "constraints": lambda p: 3 - p["depth"],
    "maximize": True,
}


@pytest.mark.filterwarnings("ignore:The code has changed")
def test_a_stored_journal_is_taken_up(tmp_path):
    shutil.copytree(SAMPLES / "evaluations-1", tmp_path, dirs_exist_ok=True)
    stored = load_history(tmp_path)
    found = solve(stored_function, evaluations=30, out=tmp_path, **STORED)
    assert (len(stored), len(found.history)) == (12, 30)
    assert found.history[:12].equals(stored)


KILLED = """
import os, signal, sys, time
from cro_core import solve

def slow(x):
    if is_fatal and len(open("calls").readlines()) >= 21:
        time.sleep(0.5)  # For the results under way to arrive.
        os.kill(main, signal.SIGKILL)
        os._exit(1)
    with open("calls", "a") as file:
        print(x.tolist(), file=file)
    return ((x - 1) ** 2).sum()

main, is_fatal = os.getpid(), sys.argv[1] == "kill"
print(solve(slow, bounds=[(-5, 5)] * 3, evaluations=60, out="run", workers=int(sys.argv[2])).f)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_run_killed_in_mid_batch_repeats_no_finished_evaluation(tmp_path, workers):
    (tmp_path / "calls").touch()
    killed, resumed = (
        subprocess.run(
            [sys.executable, "-c", KILLED, mode, workers], cwd=tmp_path, capture_output=True
        )
        for mode in ("kill", "go on")
    )
    calls = (tmp_path / "calls").read_text().splitlines()
    assert (killed.returncode, len(calls), len(set(calls))) == (-9, 60, 60)
    whole = solve(Simulator(), bounds=BOX, evaluations=60, workers=int(workers))
    assert float(resumed.stdout) == whole.f


def test_batches_fit_the_workers_and_crashes_are_failures():
    sizes, home = [], os.getpid()

    def crashing(x):
        assert os.getpid() != home
        return os._exit(1) if x[0] == -4 else ((x - 1) ** 2).sum()

    algorithm = CRO(evaluator=Evaluator(callback=lambda batch: sizes.append(len(batch))))
    options = {"bounds": BOX, "evaluations": 90, "workers": 3, "start": [-4, 0, 0]}
    found = solve(crashing, algorithm, on_error="infeasible", **options)
    assert np.median(sizes) == 3
    assert found.history["error"].dropna().str.contains("died").tolist() == [True]


def test_a_workers_error_arrives_with_its_traceback():
    with pytest.raises(RuntimeError, match=r"(?s)In a worker.*in __call__"):
        solve(Elementwise(Simulator(fails_above=-9)), workers=2)


def test_a_cluster_needs_none_of_the_users_modules(tmp_path, monkeypatch):
    with LocalCluster(n_workers=1, **ON_LOOPBACK) as cluster:
        (tmp_path / "far_package").mkdir()
        (tmp_path / "far_package" / "parts.py").write_text("CENTRE = 2")
        code = "def model(x):\n    from far_package import parts\n    return "
        code += "abs(x - parts.CENTRE).sum()"
        (tmp_path / "far_model.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        from far_model import model

        options, address = {"bounds": BOX, "evaluations": 30}, cluster.scheduler_address
        here = solve(model, **options).f
        assert solve(model, scheduler=address, **options).f == here
        assert compare(model, "cro", seeds=1, scheduler=address, **options).runs["best"][0] == here
        (tmp_path / "far_package" / "parts.py").write_text("CENTRE = 200")
        assert solve(model, scheduler=address, **options).f > 500


def test_the_journal_is_plain_json(tmp_path):
    solve(lambda x: np.inf, bounds=BOX, evaluations=3, out=tmp_path)
    lines = (tmp_path / "evaluations.jsonl").read_text().splitlines()
    header, _, *entries = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (header["format"], [entry["f"] for entry in entries]) == (1, ["inf"] * 3)


def test_a_space_is_exhausted_only_by_what_was_evaluated_in_any_attempt(tmp_path):
    space = {"a": Integer(0, 2), "b": Choice(["x", "y"])}
    runs = [solve(len, space=space, evaluations=count, out=tmp_path) for count in (4, 50, 60)]
    assert [(run.evaluations, run.proven) for run in runs] == [(4, False), (6, True), (6, True)]


def test_the_measuring_of_a_noisy_answer_is_not_repeated(tmp_path):
    options = {"bounds": BOX, "evaluations": 60, "noisy": True, "out": tmp_path}
    first = solve(Simulator(), "de", **options)
    assert solve(Simulator(fails_at=0), "de", **options).history.equals(first.history)
