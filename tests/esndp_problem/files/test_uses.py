"""Cars keep to the links that allow them, and what has no effect is named."""

import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign
from tests.support import one_pair

SHORT, LONG = [100, 0], [0, 100]
HEADER = "link_id,from_node_id,to_node_id,time,capacity,lanes,allowed_uses"


def two_roads(**columns):
    return {"from": [1, 1], "to": [2, 2], "time": [5, 20], "capacity": [3000, 3000], **columns}


@pytest.mark.parametrize("title", ["allowed_uses", "modes", "allowed_us", "TSYSSET"])
@pytest.mark.parametrize(
    ("uses", "flows"),
    [
        (["ct", "c"], SHORT),
        (["wb", "cwb"], LONG),
        (["walk;bike", "auto"], LONG),
        (["WALK, SOV", "ALL"], SHORT),
        (["bus", "bus,car"], LONG),
        (["none", "car"], LONG),
        (["bicycle", "cbw"], LONG),
        (["auto+walk", "auto"], SHORT),
    ],
)
def test_lists_and_letters(title, uses, flows):
    assert assign(two_roads(**{title: uses}), one_pair(100)).flow.tolist() == flows


@pytest.mark.parametrize(
    ("definitions", "uses", "flows"),
    [
        ("use,mode_id\ncar,c\ntransit,t", ("ct", "c"), SHORT),
        ("use,mode_id\ncar,k\ncycle,c", ("c", "kc"), LONG),
        ("use,description\nlv,Passenger cars\nped,People on foot", ("ped", "lv"), LONG),
        ("use,description\ns,Single occupancy vehicle\nbus,Counts as two cars", ("bus", "s"), LONG),
        ("use,description\na,Autos\np,Pedestrian (no cars)", ("p", "ap"), LONG),
    ],
)
def test_a_folder_defines_its_own_uses(write, definitions, uses, flows):
    rows = f"1,1,2,5,1800,1,{uses[0]}\n2,1,2,20,1800,1,{uses[1]}"
    write(link_csv=f"{HEADER}\n{rows}", use_definition_csv=definitions)
    assert assign(".", one_pair(100)).flow.tolist() == flows
    write(roads_csv=f"id,a,b,time,capacity,lanes,uses\n{rows}", node_csv="of another kind")
    assert assign("roads.csv", one_pair(100)).flow.tolist() == flows


def test_emmes_letter_for_cars_is_taken_with_a_warning():
    with pytest.warns(CROWarning) as caught:
        assert assign(two_roads(modes=["pb", "ahb"]), one_pair(100)).flow.tolist() == LONG
    assert "'a' in 'modes' is taken to mean cars" in str(caught[0].message)


def test_a_use_that_is_not_understood_is_named_and_can_be_allowed():
    links = two_roads(allowed_uses=["voiture", "auto"])
    with pytest.warns(CROWarning, match="closes 1 link .*'voiture'.*car_uses"):
        assert assign(links, one_pair(100)).flow.tolist() == LONG
    assert assign(links, one_pair(100), car_uses="voiture").flow.tolist() == SHORT


def test_a_footway_is_closed_and_needs_no_values():
    links = two_roads(highway=["footway", "primary"], capacity=[None, 900], time=[None, 20])
    found = assign(links, one_pair(100))
    assert found.flow.tolist() == LONG
    assert "Closed links: type footway: 1" in found.summary()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"toll": [900, 0]}, {}, "tolls on 1 link, but toll_weight is 0"),
        ({"phf": [0.9, 1]}, {}, "no effect: 'phf'"),
        ({"VDF_cap_am": [4, 0], "toll_pm": [0, 1]}, {}, "no effect: 'VDF_cap_am', 'toll_pm'"),
        ({"count (am)": [4, 0], "count (pm)": [0, 1]}, {}, "neither is read"),
        ({}, {"car_uses": "zz"}, "car_uses has no effect"),
        ({}, {"toll_weight": 1}, "no toll column"),
        ({}, {"distance_weight": 1}, "distance_weight has no effect"),
        ({}, {"matrix": "car"}, "matrix has no effect"),
        ({}, {"crs": "EPSG:4326"}, "crs has no effect"),
        ({}, {"node_columns": {"id": "N"}}, "node_columns have no effect"),
        ({}, {"defaults": {"primary": {"lanes": 2}}}, "no link has the type 'primary'"),
    ],
)
def test_what_has_no_effect_is_named(columns, options, message):
    with pytest.warns(CROWarning, match=message):
        assert assign(two_roads(**columns), one_pair(100), **options).flow.tolist() == SHORT


def test_a_weight_of_zero_confirms_that_tolls_are_ignored():
    assert assign(two_roads(toll=[900, 0]), one_pair(100), toll_weight=0).flow.tolist() == SHORT


def test_a_mapping_to_a_column_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="TOLL_AM"):
        assign(two_roads(), one_pair(100), columns={"toll": "TOLL_AM"})
