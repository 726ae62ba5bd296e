"""Today's code against a released commit, in turns, each in processes of its own."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from cro_core.support import TextTable
from tests.support import ROOT, tntp

RELEASE = "aecf112"
ROUNDS = 5

# It may use only what was released.
WORK = """
import json, sys
from cro_core import solve
from esndp_problem import assign, design

def cold(name, demand, repeats):
    files = json.loads(sys.argv[1])[name]
    return min(assign(*files, gap=1e-10, demand=demand).seconds for _ in range(repeats))

print(json.dumps({
    "Sioux Falls to 1e-10": cold("SiouxFalls", 1, 30),
    "Anaheim x2 to 1e-10": cold("Anaheim", 2, 20),
    "Chicago-Sketch to 1e-10": cold("Chicago-Sketch", 1, 3),
    "Berlin-Center to 1e-10": cold("Berlin-Center", 1, 2),
    "Sioux Falls search of 3,000": design("sioux-falls-lane", evaluations=3000).seconds,
    "Anaheim search of 2,000": design("anaheim-lane", evaluations=2000).seconds,
    "Sphere, 20,000 evaluations": solve("sphere").seconds,
}))
"""


def _times(checkout):
    names = ("SiouxFalls", "Anaheim", "Chicago-Sketch", "Berlin-Center")
    files = {name: [str(tntp(name, kind)) for kind in ("net", "trips")] for name in names}
    # Python looks in the working folder first, so each checkout runs its own packages.
    command = [sys.executable, "-W", "ignore", "-c", WORK, json.dumps(files)]
    times = json.loads(subprocess.check_output(command, cwd=checkout))
    started = time.perf_counter()
    subprocess.check_output([sys.executable, "-m", "cro_core", "--help"], cwd=checkout)
    return times | {"cro --help": time.perf_counter() - started}


@contextmanager
def released_checkout():
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(["git", "clone", "--quiet", ROOT, old], check=True)
        subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=old, check=True)
        Path(old, "plugins", "cro_classics").rename(Path(old, "cro_classics"))
        yield old


def release():
    with released_checkout() as old:
        rounds = [(_times(old), _times(ROOT)) for _ in range(ROUNDS)]
    rows = []
    for name in rounds[0][0]:
        then, now = np.array([[times[name] for times in pair] for pair in rounds]).T
        spread = f"{(now / then).min():.2f} to {(now / then).max():.2f}"
        rows.append(
            [name, f"{then.min():.3g}", f"{now.min():.3g}", f"{now.min() / then.min():.2f}", spread]
        )
    header = ["Work", f"{RELEASE}, s", "Now, s", "Ratio of the least", "Ratios by round"]
    return TextTable(f"Against the release, in {ROUNDS} rounds", header, rows)
