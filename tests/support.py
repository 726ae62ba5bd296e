"""What tests share: the public data, and independent ways to check an answer."""

import contextlib
import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from pymoo.core.problem import Problem
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
SAMPLES = ROOT / "tests" / "samples"
CRO = [sys.executable, "-m", "cro_core"]

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="needs the public benchmark files in ../shared/data"
)


def reference():
    """Figures from an independent solver, and published optima."""
    return json.loads((DATA.parent / "reference.json").read_text(encoding="utf-8"))


def tntp(folder, kind):
    return next((DATA / "tntp").glob(f"{folder}*/*_{kind}.tntp"))


def dndp(file, budget):
    """A scenario whose objective is the total travel time in the file's unit."""
    network = {"links": DATA / "dndp" / file, "trips": tntp("SiouxFalls", "trips")}
    return {
        "network": network | {"time_unit": "0.01 h", "length_unit": "0.5 mi"},
        "projects": {"kind": "new-links", "budget": budget},
        "costs": {"objective": ["time"], "value_of_time": 100, "hours_per_year": 1},
    }


def one_pair(trips, origin=1, destination=2):
    return {"origin": [origin], "destination": [destination], "trips": [trips]}


def with_warnings(function, *arguments, **options):
    """What a call returns, and all its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


def least_costs(tail, head, cost, through, origins):
    """SciPy's shortest route costs from each origin, passing only nodes that allow it."""
    rows = []
    for origin in origins:
        usable = (through[tail] | (tail == origin)) & (tail != head)
        dense = np.full((len(through), len(through)), np.inf)
        np.minimum.at(dense, (tail[usable], head[usable]), cost[usable])
        rows.append(dijkstra(csgraph_from_dense(dense, null_value=np.inf), indices=origin))
    return np.array(rows)


def stamps(folder):
    """When each run of a study was last written."""
    return {file: file.stat().st_mtime_ns for file in folder.glob("runs/*.json")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "what the test waited for did not happen"
        time.sleep(0.02)


class Recorded(Problem):
    """A function of a batch, which remembers all that it evaluated."""

    def __init__(self, function, n_var=5, xl=-5.0, xu=5.0, **options):
        super().__init__(n_var=n_var, xl=xl, xu=xu, **options)
        self.function, self.batches, self.values = function, [], []

    def _evaluate(self, x, out, *args, **kwargs):
        result = self.function(x)
        out.update(result if isinstance(result, dict) else {"F": result})
        self.batches.append(x.copy())
        self.values.extend(np.ravel(out["F"]))

    @property
    def seen(self):
        return np.concatenate(self.batches)


def bowl(x):
    return ((x - 1.0) ** 2).sum(axis=1)


def ones(x):
    return 100.0 - x.sum(axis=1)


def bits(n_var=20, function=ones):
    return Recorded(function, n_var, 0, 1, vtype=bool)


def riverside(projects, budget=100, **costs):
    """Two crossings between two zones, small enough to enumerate. Node 6 is a dead end."""
    links = {
        "id": ["north", "north2", "south", "south2", "cross", "spur"],
        "from": [1, 2, 1, 3, 2, 4],
        "to": [2, 4, 3, 4, 3, 6],
        "length": [2, 3, 3, 2.5, 1, 1],
        "speed": [80, 60, 70, 90, 50, 50],
        "capacity": [1800, 1200, 1000, 2000, 600, 900],
        "lanes": [2, 1, 1, 2, 1, 1],
        "two_way": [False, False, True, False, False, False],
    }
    trips = {"origin": [1, 1, 2], "destination": [4, 6, 3], "trips": [3200, 300, 250]}
    network = {"links": links, "trips": trips, "length_unit": "km", "speed_unit": "km/h"}
    offer = {"kind": "table", "file": projects, "budget": budget}
    return {"name": "Riverside", "network": network, "projects": offer, "costs": costs}


EVERY_KIND = [
    {"project": "Lanes", "price": 25, "action": "add-lanes", "links": "north2", "levels": 2},
    {"project": "Corridor", "price": 40, "action": "add-capacity", "links": "south", "amount": 700},
    {"project": "Corridor", "action": "add-capacity", "links": "south2", "amount": 300},
    {"project": "Bypass", "price": 60, "action": "new-link", "from": 1, "to": 4}
    | {"length": 6, "speed": 100, "capacity": 900, "excludes": "Corridor"},
    {"project": "Faster", "price": 10, "action": "speed-limit", "links": "north", "amount": 100},
    {"project": "Calm", "price": 1, "action": "speed-limit", "links": "south2", "amount": 60},
    {"project": "Shut", "price": 2, "action": "close", "links": "spur"},
    {"project": "Signals", "price": 5, "action": "add-capacity", "links": "cross", "amount": 90}
    | {"committed": "yes"},
]


@contextlib.contextmanager
def two_dask_workers(folder):
    """Yields the address of a scheduler on the loopback, and the process of one of its workers."""
    from distributed import Client

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()
