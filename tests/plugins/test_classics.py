import gzip

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from cro_core import InputError, get_problem, solve
from tests.support import DATA, needs_data

DISTANCES = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])


def tsplib(tmp_path, kind, body, size=4, encoding="utf-8"):
    text = f"NAME: x\nTYPE : TSP\nDIMENSION: {size}\nEDGE_WEIGHT_TYPE: {kind}\n{body}\nEOF\n"
    (tmp_path / "x.tsp").write_text(text, encoding)
    return get_problem("tsp", file=tmp_path / "x.tsp")


def test_knapsack_reaches_the_integer_programs_optimum():
    problem = get_problem("knapsack:items=40,seed=3")
    limit = LinearConstraint(problem.weights, ub=problem.capacity)
    exact = milp(
        -problem.values, constraints=limit, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    assert solve(problem, evaluations=5000).f == pytest.approx(exact.fun)


@pytest.mark.parametrize("spec", ["tsp:cities=7", "qap:size=7", "tsp:cities=3"])
def test_cro_agrees_with_enumeration(spec):
    assert solve(spec, evaluations=3000).f == solve(spec, "exhaustive").f


@needs_data
def test_nug12_has_its_published_optimum():
    assert solve(get_problem("qap", file=DATA / "qaplib" / "nug12.dat")).f == 578


@pytest.mark.parametrize(
    ("text", "message"),
    [("999999999\n1 2", "needs"), ("2\n0 1 1 0\n0 x 1 0", "line 3: 'x'"), ("", "start with")],
)
def test_bad_qaplib_files(tmp_path, text, message):
    (tmp_path / "x.dat").write_text(text)
    with pytest.raises(InputError, match=message):
        get_problem("qap", file=tmp_path / "x.dat")


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "0 3 5 4 3 0 4 5\n5 4 0 3 4 5 3 0"),
        ("UPPER_ROW", "3 5 4 4 5 3"),
        ("LOWER_ROW", "3 5 4 4 5 3"),
        ("LOWER_DIAG_ROW", "0 3 0 5 4 0 4 5 3 0"),
        ("UPPER_DIAG_COL", "0 3 0 5 4 0 4 5 3 0"),
        ("UPPER_DIAG_ROW", "0 3 5 4 0 4 5 0 3 0"),
    ],
)
def test_explicit_distances(tmp_path, layout, weights):
    problem = tsplib(
        tmp_path, "EXPLICIT", f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}"
    )
    assert np.array_equal(problem.distances, DISTANCES)


# A degree of the equator is 111.3 km; ATT divides the squared distance by ten.
@pytest.mark.parametrize(
    ("kind", "point", "expected"),
    [
        ("EUC_2D", "1 1", 1),
        ("EUC_2D", "2.5 0", 3),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "3 4", 7),
        ("MAX_2D", "3 4", 4),
        ("ATT", "30 40", 16),
        ("GEO", "0 1.30", 167),
    ],
)
def test_distances_from_coordinates(tmp_path, kind, point, expected):
    problem = tsplib(tmp_path, kind, f"NODE_COORD_SECTION\n1 0 0\n2 {point}\n3 9 9", 3, "utf-16")
    assert problem.distances[0, 1] == expected


def test_a_claimed_size_allocates_nothing(tmp_path):
    with pytest.raises(InputError, match="needs 27000 numbers"):
        tsplib(tmp_path, "EUC_2D", "NODE_COORD_SECTION\n1 0 0", 9000)


def test_a_shifted_function_keeps_its_minimum():
    problem = get_problem("rastrigin:n_var=3,shift=2")
    assert problem.evaluate(problem.offset) == 0 < problem.evaluate(np.zeros(3))


def test_a_gzipped_file_is_read(tmp_path):
    text = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    text += "1 0 0\n2 3 0\n3 0 4\nEOF"
    (file := tmp_path / "three.tsp.gz").write_bytes(packed := gzip.compress(text.encode()))
    assert get_problem("tsp", file=file).evaluate(np.arange(3)) == 12
    file.write_bytes(packed[:-9])
    with pytest.raises(InputError, match="damaged gzip"):
        get_problem("tsp", file=file)
