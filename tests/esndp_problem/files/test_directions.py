"""Each direction of a road has its own values."""

import pytest

from cro_core import CROWarning
from esndp_problem import assign
from tests.support import one_pair

BOTH_WAYS = {"origin": [1, 2], "destination": [2, 1], "trips": [3000, 2000]}
TIMES = [11.5, 12 * (1 + 0.15 * 2**4)]


@pytest.mark.parametrize(
    "titles",
    [
        "capacity_ab,capacity_ba,time_ab,time_ba",
        "AB_CAP,BA_CAP,AB_TIME,BA_TIME",
        "ABCapacity,BACapacity,TimeAB,TimeBA",
        "capacity (AB),capacity (BA),time [A-B],time [B-A]",
        "cap_fwd,cap_bwd,time_forward,time_backward",
        "FT_CAP,TF_CAP,FT_TIME,TF_TIME",
        "capacity,capacity_rev,time,reverse_time",
        "capacity,R_capacity,time,R_time",
        "AB_CAPACIT,BA_CAPACIT,AB_TIME,BA_FFTime",
        "AB_Capacity,BA_Cap,time,time_r",
        "capacity,rcapacity,Time A to B,Time B to A",
        "cap_f,cap_b,time,time_return",
        "CAPACITY_A,CAPACITY_B,TIME_AB,TIME_BA",
    ],
)
@pytest.mark.parametrize(("mark", "value"), [("direction", 0), ("remark", "none")])
def test_pairs_however_spelt(titles, mark, value):
    cells = dict(zip(titles.split(","), ([3000], [1000], [10], [12]), strict=True))
    links = {"a_node": [1], "b_node": [2], mark: [value], **cells}
    assert assign(links, BOTH_WAYS).time == pytest.approx(TIMES)


def test_mapping_one_of_a_pair_brings_its_twin():
    links = {"a": [1], "b": [2], "dir": [0], "AB_AMCAP": [3000], "BA_AMCAP": [1000]}
    links |= {"time_ab": [10], "time_ba": [12]}
    columns = {"capacity": "AB_AMCAP", "time": "time_ab"}
    assert assign(links, BOTH_WAYS, columns=columns).time == pytest.approx(TIMES)


def test_a_link_that_runs_backwards_has_the_values_of_the_way_back():
    links = {"a": [1], "b": [2], "dir": [-1], "cap_ab": [None], "cap_ba": [1000], "time": [12]}
    assert assign(links, one_pair(2000, 2, 1)).time == pytest.approx(TIMES[1:])


def test_a_row_for_each_direction_is_not_doubled_by_a_mark_on_all():
    tails, heads = [*range(12), *range(1, 13)], [*range(1, 13), *range(12)]
    links = {"A": tails, "B": heads, "DIR": [0] * 24, "time": [10] * 24, "capacity": [900] * 24}
    with pytest.warns(CROWarning, match="read as one direction each"):
        assert assign(links, one_pair(900, 0, 12)).total_time == pytest.approx(900 * 12 * 11.5)


def test_any_pair_can_be_mapped():
    links = {"a": [1], "b": [2], "dir": [0], "c1": [3000], "c2": [1000], "time": [10], "t2": [12]}
    columns = {"capacity_ab": "c1", "capacity_ba": "c2", "time_ba": "t2"}
    assert assign(links, BOTH_WAYS, columns=columns).time == pytest.approx(TIMES)


def test_two_rows_of_titles(write):
    write(links_csv="from,to,Capacity,,Time,\n,,AB,BA,AB,BA\n1,2,3000,1000,10,12")
    assert assign("links.csv", BOTH_WAYS).time == pytest.approx(TIMES)


@pytest.mark.parametrize(
    ("columns", "open_links"),
    [
        ({"oneway": ["F", "T", "B"]}, ["12", "32", "34", "43"]),
        ({"oneway": ["FT", "TF", ""]}, ["12", "32", "34", "43"]),
        ({"oneway": ["yes", "-1", "no"]}, ["12", "32", "34", "43"]),
        ({"oneway": ["F", "T", "F"], "fclass": ["primary"] * 3}, ["12", "32", "34"]),
        ({"oneway": ["T", "T", "F"]}, ["12", "23", "34", "43"]),
        ({"dir": [0] * 3, "lanes_ab": [1, 0, 1], "lanes_ba": [0, 1, 0]}, ["12", "32", "34"]),
        ({"lanes": [1] * 3, "rev_lanes": [1, 0, 0]}, ["12", "23", "34"]),
    ],
)
def test_which_ways_a_road_runs(columns, open_links):
    links = {"from": [1, 2, 3], "to": [2, 3, 4], "time": [1] * 3, "capacity": [900] * 3}
    table = assign(links | columns, one_pair(9)).link_table().query("time < 9")
    assert list(table["from"] + table["to"]) == open_links
