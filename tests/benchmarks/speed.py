"""Time and memory, as ratios to a peer in the same run. Keep the machine otherwise idle."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

from comparisons import compare
from cro_core.support.pages import TextTable
from esndp_problem import assign, design, load_scenario
from esndp_problem.equilibrium.warm_up import warm_up
from tests.benchmarks.features import classes, delays, induced
from tests.benchmarks.functions import noise, sleeping
from tests.benchmarks.reading import reading
from tests.benchmarks.regions import chicago as chicago_design, few_equilibria, many_zones, regions
from tests.benchmarks.release import release
from tests.benchmarks.solvers import (
    fastest,
    load,
    prepare_aequilibrae,
    prepare_ours,
    prepare_pytraf,
    true_gap,
)
from tests.support import tntp

NETWORKS = ["SiouxFalls", "Anaheim", "Berlin-Mitte", "Chicago-Sketch"]

os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"


def _against(peer, prepare, cases):
    warm_up("pairwise")
    rows, ratios = [], []
    for name, demand, gap in cases:
        case = load(name, demand)
        (ours, own), (theirs, other) = (fastest(p(case), gap) for p in (prepare_ours, prepare))
        gaps = f"{true_gap(case, own):.0e} / {true_gap(case, other):.0e}"
        times = f"{ours * 1e3:,.1f}", f"{theirs * 1e3:,.0f}", f"{theirs / ours:,.0f}x"
        label = name + f", demand x{demand}" * (demand != 1)
        rows.append([label, f"{gap:.0e}", *times, gaps, f"{np.abs(own - other).max():.2g}"])
        ratios += [theirs / ours] * (demand == 1)
    header = [
        "Network",
        "Gap",
        "Ours, ms",
        f"{peer}, ms",
        "Ratio",
        "Checked gaps",
        "Largest flow difference",
    ]
    mean = np.exp(np.mean(np.log(ratios)))
    return TextTable(
        f"Cold solves against {peer} (geometric mean {mean:,.0f}x at normal demand)", header, rows
    )


def pytraf():
    cases = [(name, 1, gap) for name in NETWORKS for gap in (1e-6, 1e-10)]
    return _against("pytraf", prepare_pytraf, cases + [(name, 2, 1e-10) for name in NETWORKS[:2]])


def aequilibrae():
    return _against("AequilibraE", prepare_aequilibrae, [(name, 1, 1e-6) for name in NETWORKS])


def search():
    rows = []
    for scenario, name in [("sioux-falls-lane", "SiouxFalls"), ("anaheim-lane", "Anaheim")]:
        for demand in (1, 2):
            theirs = fastest(prepare_pytraf(load(name, demand)), 1e-8)[0]
            whole, found = fastest(lambda s=scenario, d=demand: design(s, demand=d, gap=1e-8))
            each = whole / found.evaluations
            figures = (
                f"{whole:.1f}",
                f"{each * 1e3:.2f}",
                f"{theirs * 1e3:.0f}",
                f"{theirs / each:.0f}x",
            )
            rows.append([f"{scenario} x{demand}", *figures])
    header = ["Scenario", "Whole run, s", "One evaluation, ms", "One pytraf solve, ms", "Ratio"]
    return TextTable("A design search of 20,000 evaluations at a gap of 1e-8", header, rows)


def cores():
    chicago, anaheim = load("Chicago-Sketch"), load_scenario("anaheim-lane")
    large = load_scenario(chicago_design())
    work = {
        "Chicago-Sketch to 1e-10, threads": lambda n: prepare_ours(chicago, n)(1e-10),
        "Anaheim search of 5,000, threads": lambda n: design(anaheim, evaluations=5000, threads=n),
        "Anaheim x2 search of 3,000, threads": lambda n: design(
            anaheim, demand=2, evaluations=3000, threads=n
        ),
        "Chicago-Sketch search of 200, threads": lambda n: design(
            large, evaluations=200, threads=n
        ),
        "Chicago-Sketch search of 600, processes": lambda n: design(
            large, evaluations=600, threads=1, workers=n
        ),
        "Four QAP runs of 100,000, processes": lambda n: compare(
            "qap", "cro", seeds=4, evaluations=100_000, workers=n
        ),
    }
    rows = []
    for name, run in work.items():
        # In turns, so that a drift in speed falls on both.
        one, two = np.min([[fastest(run, n)[0] for n in (1, 2)] for _ in range(2)], axis=0)
        rows.append([name, f"{one:.3g}", f"{two:.3g}", f"{one / two:.2f}x"])
    return TextTable("Two cores against one", ["Work", "One, s", "Two, s", "Ratio"], rows)


def _grid(side, zones):
    """A square of two-way streets, with trips between all zones that load it moderately."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    tail = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    head = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    links = {"from": tail, "to": head, "two_way": True, "time": rng.uniform(0.5, 1.5, len(tail))}
    origin, destination = np.meshgrid(*[rng.choice(side * side, zones, replace=False)] * 2)
    trips = {
        "origin": origin.ravel(),
        "destination": destination.ravel(),
        "trips": 1200 * side / zones**2,
    }
    return links | {"capacity": rng.choice([900, 1800, 3600], len(tail))}, trips


def _peak(source):
    """In a fresh process: the solve's seconds, and the process's peak memory in MB."""
    inputs = (
        _grid(*source)
        if isinstance(source, tuple)
        else (tntp(source, "net"), tntp(source, "trips"))
    )
    found = assign(*inputs, gap=1e-8)
    assert found.converged
    if sys.platform == "win32":
        return len(found.flow), found.seconds, psutil.Process().memory_info().peak_wset / 1e6
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return len(found.flow), found.seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def scale():
    sources = {"Sioux Falls (the floor)": "SiouxFalls", "Grid, 100 zones": (51, 100)}
    sources |= {"Grid, 316 zones": (159, 316), "Berlin-Center": "Berlin-Center"}
    rows = []
    for label, source in sources.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            links, seconds, megabytes = pool.submit(_peak, source).result()
        rows.append([label, f"{links:,}", f"{seconds:.3g}", f"{megabytes:,.0f}", ""])
    case = load("Berlin-Center")
    theirs, flow = fastest(prepare_pytraf(case), 1e-8)
    rows[-1][-1] = (
        f"{theirs / seconds:.0f}x ({theirs:.0f} s, checked gap {true_gap(case, flow):.0e})"
    )
    return TextTable(
        "Size, at a gap of 1e-8", ["Network", "Links", "Seconds", "Peak MB", "Against pytraf"], rows
    )


PARTS = [
    scale,
    pytraf,
    aequilibrae,
    search,
    cores,
    classes,
    delays,
    induced,
    reading,
    release,
    sleeping,
    noise,
    few_equilibria,
    regions,
    many_zones,
]
