"""Metropolitan networks, against the release in the same run. It takes half an hour, on Linux."""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from cro_core.support import TextTable
from esndp_problem import design, load_scenario
from esndp_problem.appraisal.designs import DesignSolver
from tests.benchmarks.release import RELEASE, released_checkout
from tests.support import DATA, ROOT, reference, tntp

TIME_ONLY = {"objective": ["time"], "value_of_time": 1, "hours_per_year": 1}
PATIENCE = 60  # Seconds, for a small network.

# It may use only what was released.
COLD = """
import json, re, sys
from esndp_problem import assign
times = []
while sum(times) < 3 and len(times) < 5:
    times.append(assign(**json.loads(sys.argv[1])).seconds)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(json.dumps([min(times), int(peak) * 1024 / 1e9]))
"""


def scenario(links, trips, projects, time_unit="min", length_unit="mi", **network):
    network |= {"links": links, "trips": trips, "time_unit": time_unit, "length_unit": length_unit}
    return {"network": network, "projects": projects, "costs": TIME_ONLY}


def _known(name):
    case = next(own for own in reference()["large"]["cases"] if name in own["network"])
    return case, {"kind": case["kind"], "budget": case["budget"]}


def austin():
    files = (DATA / "austin" / f"Austin_{kind}.tntp" for kind in ("net", "trips"))
    return scenario(*files, _known("austin")[1], length_unit="ft")


def chicago():
    return scenario(*(tntp("Chicago-Sketch", k) for k in ("net", "trips")), _known("Chicago")[1])


def regional(trips):
    """A lane more on each of the 40 corridors with the most traffic for their capacity."""
    offer = {"kind": "corridors", "price_per_lane_km": 1, "budget": 1}
    weights = {"toll_weight": 0.1, "distance_weight": 0.25}
    source = scenario(tntp("chicago-regional", "net"), trips, offer, **weights)
    loaded = load_scenario(source)
    lines = map(str.split, tntp("chicago-regional", "flow").read_text().splitlines())
    flow = np.array([float(words[2]) for words in lines if words and words[0].isdigit()])
    links, projects = loaded.network.links, loaded.projects
    delay = (links.free_time * flow * (flow / links.capacity) ** 4)[projects.widenings.link]
    worst = np.argsort(-np.bincount(projects.widenings.project, delay))[:40]
    rows = [
        {"project": f"Corridor {p}", "price": projects.price[p], "action": "add-lanes"}
        | {"links": ";".join(links.id[projects.links_of(p)])}
        for p in worst
    ]
    budget = projects.price[worst].sum() / 3
    return source | {"projects": {"kind": "table", "file": rows, "budget": budget}}


def _cold(checkout, network, timeout=None):
    """Seconds and peak GB in a fresh process, the memory with that of reading."""
    command = [sys.executable, "-W", "ignore", "-c", COLD, json.dumps(network, default=str)]
    try:
        return json.loads(subprocess.check_output(command, cwd=checkout, timeout=timeout))
    except subprocess.TimeoutExpired:
        return None


def _timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def _cold_rows(trips):
    barcelona = {"links": tntp("Barcelona", "net"), "trips": tntp("Barcelona", "trips")}
    cases = {f"Barcelona x{k}, 1e-10": barcelona | {"demand": k, "gap": 1e-10} for k in (2, 3)}
    cases["Austin"] = austin()["network"] | {"gap": 1e-8}
    cases["Chicago Regional"] = regional(trips)["network"] | {"gap": 1e-8}
    rows, released = [], {}
    with released_checkout() as old:
        for name, case in cases.items():
            then = _cold(old, case, PATIENCE if "x3" in name else None)
            now, released[name] = _cold(ROOT, case), then and then[0]
            before = f"{then[0]:.3g} s, {then[1]:.2f} GB" if then else f"over {PATIENCE} s"
            ratio = f"{then[0] / now[0]:.1f}x" if then else f"over {PATIENCE / now[0]:.0f}x"
            rows.append([f"Cold: {name}", before, f"{now[0]:.3g} s, {now[1]:.2f} GB", ratio])
            print(rows[-1], file=sys.stderr)
    return rows, released


def _resolve_row(cold):
    """Each of ten projects of the best known design alone, to two digits of its saving."""
    solver = DesignSolver(load_scenario(austin()))
    names, parse = _known("austin")[0]["projects"][::8], solver.scenario.projects.parse
    seconds = [_timed(solver.solve_beside, parse([name]), solver.baseline)[1] for name in names]
    mean = np.mean(seconds)
    return [
        "Austin after one project",
        f"{cold:.3g} s cold",
        f"{mean:.2f} s",
        f"{cold / mean:.1f}x",
    ]


def regions():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        trips = Path(folder, "trips.tntp")
        subprocess.run([sys.executable, DATA.parent / "regional_trips.py", trips], check=True)
        rows, released = _cold_rows(trips)
        rows.append(_resolve_row(released["Austin"]))
        for name, source in (("Austin", austin()), ("Chicago Regional", regional(trips))):
            print(rows[-1], file=sys.stderr)
            found, seconds = _timed(design, source, out=Path(folder, name))
            saving = 1 - found.objective / found.baseline_objective
            outcome = f"{seconds:.0f} s, {found.evaluations} evaluations, saving {saving:.4%}"
            cold = f"{released[name]:.3g} s cold", f"{seconds / released[name]:.1f} cold solves"
            rows.append([f"Design and report: {name}", cold[0], outcome, cold[1]])
    return TextTable("Metropolitan networks", ["Work", RELEASE, "Now", "Ratio"], rows)


def few_equilibria():
    """As shares of the best known saving."""
    warnings.simplefilter("ignore")
    case, offer = _known("EM_")
    eastern = scenario(DATA / case["network"], tntp("Eastern", "trips"), offer, "h", demand=4)
    rows = []
    for name, source, budgets in [
        ("Chicago-Sketch", load_scenario(chicago()), {10: 10, 50: 10, 500: 5}),
        ("Eastern Massachusetts", load_scenario(eastern), {50: 20, 200: 20}),
    ]:
        for evaluations, seeds in budgets.items():
            runs = [design(source, evaluations=evaluations, seed=101 + k) for k in range(seeds)]
            before = runs[0].baseline_objective
            best = (
                _known("Chicago")[0]["saving"]
                if "Chi" in name
                else 1 - case["vehicle_hours"] / before
            )
            shares = np.array([1 - run.objective / before for run in runs]) / best
            figures = (f"{own:.1%}" for own in (np.median(shares), shares.min()))
            rows.append(
                [name, f"{evaluations}", *figures, f"{(shares > 0.99995).sum()} of {seeds}"]
            )
    header = ["Network", "Evaluations", "Median", "Worst", "Runs that reach the best known"]
    return TextTable("The share of the best known saving", header, rows)


def many_zones(count=5000):
    """Chicago Regional's roads and as many trips as it has, between junctions chosen at random."""
    import openmatrix

    rng, file = np.random.default_rng(0), tntp("chicago-regional", "net")
    rows = [line.split() for line in file.read_text().splitlines()]
    tail, head, minutes = np.array(
        [(r[0], r[1], r[4]) for r in rows if r and r[0].isdigit()], float
    ).T
    is_road = np.minimum(tail, head) > 1790  # The others lead to its own zones.
    ends = tail[is_road].astype(int), head[is_road].astype(int)
    graph = csr_array((minutes[is_road] + 1e-6, ends), shape=(int(tail.max()) + 1,) * 2)
    part = connected_components(graph, connection="strong")[1]
    zones = np.sort(rng.choice(np.flatnonzero(part == np.bincount(part).argmax()), count, False))
    pull = np.exp(-0.15 * dijkstra(graph, indices=zones)[:, zones])
    np.fill_diagonal(pull, 0)
    with tempfile.TemporaryDirectory() as folder:
        with openmatrix.open_file(trips := Path(folder, "trips.omx"), "w") as matrices:
            matrices["cars"] = (1.3e6 * pull / pull.sum()).astype(np.float32)
            matrices.create_mapping("zone", zones)
        seconds, peak = _cold(ROOT, {"links": file, "trips": trips, "gap": 1e-6})
    row = [f"{count:,}", f"{np.count_nonzero(pull):,}", f"{seconds:.0f}", f"{peak:.1f}"]
    return TextTable("A cold solve to 1e-6", ["Zones", "Pairs", "Seconds", "Peak GB"], [row])
