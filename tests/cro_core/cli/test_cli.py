import subprocess
import sys

import pytest

from cro_core.plugins.registry import registry


def test_list(cro):
    listed = cro("list", "--json").json
    assert {"btpe", "qap", "tsp", "knapsack", "rastrigin"} <= set(listed["problems"])
    assert len(listed["algorithms"]) == 13
    assert {"example-town", "anaheim-lane"} <= set(listed["scenarios"])
    assert "sioux-falls-double" in cro("list").out


def test_solve(cro):
    found = cro("solve", "knapsack:items=8", "--algorithm", "exhaustive", "--json").json
    assert (found["evaluations"], found["feasible"], found["proven"]) == (256, True, True)
    assert cro("solve", "knapsack:items=8", "--evaluations", 500, "--json").json["f"] == found["f"]
    assert "synthesis" in cro("solve", "tsp", "--time-limit", 0.1).out


@pytest.mark.parametrize("command", registry().offers("cro_commands"))
def test_every_help_has_an_example(cro, command):
    assert f"Example: cro {command}" in cro(command, "--help").out


@pytest.mark.parametrize(
    "words",
    [
        "solve nothing",
        "solve tsp --algorithm best",
        "solve tsp --evaluations 0",
        "solve zdt1 --algorithm cro-paper",
        "solve tsp --seed -1",
        "solve qap:file=missing.dat",
        "solve sphere --algorithm exhaustive",
        "design missing.toml",
        "design anaheim",
        "design --demand nan",
        "design --budget -1",
        "design --objective smell",
        "design --method best",
        "design --gap 2",
        "design --threads 0",
        "evaluate --projects unknown",
        "assign missing.tntp missing.tntp",
        "pareto --objective time",
        "compare tsp --seeds 0",
        "compare tsp tsp",
        "tune tsp --algorithm cro",
    ],
)
def test_bad_input_exits_with_2_and_one_message(cro, words):
    done = cro(*words.split(), "--json")
    assert (done.status, done.out, done.err.count("Error: ")) == (2, "", 1)


@pytest.mark.parametrize("word", ["--help", "list"])
def test_starting_does_not_wait_for_slow_libraries(word):
    script = (
        f"import sys, cro_core.cli\ntry: cro_core.cli.main([{word!r}])\nexcept SystemExit: pass\n"
        "print({'numba', 'matplotlib', 'pandas', 'scipy', 'pymoo'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "set()"
