"""Who solves the equilibria never changes a result."""

import multiprocessing
import os

import numpy as np
import psutil
import pytest

from cro_core import InputError
from esndp_problem import RoadDesign, design, load_scenario
from tests.support import two_dask_workers

pytestmark = pytest.mark.filterwarnings("ignore:Part of this plan never repays")

OPTIONS = {"evaluations": 120, "seed": 3}


def outcome(found):
    return found.projects, found.curve, found.costs, found.explanation


@pytest.fixture(scope="module")
def alone():
    return outcome(design("example-town", threads=1, **OPTIONS))


def test_threads(alone):
    assert outcome(design("example-town", threads=3, **OPTIONS)) == alone


def test_processes_though_one_is_killed(alone, tmp_path):
    others, killed = set(psutil.Process().children()), []

    def kill_one(_):
        own = set(psutil.Process().children()) - others
        if not killed:
            killed.append(next(p for p in own if "tracker" not in " ".join(p.cmdline())))
            killed[0].kill()

    found = design("example-town", workers=2, progress=kill_one, out=tmp_path, **OPTIONS)
    assert killed
    assert outcome(found) == alone


def test_a_cluster_though_it_loses_a_worker(alone, tmp_path):
    with two_dask_workers(tmp_path) as (address, worker):
        found = design(
            "example-town",
            scheduler=address,
            progress=lambda _: worker.kill(),
            out=tmp_path / "report",
            **OPTIONS,
        )
        assert worker.poll() is not None
        assert outcome(found) == alone


def test_a_job_that_kills_every_worker_is_given_up():
    client = os.getpid()

    def fatal(traffic):
        return 0 * traffic.flow if os.getpid() == client else os._exit(1)

    with pytest.raises(InputError, match="keep dying"):
        design(load_scenario("example-town", extra_costs={"fatal": fatal}), workers=2, **OPTIONS)


def test_workers_and_a_scheduler_exclude_each_other():
    with pytest.raises(InputError, match="either"):
        design("example-town", workers=2, scheduler="tcp://127.0.0.1:1")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_problem_that_has_used_threads_works_after_a_fork():
    problem = RoadDesign("example-town", threads=2)
    designs, forks = np.eye(problem.n_var, dtype=int), multiprocessing.get_context("fork")
    problem.evaluate(designs[:4])
    answers = forks.Queue()
    child = forks.Process(
        target=lambda: answers.put(problem.evaluate(designs[4:8])[0]), daemon=True
    )
    child.start()
    assert answers.get(timeout=60).tolist() == problem.evaluate(designs[4:8])[0].tolist()
    child.join()
