"""Capacity is for a lane or for a link, by what the file holds and not by its name."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from cro_core import CROWarning, InputError
from esndp_problem import assign
from tests.support import one_pair, with_warnings

GMNS = "link_id,from_node_id,to_node_id,directed,length,lanes,capacity,free_speed"
KM = {"length_unit": "km", "speed_unit": "km/h"}
TNTP = """<FIRST THRU NODE> 1
<ORIGINAL HEADER>~ tail head capacity (per lane) km minutes alpha beta speed lanes
<END OF METADATA>
~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\tlanes\t;
\t1\t2\t1000\t10\t10\t0.15\t4\t60\t3\t;
"""


@pytest.mark.parametrize("name", ["link", "roads_2030"])
def test_the_name_of_a_gmns_file_does_not_matter(write, name):
    write(**{f"{name}_csv": f"{GMNS}\n1,1,2,1,10,2,1500,60"})
    found, said = with_warnings(assign, f"{name}.csv", one_pair(3000), **KM)
    assert found.time == pytest.approx([11.5])
    assert "capacity_per" in said + str(found.summary())


def test_a_gmns_capacity_that_no_lane_has_is_the_links(write):
    write(link_csv=f"{GMNS}\n1,1,2,1,10,3,5100,60\n2,2,1,1,10,1,1700,60")
    with pytest.warns(CROWarning, match="5,100 a lane is not plausible.*capacity_per"):
        assert assign(".", one_pair(5100), **KM).total_time == pytest.approx(58_650)
    assert assign(".", one_pair(5100), capacity_per="link", **KM).time[0] == pytest.approx(11.5)
    with pytest.warns(CROWarning, match="not plausible for an hour"):
        found = assign(".", one_pair(5100), capacity_per="lane", **KM)
    assert found.time[0] == pytest.approx(10 + 1.5 / 81)


@given(st.integers(0, 999), st.booleans(), st.booleans())
def test_a_towns_capacities_are_understood_under_any_titles(seed, is_per_lane, is_gmns):
    random, size = np.random.default_rng(seed), 60
    kind, lanes = random.integers(0, 3, size), random.integers(1, 4, size)
    of_lane, speed = np.array([600, 900, 1900])[kind], np.array([30, 60, 100])[kind]
    ends = ("from_node_id", "to_node_id") if is_gmns else ("A", "B")
    links = dict(zip(ends, (np.arange(size), np.arange(size) + 1), strict=True))
    links |= {"length": np.ones(size), "speed": speed, "lanes": lanes}
    links["capacity"] = of_lane if is_per_lane else of_lane * lanes
    found, _ = with_warnings(assign, links, one_pair(900, 0, size), **KM)
    assert found.time == pytest.approx(60 / speed * (1 + 0.15 * (900 / of_lane / lanes) ** 4))


def test_tntp_takes_lanes_only_when_asked(write, cro):
    write(net_tntp=TNTP, trips_csv="origin,destination,trips\n1,2,3000")
    plain = cro("assign", "net.tntp", "trips.csv", "--json")
    assert plain.json["total_time"] == pytest.approx(3000 * 131.5)
    assert "lanes are not applied" in plain.err
    for option in (("--capacity-per", "lane"), ("--column", "lane_capacity=capacity")):
        asked = cro("assign", "net.tntp", "trips.csv", *option, "--json")
        assert asked.json["total_time"] == pytest.approx(3000 * 11.5)
        assert "Warning" not in asked.err


def test_a_lanes_capacity_needs_lanes():
    links = {"from": [1], "to": [2], "time": [1], "capacity": [900]}
    with pytest.raises(InputError, match="no lanes column"):
        assign(links, one_pair(1), capacity_per="lane")


@pytest.mark.parametrize(
    "titles", ["VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1", "vdf_fftt,vdf_cap,vdf_alpha,vdf_beta"]
)
def test_a_links_own_delay_function_is_read_whole(write, titles):
    write(link_csv=f"{GMNS},{titles}\n1,1,2,1,1,1,3000,60,8,1500,0.5,2\n2,2,3,1,1,2,1500,60,,,,")
    assert assign(".", one_pair(3000, 1, 3), **KM).time == pytest.approx([24, 1.15])


def test_a_days_trips_are_noticed(write, cro):
    write(
        links_csv="from,to,length (km),time (min),capacity\n1,2,10,10,1500",
        trips_csv="origin,destination,trips\n1,2,18000",
        scenario_toml='[network]\nlinks = "links.csv"\ntrips = "trips.csv"\n'
        '[projects]\nkind = "add-lane"\nbudget = 18000',
    )
    for command in (("assign", "links.csv", "trips.csv"), ("design", "."), ("evaluate", ".")):
        assert "12 times, so the demand is probably not hourly" in cro(*command).err
    assert "hourly" not in cro("assign", "links.csv", "trips.csv", "--demand", 0.1).err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("roads", "from_node_id,to_node_id,lanes,capacity,time\n1,2,2,1800,10"),
        ("link", "from_node_id,to_node_id,lanes,total_capacity,time\n1,2,2,1800,10"),
        ("link", "from_node_id,to_node_id,lanes,capacity,lane_capacity,time\n1,2,2,1800,900,10"),
    ],
)
def test_gmns_ends_alone_do_not_make_capacity_a_lanes(write, name, text):
    write(**{f"{name}_csv": text})
    assert assign(f"{name}.csv", one_pair(1800)).time == pytest.approx([11.5])


def test_the_delay_functions_own_values_overrule_the_roads():
    links = {"from": [1], "to": [2], "time": [10], "capacity": [900], "alpha": [0.15], "beta": [4]}
    links |= {"vdf_alpha": [1], "vdf_beta": [2], "toll": [0], "VDF_toll1": [5]}
    found = assign(links, one_pair(1800), toll_weight=1)
    assert (found.time[0], found.beckmann) == pytest.approx((50, 18_000 + 24_000 + 9000))


def test_a_days_capacity_is_noticed_without_lanes():
    with pytest.warns(CROWarning, match="18,000, which is not plausible"):
        assign({"from": [1], "to": [2], "time": [1], "capacity": [18_000]}, one_pair(9))
