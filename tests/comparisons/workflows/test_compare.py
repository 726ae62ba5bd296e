import json
import os
import random
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from pymoo.algorithms.soo.nonconvex.de import DE

from comparisons import compare, load_comparison
from cro_core import CROWarning, InputError, get_algorithm, get_problem
from tests.support import CRO, Recorded, bowl, stamps, two_dask_workers, wait_until

QAP = "3\n0 1 2\n1 0 3\n2 3 0\n0 5 1\n5 0 2\n1 2 0\n"
STUDY = ["tsp", "--algorithm", "cro", "--algorithm", "ga", "--seeds", "8", "--evaluations", "2500"]
ON_LOOPBACK = {
    "processes": False,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}


def values(comparison):
    return comparison.runs[["problem", "algorithm", "seed", "best", "evaluations", "x"]].to_dict(
        "records"
    )


@pytest.fixture(scope="module")
def uninterrupted():
    return values(compare("tsp", ["cro", "ga"], seeds=8, evaluations=2500, workers=1))


def test_the_command_writes_every_form(cro, tmp_path):
    words = [
        "compare",
        "qap:size=8",
        "knapsack",
        "--seeds",
        3,
        "--evaluations",
        150,
        "--workers",
        1,
    ]
    found = cro(*words, "--out", tmp_path, "--json").json
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert list(runs) == ["problem", "algorithm", "seed", "best", "evaluations", "seconds"]
    assert (len(runs), set(runs["evaluations"])) == (12, {150})
    assert found["summary"][0]["mean"] == pytest.approx(runs["best"][:3].mean())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ["pymoo 0.", "seeds 1, 2, 3", "mutation_rate=0.01"])
    assert "http" not in page.replace("data:", " ").split("base64")[0]
    assert "Holm p" in cro(*words).out


def test_any_pymoo_algorithm_can_enter_and_labels_stay_text(tmp_path):
    label = "=a_b & <i>$\\frac{$|"
    found = compare(
        {label: Recorded(bowl)},
        {label: DE(pop_size=30), "cro": "cro"},
        seeds=2,
        evaluations=100,
        out=tmp_path,
        workers=1,
    )
    assert set(found.runs["evaluations"]) == {100}
    assert r"=a\_b \& \textless{}i" in found.to_latex()
    assert r"\<i\>" in found.to_markdown()
    assert "<i>" not in (tmp_path / "report.html").read_text(encoding="utf-8") + found._repr_html_()
    assert pd.read_csv(tmp_path / "runs.csv")["problem"][0] == "'" + label


def test_seeds_and_algorithms_can_be_added_but_changes_are_never_mixed(tmp_path):
    (file := tmp_path / "a.dat").write_text(QAP)
    options = {
        "problems": f"qap:file={file}",
        "evaluations": 20,
        "out": tmp_path / "s",
        "workers": 1,
    }
    compare(algorithms={"x": "cro"}, seeds=2, **options)
    first = stamps(tmp_path / "s")
    assert len(compare(algorithms={"x": "cro", "y": "ga"}, seeds=3, **options).runs) == 6
    assert first.items() <= stamps(tmp_path / "s").items()
    with pytest.raises(InputError, match="'x' with other settings"):
        compare(algorithms={"x": "cro:pop_size=3"}, **options)
    with pytest.raises(InputError, match="20 evaluations, not 30"):
        compare(**options | {"evaluations": 30})
    file.write_text(QAP.replace("5", "6"))
    with pytest.raises(InputError, match="input files"):
        compare(**options)
    assert len(load_comparison(tmp_path / "s").runs) == 6


def test_what_only_failed_can_be_mended_in_the_same_folder(tmp_path):
    options = {"algorithms": "cro", "evaluations": 30, "out": tmp_path, "workers": 1}
    with pytest.warns(CROWarning, match="failed"):
        compare({"mine": Recorded(lambda x: 1 / 0), "tsp": "tsp"}, seeds=2, **options)
    compare({"mine": Recorded(bowl)}, seeds=1, **options)
    runs = load_comparison(tmp_path).runs
    assert list(runs["problem"]) == ["mine", "tsp", "tsp"]
    assert runs["error"].isna().all()
    with pytest.raises(InputError, match="'mine' with other"):
        compare({"mine": Recorded(lambda x: bowl(x) + 1)}, seeds=1, **options)


@pytest.mark.parametrize(
    "damage", [{"problems": []}, {"algorithms": {"a": {}}}, {"evaluations": ""}]
)
def test_a_damaged_list_of_entrants_is_named(tmp_path, damage):
    whole = {"format": 1, "problems": {}, "algorithms": {}, "evaluations": 5}
    (tmp_path / "study.json").write_text(json.dumps(whole | damage))
    with pytest.raises(InputError, match=r"study\.json is damaged"):
        compare("tsp", out=tmp_path)


@pytest.mark.filterwarnings("ignore:.*so they are noisy")
def test_draws_from_the_global_generators_repeat_and_leave_the_callers_alone():
    noisy = Recorded(lambda x: bowl(x) + np.random.random(len(x)) + random.random())
    options = {"problems": noisy, "algorithms": "cro", "seeds": 3, "evaluations": 100}
    before = random.getstate(), np.random.get_state()[1].tolist()
    here = values(compare(**options, workers=1))
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert values(compare(**options, workers=2)) == here


@pytest.mark.filterwarnings("ignore:.*so they are noisy")
def test_runs_in_a_worker_with_threads_do_not_disturb_each_other():
    noisy = Recorded(lambda x: bowl(x) + np.random.random(len(x)))
    options = {"problems": noisy, "algorithms": "cro", "seeds": 4, "evaluations": 1000}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **ON_LOOPBACK) as cluster,
        pytest.warns(CROWarning, match="several threads"),
    ):
        there = values(compare(**options, scheduler=cluster.scheduler_address))
    assert there == values(compare(**options, workers=1))


def test_a_cluster_without_workers_says_why_nothing_happens():
    with (
        LocalCluster(n_workers=0, **ON_LOOPBACK) as cluster,
        pytest.raises(CROWarning, match="no workers yet"),  # The tests make warnings errors.
    ):
        compare("tsp", scheduler=cluster.scheduler_address)


def test_a_damaged_run_is_done_again(tmp_path):
    options = {"seeds": 2, "evaluations": 30, "out": tmp_path, "workers": 1}
    first = compare("tsp", "cro", **options)
    next(tmp_path.glob("runs/*.json")).write_text('{"format": 1, "prob')
    with pytest.warns(CROWarning, match="damaged"):
        assert values(compare("tsp", "cro", **options)) == values(first)


def test_failures_and_crashes_are_recorded_and_the_rest_go_on(tmp_path):
    problems = {
        "raises": Recorded(lambda x: 1 / 0),
        "crashes": Recorded(lambda x: os._exit(1)),
        "fine": "tsp",
    }
    with pytest.warns(CROWarning, match="failed"):
        compare(problems, "cro", seeds=1, evaluations=30, out=tmp_path, workers=2)
    errors = load_comparison(tmp_path).runs["error"].fillna("")
    assert [error[:17] for error in errors] == ["ZeroDivisionError", "Its worker proces", ""]


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_study_does_only_what_is_missing(cro, tmp_path, uninterrupted, how):
    if how == "ctrl-c" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    words = ["compare", *STUDY, "--out", str(tmp_path), "--workers", "2"]
    # A shell starts its background jobs deaf to Ctrl-C, and their children would be so too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*CRO, *words], stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: len(stamps(tmp_path)) >= 2)
        workers = psutil.Process(process.pid).children()
        process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert how == "kill" or (process.returncode, "Traceback" in said) == (130, False)
    wait_until(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers)
    )
    before = stamps(tmp_path)
    assert len(before) < 16
    assert cro(*words).status == 0
    assert before.items() <= stamps(tmp_path).items()
    assert values(load_comparison(tmp_path)) == uninterrupted


def test_a_cluster_survives_a_lost_worker_and_needs_no_files(tmp_path, monkeypatch, uninterrupted):
    with two_dask_workers(tmp_path) as (address, worker):
        options = {"scheduler": address, "seeds": 8, "evaluations": 2500}
        problem, starts = get_problem("tsp"), tmp_path / "starts"

        def note_start(algorithm):
            if algorithm.n_iter == 1:
                with starts.open("a") as file:
                    file.write("x")

        def kill_halfway(share):
            if share > 0.5:
                worker.kill()

        algorithms = {name: get_algorithm(name, callback=note_start) for name in ("cro", "ga")}
        found = compare({"tsp": problem}, algorithms, **options, progress=kill_halfway)
        assert worker.poll() is not None
        assert values(found) == uninterrupted
        assert 16 <= len(starts.read_text()) <= 18  # Again only what was not yet delivered.
        (tmp_path / "client").mkdir()
        monkeypatch.chdir(tmp_path / "client")
        (tmp_path / "client" / "only-here.dat").write_text(QAP)
        options |= {"seeds": 1, "evaluations": 40}
        problems = ["qap:file=only-here.dat", "btpe"]
        local = compare(problems, "cro", **options | {"scheduler": None, "workers": 1})
        assert values(compare(problems, "cro", **options)) == values(local)


def test_a_command_whose_every_run_failed_does_not_look_successful(cro):
    done = cro("compare", "sphere", "--algorithm", "exhaustive", "--seeds", 1, "--workers", 1)
    assert (done.status, "Every run failed" in done.err) == (2, True)
