"""A program written against a release keeps working. Never record a release's samples again."""

import json
from ast import literal_eval

import pytest

from tests.release.surface import seeded_run, surface
from tests.support import SAMPLES


def recorded(name):
    files = sorted(SAMPLES.glob(f"release-*/{name}"))
    return [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]


def test_nothing_that_was_released_is_gone():
    released = set(recorded("surface.txt"))
    assert len(released) > 1000
    now = surface()
    required = dict(line.split(" requires ") for line in now if " requires " in line)

    def asks_for_less(line):
        name, _, then = line.partition(" requires ")
        return name in required and set(literal_eval(required[name])) < set(
            literal_eval(then or "[]")
        )

    assert sorted(line for line in released - now if not asks_for_less(line)) == []


@pytest.mark.parametrize(
    "case",
    list(map(json.loads, recorded("seeded.jsonl"))),
    ids=lambda case: f"{case['algorithm']}-{case['problem']}",
)
def test_the_published_searches_keep_their_results_for_a_seed(case):
    found = seeded_run(case["algorithm"], case["problem"])
    # A road cost is as exact as its equilibrium; the others differ by rounding at most.
    tolerance = 1e-6 if case["problem"].startswith("btpe") else 1e-10
    for key, value in case["run"].items():
        assert found[key] == pytest.approx(value, rel=tolerance), key
