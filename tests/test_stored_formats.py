"""What was stored with a release opens in every later one. Never regenerate these samples."""

import json
import shutil

import pytest

from comparisons import compare, load_comparison
from cro_core import InputError, load_history, solve
from esndp_problem import assign, design, evaluate, load_result, pareto
from tests.support import SAMPLES

SCENARIO = SAMPLES / "scenario-1" / "scenario.toml"

# The sample sets every key of its format, though its trips are no OMX file.
pytestmark = pytest.mark.filterwarnings("ignore:matrix has no effect")


each_version = pytest.mark.parametrize("version", [1, 2])


@each_version
def test_a_scenario_still_gives_its_stored_result(version):
    stored, scenario = load_result(SAMPLES / f"result-{version}"), SAMPLES / f"scenario-{version}"
    found = design(scenario)
    assert (found.projects, found.spent, stored.proven) == (stored.projects, stored.spent, True)
    assert found.costs == pytest.approx(stored.costs, rel=1e-8 if version == 1 else 1e-6)
    assert evaluate(scenario, stored.projects).quantities == pytest.approx(stored.quantities)


@each_version
def test_a_result_opens_whole(version):
    raw = json.loads((SAMPLES / f"result-{version}" / "result.json").read_text())
    stored = load_result(SAMPLES / f"result-{version}")
    assert (
        raw.items()
        <= (stored.to_dict() | {"format": version, "explanation": stored.explanation}).items()
    )
    assert "Before" in stored._repr_html_()
    assert stored.plot_convergence().axes


@each_version
def test_a_checkpoint_is_taken_up(version, tmp_path):
    shutil.copytree(SAMPLES / f"checkpoint-{version}", tmp_path, dirs_exist_ok=True)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    found = design(SCENARIO, algorithm="cro", evaluations=2000, out=tmp_path)
    assert found.seconds > stored["seconds"]
    assert found.projects == load_result(SAMPLES / "result-1").projects


def test_a_front_keeps_its_fields_and_values():
    stored = json.loads((SAMPLES / "pareto-1" / "pareto.json").read_text())
    found = pareto(SCENARIO).to_dict()
    assert stored.keys() - {"format"} <= found.keys()
    assert [row["time"] for row in found["front"]] == pytest.approx(
        [row["time"] for row in stored["front"]]
    )


@pytest.mark.filterwarnings("ignore:No GeoJSON")
def test_an_assignment_keeps_its_fields_and_values(tmp_path):
    sample = SAMPLES / "assignment-1"
    assign(sample / "roads.csv", sample / "trips.csv", out=tmp_path)
    stored, found = (json.loads((f / "assignment.json").read_text()) for f in (sample, tmp_path))
    assert stored.keys() <= found.keys()
    assert (found["total_time"], found["fit"]) == (11_500, pytest.approx(stored["fit"]))


def test_a_study_opens_and_can_be_extended(tmp_path):
    shutil.copytree(SAMPLES / "study-1", tmp_path, dirs_exist_ok=True)
    stored = load_comparison(tmp_path).runs
    problems = {"tsp": "tsp:cities=6", "roads": f"btpe:scenario={SCENARIO}"}
    algorithms = ["cro", "cro-paper", "ga", "annealing"]
    runs = compare(problems, algorithms, seeds=2, evaluations=40, out=tmp_path, workers=1).runs
    assert (len(stored), len(runs)) == (8, 16)
    assert list(runs.query("seed == 1")["seconds"]) == list(stored["seconds"])


def test_a_study_keeps_its_directions_and_suites():
    stored = load_comparison(SAMPLES / "study-2")
    assert stored.summary["maximize"].tolist() == [True, True, False, False]
    assert stored.runs["best"][0] == sum(stored.runs["x"][0])
    assert stored.plot_targets().axes


def test_a_study_keeps_its_fronts_in_their_own_signs():
    stored = load_comparison(SAMPLES / "study-2-front")
    for front, solutions in zip(stored.runs["front"], stored.runs["x"], strict=True):
        assert front == [[a + b, a - b] for a, b in solutions]
    assert stored.runs["hypervolume"].tolist() == pytest.approx([0, 0.21])
    assert stored.plot_fronts().axes


@pytest.mark.filterwarnings("ignore:The code has changed")
def test_a_journal_of_several_objectives_is_taken_up(tmp_path):
    shutil.copytree(SAMPLES / "evaluations-1-front", tmp_path, dirs_exist_ok=True)
    stored, options = load_history(tmp_path), {"bounds": [(0, 1)] * 2, "maximize": [False, True]}
    found = solve(lambda x: (x[0] + x[1], x[0] - x[1]), evaluations=20, out=tmp_path, **options)
    assert (len(stored), len(found.history)) == (8, 20)
    assert found.history[:8].equals(stored)
    assert stored["f1"].equals(stored["x0"] - stored["x1"])


@pytest.mark.parametrize(
    ("file", "load"), [("result.json", load_result), ("study.json", load_comparison)]
)
@pytest.mark.parametrize(
    ("version", "message"), [("99", "Upgrade"), ('"1"', "damaged"), ("0", "damaged")]
)
def test_an_unknown_format_is_refused_clearly(tmp_path, file, load, version, message):
    (tmp_path / file).write_text(f'{{"format": {version}}}')
    with pytest.raises(InputError, match=message):
        load(tmp_path)
