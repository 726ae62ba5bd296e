"""The package as users get it, in an environment of its own, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def install(folder, *sources):
    """Returns a function that runs the new environment's `cro`, in an ASCII locale."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--ignore-installed", "--target", paths["purelib"], *sources],
        check=True,
    )
    # The dependencies are borrowed. A .pth file's folders do not bring their editable installs.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    environment = {k: v for k, v in os.environ.items() if k != "CRO_DATA_DIR"} | ascii_only
    command = [shutil.which("python", path=paths["scripts"]), "-m", "cro_core"]
    return lambda *words: subprocess.run(
        [*command, *words], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_a_wheel_runs_the_main_job_and_takes_the_template_plugin(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as archive:
        assert sum(name.endswith("/py.typed") for name in archive.namelist()) == 4
    cro = install(tmp_path / "env", wheel, ROOT / "plugins" / "template")
    first, second = (cro("design", "--evaluations", "200", "--out", "report") for _ in range(2))
    assert (first.returncode, "Build " in first.stdout) == (0, True), first.stderr
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    found = json.loads(cro("solve", "partition:size=20", "--evaluations", "3000", "--json").stdout)
    assert (found["feasible"], sum(found["x"])) == (True, 10)
    assert found["f"] < 10
    assert cro("check", "partition").returncode == 0
    refused = cro("design", "anaheim-lane")
    assert (refused.returncode, "CRO_DATA_DIR" in refused.stderr) == (2, True)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_git_url_installs(tmp_path):
    cro = install(tmp_path / "env", f"git+{ROOT.as_uri()}")
    assert "example-town" in json.loads(cro("list", "--json").stdout)["scenarios"]
    assert cro("init", "town").returncode == 0
    assert len(list((tmp_path / "env" / "town").iterdir())) == 5
