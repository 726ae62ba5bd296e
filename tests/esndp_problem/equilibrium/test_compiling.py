import json
import os
import subprocess
import sys

import pytest

from esndp_problem import evaluate
from esndp_problem.equilibrium import compiling
from tests.support import ROOT, SAMPLES

UNCOMPILED = """
import json, sys
from esndp_problem import evaluate
from esndp_problem.equilibrium import Solver
from tests.esndp_problem.equilibrium.test_solver import check, random_case

for seed in range(12):
    case = random_case(seed, 9)
    for method in ("pairwise", "bfw"):
        check(Solver(*case[:3]).solve(case[3], method=method, max_iterations=20), *case)
print(json.dumps(evaluate(sys.argv[1], ["Lanes"]).costs))
"""


def python(*words, cwd, **environment):
    command = [sys.executable, "-B", "-W", "error::RuntimeWarning", *words]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.filterwarnings("ignore:matrix has no effect")
@pytest.mark.parametrize("version", [1, 2])
def test_kernels_run_as_plain_python(version):
    scenario = SAMPLES / f"scenario-{version}"
    costs = python("-c", UNCOMPILED, scenario, cwd=ROOT, NUMBA_DISABLE_JIT="1")
    assert costs == pytest.approx(evaluate(scenario, ["Lanes"]).costs, rel=1e-9)


def test_a_kernel_sees_an_edit_to_a_constant_that_it_imports_indirectly(tmp_path):
    (package := tmp_path / "toy").mkdir()
    (package / "__init__.py").touch()
    (package / "middle.py").write_text("from toy import units\nDOUBLE = 2 * units.SIZE")
    (package / "top.py").write_text(
        "from esndp_problem.equilibrium.compiling import kernel\n"
        "from toy.middle import DOUBLE\n"
        "@kernel\ndef frozen():\n    return DOUBLE\n"
    )
    script = "from toy.top import frozen as f; print([f(), len(f.stats.cache_hits)])"
    answers = []
    for size in (1, 1, 5):
        (package / "units.py").write_text(f"SIZE = {size}")
        answers.append(python("-c", script, cwd=tmp_path))
    assert answers == [[2, 0], [2, 1], [10, 0]]


def test_compiled_code_is_kept_elsewhere_if_the_package_is_read_only(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, so that no folder can be made here")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(compiling.platformdirs, "user_cache_path", lambda _: tmp_path / "user")
    assert compiling.cache_root(tmp_path) == tmp_path / "user"
