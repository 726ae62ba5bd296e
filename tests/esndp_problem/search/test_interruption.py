import json
import signal
import subprocess

import pytest

from cro_core import InputError
from esndp_problem import design
from tests.support import CRO, wait_until


def press_ctrl_c(_):
    signal.raise_signal(signal.SIGINT)


# The clock decides where it stops, and the plan of that moment may hold a poor project.
@pytest.mark.filterwarnings("ignore:.*never repays")
def test_ctrl_c_keeps_the_best_so_far_and_the_search_can_go_on(tmp_path):
    options = {"evaluations": 2500, "seed": 5}
    stopped = design(**options, out=tmp_path, progress=press_ctrl_c)
    assert stopped.interrupted
    assert 0 < stopped.evaluations < 2500
    assert stopped.objective <= stopped.baseline_objective
    assert "Interrupted" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for changed, what in [({"seed": 6}, "seed"), ({"demand": 2}, "scenario")]:
        with pytest.raises(InputError, match=f"unfinished search .* differs in its {what}"):
            design(**options | changed, out=tmp_path)
    resumed, whole = design(**options, out=tmp_path), design(**options)
    assert (resumed.curve, resumed.projects, resumed.interrupted) == (
        whole.curve,
        whole.projects,
        False,
    )
    assert not (tmp_path / "checkpoint.json").exists()


def test_a_killed_search_goes_on_from_its_checkpoint(tmp_path, cro):
    words = ["design", "--algorithm", "ga", "--time-limit", "6", "--out", str(tmp_path), "--json"]
    with subprocess.Popen([*CRO, *words], stderr=subprocess.DEVNULL) as process:
        wait_until((tmp_path / "checkpoint.json").exists)
        process.kill()
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    found = cro(*words).json
    assert found["evaluations"] > stored["evaluations"]
    assert found["curve"][0][0] > stored["evaluations"]
    assert found["objective"] <= min(sum(costs) for _, costs in stored["designs"]) * (1 + 1e-6)
