"""Users' own problems, and pymoo's algorithms, in a comparison."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead

from comparisons import compare
from cro_core import CRO, CROWarning, InputError, solve
from cro_core.plugins.fingerprints import fingerprint
from tests.support import Recorded, bowl

SMALL = {"seeds": 1, "evaluations": 60, "workers": 1}

SCRIPT = """
import functools, numpy, time
from pymoo.core.problem import Problem
from comparisons import compare

@functools.lru_cache(maxsize=None)
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

class Mine(Problem):
    def __init__(self):
        super().__init__(n_var=1, xl=0, xu=1)
        self.start = 0

    @functools.cached_property
    def base(self):
        return fibonacci(10)

    def _evaluate(self, x, out):
        out["F"] = 0 * x + self.base + self.start + SHIFT

found = []
for SHIFT, workers in [(0, 1), (100, 1), (100, 2)]:
    start = time.time()  # Only a namesake of the attribute, so the last study resumes.
    options = {"seeds": workers, "evaluations": 5, "workers": workers, "out": f"by-{SHIFT}"}
    found += compare(Mine(), "random", **options).runs["best"].tolist()
SHIFT = 200
print([*found, float(Mine().evaluate(numpy.ones(1))[0])])
"""


def test_a_scripts_class_runs_as_written_in_every_mode_and_is_left_as_it_was(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert json.loads(done.stdout) == [55, 155, 155, 155, 255]


def test_a_tables_row_labels_are_part_of_its_fingerprint():
    first, second = (pd.DataFrame({"c": [1, 2]}, index=list(rows)) for rows in ("ab", "ba"))
    assert fingerprint(first) != fingerprint(second)
    assert fingerprint(first["c"]) != fingerprint(second["c"])


@pytest.mark.parametrize("problem", ["tsp:cities=10", "knapsack:items=10"])
def test_fractions_of_a_discrete_solution_do_not_win(problem):
    with pytest.warns(CROWarning, match="variables cannot have"):
        found = compare(problem, {"cro": "cro", "de": DE(pop_size=20)}, **SMALL)
    assert list(found.summary["failed"]) == [0, 1]


@pytest.mark.parametrize("rounding", [np.rint, np.floor])
def test_a_problem_that_rounds_may_be_searched_in_fractions(rounding):
    problem = Recorded(lambda x: bowl(rounding(x)), vtype=int)
    found = solve(problem, DE(pop_size=20), evaluations=60)
    assert found.f == bowl(rounding([found.x]))


def test_stopping_short_of_the_budget_is_flagged_unless_all_was_tried():
    class Quits(NelderMead):
        def has_next(self):
            return self.evaluator.count < 20

    with pytest.warns(CROWarning, match="before its budget was spent"):
        compare("sphere:n_var=2", Quits(), **SMALL)
    assert compare("knapsack:items=4", "exhaustive", **SMALL).runs["evaluations"][0] <= 16


def test_settings_are_recorded():
    algorithms = {"de": DE(pop_size=20, CR=0.9, F=0.3), "plain": CRO(problem_moves=False)}
    found = compare({"mine": "sphere:n_var=3"}, algorithms, **SMALL)
    assert all(text in found.algorithms["de"] for text in ("pop_size=20", "CR=0.9", "F=0.3"))
    assert "problem_moves=False" in found.algorithms["plain"]
    assert "sphere:n_var=3" in found.problems["mine"]


def test_a_problems_numbers_are_recorded_and_its_texts_are_not():
    problem = Recorded(bowl)
    problem.penalty, problem.password = 2.5, "secret"
    described = compare(problem, "random", **SMALL).problems["Recorded"]
    assert described == "Recorded(n_var=5, n_constr=0, penalty=2.5)"


def test_pymoos_ga_asks_for_bounds():
    with pytest.raises(InputError, match="needs bounds"):
        solve(Recorded(bowl, 3, None, None), "pymoo-ga", evaluations=10)
