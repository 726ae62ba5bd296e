"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
import tomllib

import pytest

from esndp_problem.files.road_types import usual_for
from esndp_problem.model.sections import validate
from esndp_problem.model.settings import NetworkSettings
from tests.release import reference
from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
@pytest.mark.usefixtures("fresh_registry")
def test_examples_run(page, cro, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for file, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if re.search("sioux-falls|anaheim", code) and not DATA.is_dir():
            pytest.skip("needs the public benchmark files in ../shared/data")
        if language == "python":
            exec(compile(code, page.name, "exec"), scope)
        elif language == "sh":
            for program, *words in map(shlex.split, code.splitlines()):
                done = cro(*words)
                assert (program, done.status) == ("cro", 0), done.err
        elif language == "toml" and not file:
            network = {"links": "", "trips": ""} | tomllib.loads(code)["network"]
            validate(NetworkSettings, network, page.name)
        elif language in ("toml", "csv"):
            (tmp_path / file).write_text(code, encoding="utf-8")
        else:
            assert language in ("console", "pycon")  # Installing, clusters and long runs.
    if page.name == "tutorial.md":
        assert "Proven best" in (tmp_path / "town/report/report.html").read_text(encoding="utf-8")


def test_the_table_of_usual_values_is_the_one_in_use():
    page = (ROOT / "docs" / "network-files.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (\w+) \| .* \| (\d) \| (\d+) \| ([\d,]+) \|$", page)
    assert len(rows) == 9
    for kind, *figures in rows:
        assert usual_for(kind) == tuple(int(figure.replace(",", "")) for figure in figures)


def test_the_reference_is_current():
    """If it is not, run `python -m tests.release.reference`."""
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference()


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("docs/examples/*.py")), ids=lambda path: path.name
)
def test_scripts_run_and_resume(script, tmp_path):
    first, again = (
        subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
        for _ in range(2)
    )
    assert (first.returncode, "rival" in first.stdout.lower()) == (0, True), first.stderr
    assert again.stdout == first.stdout, again.stderr


@pytest.mark.parametrize(
    "module",
    [
        "cro_core.algorithm.cro",
        "cro_core.algorithm.running",
        "comparisons.workflows.comparing",
        "esndp_problem.workflows.assignment",
        "esndp_problem.workflows.designing",
    ],
)
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted > 0 == outcome.failed
