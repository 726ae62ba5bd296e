"""Open Matrix files, as their specification has them."""

import h5py
import numpy as np
import pytest

from cro_core import InputError
from esndp_problem import assign

ROAD = {"from": [1], "to": [2], "two_way": [True], "time": [10], "capacity": [1000]}
THERE = [[0, 1000], [0, 0]]


@pytest.fixture
def omx(tmp_path):
    def write(matrices, lookups=None, attributes=None):
        with h5py.File(tmp_path / "trips.omx", "w") as file:
            file.attrs.update(OMX_VERSION=b"0.2", SHAPE=np.shape(next(iter(matrices.values()))))
            for name, values in matrices.items():
                file[f"data/{name}"] = np.array(values)
            for name, zones in ({"zones": [1, 2]} if lookups is None else lookups).items():
                file[f"lookup/{name}"] = zones
            for (node, key), value in (attributes or {}).items():
                file.get(node).attrs[key] = value
        return tmp_path / "trips.omx"

    return write


def test_several_matrices_add_up(omx, write, cro):
    write(links_csv="from,to,time,capacity\n1,2,10,1000")
    file = omx({"car": [[0, 800], [0, 0]], "truck": [[0, 100], [0, 0]], "bus": THERE})
    for words in (("--matrix", "car", "--matrix", "truck"), ("--matrix", "car,truck")):
        found = cro("assign", "links.csv", file, *words, "--json").json
        assert found["total_time"] == pytest.approx(9885.735)
    assert "twice" in cro("assign", "links.csv", file, "--matrix", "car,car").err


@pytest.mark.parametrize(
    ("mark", "kind"), [(9999, int), (-1, float), (9999.9, np.float32), (np.nan, float)]
)
def test_the_mark_for_no_value_is_no_trips(omx, mark, kind):
    file = omx({"m": np.array([[0, 1000], [mark, 0]], kind)}, None, {("data/m", "NA"): mark})
    assert assign(ROAD, file).flow.tolist() == [1000, 0]


@pytest.mark.parametrize(
    "lookups",
    [
        {"rows": [2, 1], "columns": [2, 1]},
        {"district": [5, 5], "number": [2, 1]},
        {"TAZ": [2, 1], "index": [0, 1]},
        {"zones": [b"2", b"1"]},
        {"no": [2, 1], "zone_name": [b"x", b"y"], "population": [700, 900]},
    ],
)
def test_the_lookup_of_the_zones_is_found(omx, lookups):
    assert assign(ROAD, omx({"m": THERE}, lookups)).flow.tolist() == [0, 1000]


def test_lookups_that_differ_need_a_choice(omx):
    file = omx({"m": THERE}, {"old": [1, 2], "new": [2, 1]})
    with pytest.raises(InputError, match="zone_lookup"):
        assign(ROAD, file)
    assert assign(ROAD, file, zone_lookup="new").flow.tolist() == [0, 1000]


def test_a_lookup_may_be_for_one_side(omx):
    sides = {("lookup/p", "DIM"): 0, ("lookup/q", "DIM"): 1}
    square = omx({"m": [[700, 0], [0, 30]]}, {"p": [1, 2], "q": [2, 1]}, sides)
    assert assign(ROAD, square).flow.tolist() == [700, 30]
    oblong = omx({"m": [[40, 0]]}, {"p": [2], "q": [1, 2]}, sides)
    assert assign(ROAD, oblong).flow.tolist() == [0, 40]
