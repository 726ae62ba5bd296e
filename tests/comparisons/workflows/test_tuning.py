import pytest

from comparisons import GA, compare, tune
from cro_core import CROWarning, InputError, get_algorithm
from tests.support import stamps

SMALL = {"seeds": 2, "evaluations": 60, "workers": 1}


@pytest.mark.parametrize(("name", "count"), [("cro-paper", 6), ("ga", 2)])
def test_tuning_keeps_the_best_mean_and_resumes(tmp_path, name, count):
    options = {"seeds": 2, "evaluations": 230, "out": tmp_path, "workers": 1}
    found = tune("qap:size=8", name, **options)
    assert len(found.settings) == len(found.plot().axes) == count
    for parameter, trials in found.trials.groupby("parameter"):
        assert found.settings[parameter] == trials["value"][trials["mean"].idxmin()]
    if name == "cro-paper":
        assert list(found.trials.groupby("parameter", sort=False)["value"].first()) == [
            1,
            0.5,
            200,
            0,
            0.5,
            0.5,
        ]
    tuned = get_algorithm(found.algorithm)
    assert found.settings.items() <= vars(getattr(tuned, "settings", tuned)).items()
    assert set(found.check.runs["seed"]) == {3, 4}
    before = stamps(tmp_path)
    assert tune("qap:size=8", name, **options).settings == found.settings
    assert stamps(tmp_path) == before


def test_settings_that_are_words_can_be_tuned(tmp_path):
    grid = {"without": ["synthesis", "decomposition"], "pop_size": [2, 3]}
    found = tune("qap:size=8", "cro", grid=grid, out=tmp_path, **SMALL)
    assert get_algorithm(found.algorithm).settings.without == found.settings["without"]
    assert [label.get_text() for label in found.plot().axes[0].get_xticklabels()] == grid["without"]


def test_the_check_says_what_tuning_achieved():
    options = SMALL | {"seeds": 5, "evaluations": 400}
    for sizes, verdict in [([390, 2], "better"), ([2, 390], "unchanged")]:
        assert tune("sphere:n_var=5", "cro", grid={"pop_size": sizes}, **options).verdict == verdict


@pytest.mark.parametrize(
    ("algorithm", "grid", "message"),
    [
        (GA(), {"pop_size": [4]}, "Name the algorithm"),
        ("ga", {"pop_size": 4}, "list of values for 'pop_size'"),
        ("ga:pop_size=50", {"pop_size": [4]}, "'pop_size' is fixed"),
        ("ga:pop_size=50,mutation_rate=0.1", None, "Nothing is left"),
    ],
)
def test_bad_grids(algorithm, grid, message):
    with pytest.raises(InputError, match=message):
        tune("sphere", algorithm, grid=grid, **SMALL)


def test_a_budget_below_the_population_draws_a_warning():
    with pytest.warns(CROWarning, match="population of 100"):
        found = tune("qap:size=8", "ga:mutation_rate=0.1", **SMALL)
    assert list(found.trials["value"]) == [100, 10, 20, 50]


def test_a_comparisons_tables_are_not_overwritten(tmp_path):
    compare("sphere", "random", out=tmp_path, **SMALL)
    with pytest.raises(InputError, match="holds a comparison"):
        tune("sphere", "ga:pop_size=4", out=tmp_path, **SMALL)


def test_the_command_prints_the_check_and_settings_to_pass_back(cro):
    small = ["--seeds", 2, "--evaluations", 60, "--workers", 1]
    lines = cro("tune", "qap:size=8", "--algorithm", "ga:pop_size=6", *small).out.splitlines()
    assert any(line.split()[:2] == ["tuned", "2"] for line in lines)
    assert max(map(len, lines)) <= 80
    assert cro("solve", "qap:size=8", *lines[-1].split()[1:], "--evaluations", 20).status == 0
