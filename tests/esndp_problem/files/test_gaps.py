"""Empty cells are reported together, or filled by road type or from a lookup table."""

import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign
from tests.support import one_pair

LINKS = """link_id,from_node_id,to_node_id,dir_flag,length,lanes,free_speed,capacity,link_type_name
1,1,3,1,800,2,50,,primary
2,3,4,1,400,,,,residential
3,4,2,1,300,1,,,residential
4,4,2,1,,,,,footway
"""
METRES = {"length_unit": "m", "speed_unit": "km/h"}
AGENCY = {"A": [1, 3], "B": [3, 2], "time": [10, 10], "LANES": [2, 1]}
AGENCY |= {"FACTYPE": [1, 4], "AREA": [2, 0]}
CAPACITIES = {"FT": [1.0, 1.0, 4.0], "AREA": [1, 2, 2], "CAP": [2000, 1500, 1500]}


def test_all_gaps_come_in_one_message(write):
    write(link_csv=LINKS)
    with pytest.raises(InputError) as caught:
        assign(".", one_pair(600), **METRES)
    assert str(caught.value).splitlines()[1:4] == [
        "  'lanes' on 1 link (residential: 1)",
        "  'capacity' on 3 links (residential: 2, primary: 1)",
        "  'free_speed' on 2 links (residential: 2)",
    ]
    assert "--fill-missing" in str(caught.value)


def test_filling_uses_the_table_and_says_how_much(write, cro):
    write(link_csv=LINKS, trips_csv="origin,destination,trips\n1,2,600")
    units = ("--length-unit", "m", "--speed-unit", "km/h")
    done = cro("assign", ".", "trips.csv", *units, "--fill-missing", "--json")
    minutes = 0.96 * (1 + 0.15 * 0.3**4) + (0.8 + 0.6) * 1.15
    assert done.json["total_time"] == pytest.approx(600 * minutes)
    assert "1 lanes, 3 capacity, 2 speed" in done.err
    assert "Filled in: 'lanes' on 1 link" in done.err


def test_a_scenario_overrules_the_table(write):
    write(link_csv=LINKS)
    defaults = {"Residential": {"speed": 60, "lanes": 2, "lane_capacity": 300}}
    with pytest.warns(CROWarning, match="filled in"):
        found = assign(".", one_pair(600), fill_missing=True, defaults=defaults, **METRES)
    assert found.time[1:3] == pytest.approx([0.4 * 1.15, 0.3 * (1 + 0.15 * 2**4)])
    with pytest.raises(InputError, match=r"'capacity' on 1 link .primary"):
        assign(".", one_pair(600), defaults=defaults, **METRES)


def test_a_lookup_table_is_joined_on_columns():
    lookup = {"file": CAPACITIES, "on": {"FACTYPE": "FT", "AREA": "AREA"}}
    options = {"capacity_per": "lane"}
    with pytest.warns(CROWarning, match=r"match none .*\(4, 0\): 1"), pytest.raises(InputError):
        assign(AGENCY, one_pair(3000), lookup=lookup, **options)
    found = assign(AGENCY, one_pair(3000), lookup=lookup | {"otherwise": {"AREA": 2}}, **options)
    assert found.time == pytest.approx([11.5, 34])


@pytest.mark.parametrize(
    ("on", "message"),
    [("AREA", "an earlier row has the same AREA"), ("FACTYPE", "lacks one of"), ("FT", "lack one")],
)
def test_a_faulty_join_is_refused(on, message):
    table = CAPACITIES | {"FT": [1, 2, 4], "CAP": [2000, 1500, 900]}
    with pytest.raises(InputError, match=message):
        assign(AGENCY, one_pair(3000), lookup={"file": table, "on": on})


@pytest.mark.parametrize(
    "columns",
    [
        {"capacity": [1000], "cap": [7], "capacity (old)": [7]},
        {"capacity": [1000], "traveltime": [7], "free_flow_time": [10]},
        {"lane_capac": [500], "number_of_": [2], "travel_tim": [10], "time": None},
    ],
)
def test_exact_titles_win_and_cut_ones_are_known(columns):
    links = {"from_node_": [1], "to_node_id": [2], "time": [10]} | columns
    links = {title: cells for title, cells in links.items() if cells}
    assert assign(links, one_pair(1000)).time == pytest.approx([11.5])


def test_a_cut_title_that_could_be_two_things_is_named():
    links = {"from": [1], "to": [2], "capacity": [1000], "free_flow_": [10]}
    with pytest.warns(CROWarning, match="could be time or speed"), pytest.raises(InputError):
        assign(links, one_pair(1000))
    found = assign(links, one_pair(1000), columns={"time": "free_flow_time"})
    assert found.time == pytest.approx([11.5])


@pytest.mark.parametrize("placeholder", [0, "NA", None])
def test_a_lookup_table_fills_placeholders(placeholder):
    lookup = {"file": {"FACTYPE": [1, 4], "CAP": [3000, 9]}, "on": "FACTYPE"}
    found = assign(
        AGENCY | {"CAP": [placeholder, 1500]}, one_pair(3000), lookup=lookup, capacity_per="link"
    )
    assert found.time == pytest.approx([11.5, 34])
