"""The keys and columns of format 2."""

import pickle

import numpy as np
import openmatrix
import pandas as pd
import pytest

from cro_core import CROWarning, InputError
from cro_core.plugins import fingerprint
from esndp_problem import assign, evaluate, load_scenario
from tests.support import one_pair
from tests.towns import full_town

CARS, TRUCKS = {"name": "car", "trips": one_pair(100)}, {"name": "truck", "trips": one_pair(10)}
AM = {"name": "am", "hours_per_year": 500}


def two_ways(columns=None, offer=None, network=None, **keys):
    """A way of 10 minutes and one of 16, which never congest. An hour is worth 30."""
    links = {"id": ["short", "long"], "from": [1, 1], "to": [2, 2], "time": [10, 16]}
    links |= {"length": [10, 16], "capacity": [1e9] * 2} | (columns or {})
    rows = [{"project": "P", "price": 1, "links": "short"} | (offer or {"action": "add-lanes"})]
    return {
        "network": {"links": links, "time_unit": "min", "length_unit": "km"} | (network or {}),
        "classes": [CARS, TRUCKS],
        "projects": {"kind": "table", "file": rows, "budget": 1},
        "costs": {"value_of_time": 30},
        "appraisal": {},
    } | keys


def on_short_way(source, **options):
    table = assign(source, **options).link_table()
    return table["flow_car"][0], table["flow_truck"][0]


@pytest.mark.parametrize(
    ("columns", "trucks", "wanted"),
    [
        ({}, {}, (100, 10)),
        ({"toll": [3.1, 0]}, {}, (0, 0)),
        ({"toll": [3.1, 0]}, {"value_of_time": 40}, (0, 10)),
        ({"toll": [3.1, 0], "Toll Car": [2.9, None]}, {}, (100, 0)),
        ({"truck_toll": [3.1, None]}, {}, (100, 0)),
        ({}, {"closed_links": "short"}, (100, 0)),
        ({"allowed_uses": ["car", "car, truck"]}, {}, (100, 0)),
        ({"allowed_uses": ["trucks", "all"]}, {}, (0, 10)),
        ({"allowed_uses": ["car", ""]}, {}, (100, 10)),  # No link speaks of trucks.
        ({"modes": ["c", "ch"]}, {"uses": "h"}, (100, 0)),
    ],
)
def test_each_class_has_its_tolls_and_links(columns, trucks, wanted):
    assert on_short_way(two_ways(columns, classes=[CARS, TRUCKS | trucks])) == wanted


def test_a_toll_weight_overrules_the_values_of_time():
    assert on_short_way(two_ways({"toll": [9, 0]}, network={"toll_weight": 0.5})) == (100, 10)


def test_operating_cost_weighs_in_the_choice_of_route():
    classes = [CARS | {"operating_cost": 0}, TRUCKS | {"operating_cost": 1}]
    assert on_short_way(
        two_ways({"length": [15, 8]}, classes=classes, costs={"model": "current"})
    ) == (100, 0)


@pytest.mark.parametrize(
    ("offer", "wanted"),
    [
        ({"action": "toll", "amount": 3.1}, (0, 0)),
        ({"action": "toll", "amount": 2.9}, (100, 10)),
        ({"action": "toll", "amount": 4, "classes": "Truck"}, (100, 0)),
        ({"action": "close", "classes": "truck"}, (100, 0)),
        ({"action": "close", "classes": "car; truck"}, (0, 0)),
    ],
)
def test_a_project_sets_a_toll_or_closes_a_link_to_a_class(offer, wanted):
    assert on_short_way(two_ways({"toll": [1, 0]}, offer), projects="P") == wanted


def test_a_measure_can_be_for_one_period():
    periods = [AM, {"name": "night", "hours_per_year": 900, "demand": 0.5}]
    source = two_ways(
        offer={"action": "close", "classes": "truck", "periods": "night"}, periods=periods
    )
    row = assign(source, projects="P").link_table().iloc[0]
    assert row[["flow", "flow_truck_am", "flow_truck_night", "flow_car_night"]].tolist() == [
        110,
        10,
        0,
        50,
    ]


def test_a_zone_that_cuts_off_a_class_is_infeasible():
    source = two_ways(offer={"action": "close", "classes": "truck", "links": "short;long"})
    for command in (evaluate, assign):
        with pytest.raises(InputError, match=r"cuts off 10 trips in 1 pair .1 -> 2. of truck"):
            command(source, projects="P")


def test_periods_name_their_own_tables_or_matrices(write):
    with openmatrix.open_file("trips.omx", "w") as file:
        for name, trips in (("car", 100), ("truck", 10), ("late", 7)):
            file[name] = np.array([[0.0, trips], [0, 0]])
        file.create_mapping("zone", [1, 2])
    write(late_csv="origin,destination,trips\n1,2,40")
    classes = [{"name": name, "trips": "trips.omx", "matrix": name} for name in ("car", "truck")]
    late = {
        "name": "pm",
        "hours_per_year": 100,
        "trips": {"car": "late.csv"},
        "matrix": {"truck": "late"},
        "demand": 2,
    }
    found = evaluate(two_ways(classes=classes, periods=[AM, late]), demand=3)
    assert found.yearly["trips"] == 3 * (500 * 110 + 100 * 2 * 47)


def one_link(columns, **options):
    links = {"from": [1], "to": [2], "time": [2], "length": [3], "capacity": [1000]} | columns
    return assign(links, one_pair(800), time_unit="min", length_unit="km", **options).time[0]


CONICAL = 2 * (2 + np.sqrt(25 * 0.04 + (9 / 8) ** 2) - 5 * 0.2 - 9 / 8)
AKCELIK = 2 + 60 * 3 * 0.5 / 4 * (-0.2 + np.sqrt(0.04 + 8 * 1.2 * 0.8 / 500))


@pytest.mark.parametrize(
    ("columns", "options", "wanted"),
    [
        ({"preload": [200]}, {}, 2.3),
        ({"vdf": ["Conical"], "alpha": [5], "beta": [1.125]}, {}, CONICAL),
        ({"b": [0.15], "power": [4]}, {"delay_function": "conical", "alpha": 5}, CONICAL),
        ({"delay_function": ["Akçelik"], "alpha": [1.2], "beta": [0.5]}, {}, AKCELIK),
        ({}, {"delay_function": "akcelik", "alpha": 1.2, "beta": 0.5}, AKCELIK),
        ({"vdf": ["bpr"], "preload": [200]}, {"delay_function": "conical", "alpha": 5}, 2.3),
    ],
)
def test_delay_functions_by_link(columns, options, wanted):
    assert one_link(columns, **options) == pytest.approx(wanted)


def test_faulty_delay_functions():
    with pytest.raises(InputError, match="row 1: a conical function's alpha must be above 1"):
        one_link({"vdf": ["conical"], "alpha": [0.5]})
    with pytest.warns(CROWarning, match="names no function that is known .'inrets' 1"):
        one_link({"vdf": ["inrets"]})
    with pytest.warns(CROWarning, match="beta has no effect"):
        one_link({"vdf": ["conical"], "alpha": [5], "beta": [3]})


def test_format_1_reads_none_of_the_new_columns():
    source = two_ways({"preload": [1e9, 0]}, network={"trips": one_pair(1)})
    source = {key: source[key] for key in ("network", "projects")}
    source["projects"]["file"][0]["levels"] = 2
    with pytest.warns(CROWarning, match="no effect: 'preload'.*format = 2"):
        assert assign(source).time[0] == pytest.approx(10)
    assert assign(source | {"format": 2}).time[0] == pytest.approx(11.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": 1}, "classes: this key needs format = 2"),
        ({"network": {"trips": one_pair(1)}}, r"network.trips: \[\[classes\]\] take its place"),
        ({"classes": [CARS, {"name": "truck"}]}, "classes.2.trips: it is missing"),
        ({"classes": [CARS, CARS]}, "'car' is used twice"),
        ({"classes": [CARS | {"pcu": 2}]}, "classes.1.pcu: no such key. Did you mean 'pce'"),
        ({"classes": [CARS | {"elasticity": 0.5}]}, "elasticity: trips fall"),
        ({"classes": [CARS | {"fleet": {"petrol_car_6": 1}}]}, "is no vehicle. Did you mean"),
        ({"classes": [CARS | {"fleet": {"electric_car": 0.5}}]}, "add up to 0.5"),
        ({"classes": [CARS | {"closed_links": ["shrt"]}]}, "unknown link 'shrt'"),
        (
            {"classes": [CARS | {"closed_links": ["short", "long"]}]},
            "class 'car'.*closed to car: 2",
        ),
        ({"periods": [AM], "costs": {"hours_per_year": 5}}, "take its place"),
        ({"periods": [AM, {"name": "x", "hours_per_year": 8700}]}, "more than a year has"),
        ({"periods": [AM | {"trips": "x.csv"}]}, "must say whose trips"),
        ({"periods": [AM | {"trips": {"cars": "x.csv"}}]}, "no class. Did you mean 'car'"),
        ({"appraisal": {"discount_rate": 7}}, "Write 0.07 for 7%"),
        ({"caps": {"noise": "95%"}}, "with its sign"),
        ({"caps": {"tonnes_CO2": 5}}, "no total of the paper model"),
        ({"offer": {"action": "close", "classes": "lorry"}}, "unknown class 'lorry'"),
        ({"offer": {"action": "add-lanes", "classes": "truck"}}, "only a toll or a closure"),
        ({"offer": {"action": "toll"}}, "'amount' is missing"),
    ],
)
def test_faults_name_their_key(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(two_ways(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"classes": [CARS | {"fleet": "electric_car"}]}, "paper model.*classes.fleet"),
        ({"costs": {"model": "current", "noise": {"threshold": 50}}}, "current model.*threshold"),
        ({"projects": {"kind": "add-lane", "budget": 20_000}}, "Set unit_price"),
    ],
)
def test_keys_with_no_effect_are_named(keys, message):
    with pytest.warns(CROWarning, match=message):
        load_scenario(two_ways(**keys))


def test_frank_wolfe_is_refused_for_classes():
    with pytest.raises(InputError, match="keeps no routes"):
        assign(two_ways(), method="bfw")


def test_every_new_key_changes_the_fingerprint():
    def changed(path, value):
        town = section = pickle.loads(pickle.dumps(full_town()))
        for key in path[:-1]:
            section = section[key]
        section[path[-1]] = value
        return fingerprint(pickle.loads(pickle.dumps(load_scenario(town))))

    changes = [(("name",), "Same"), (("caps",), {"co2": "+0%"}), (("network", "u_turns"), False)]
    changes += [
        (("classes", 0, key), 0.5) for key in ("pce", "demand", "value_of_time", "operating_cost")
    ]
    changes += [(("classes", 1, "elasticity"), -1), (("classes", 0, "fleet"), "electric_car")]
    changes += [(("periods", 0, "background"), 2), (("periods", 0, "time_of_day"), "evening")]
    changes += [(("costs", "prices"), {"co2": 1}), (("costs", "noise"), {"barrier": 8.4})]
    prints = [changed(*change) for change in changes]
    assert len(set(prints)) == len(prints)
    assert prints[0] == changed(("name",), "Other")


def test_a_scenario_is_assigned_from_the_shell_with_skims(cro, tmp_path):
    files = [tmp_path / name for name in ("flows.csv", "skims.csv", "skims.omx")]
    assert cro(
        "assign", "example-town-today", "--flows", files[0], "--skims", files[1], "--json"
    ).json["converged"]
    assert cro("assign", "example-town-today", "--skims", files[2]).status == 0
    flows, skims = pd.read_csv(files[0]), pd.read_csv(files[1])
    assert flows["flow_night"].to_numpy() == pytest.approx(
        flows["flow_car_night"] + flows["flow_truck_night"]
    )
    with openmatrix.open_file(files[2]) as file:
        assert (file.map_entries("zone"), len(file.list_matrices())) == (list(range(1, 21)), 12)
        own = skims.query("period == 'peak' and `class` == 'truck'")
        assert np.array(file["time_truck_peak"]).ravel() == pytest.approx(own["time"].to_numpy())
    for words, message in (
        ([files[0]], "trips are missing"),
        (["example-town", "--time-unit", "s"], "under its"),
        (["example-town", "--skims", "x.txt"], "CSV or OMX"),
    ):
        assert message in cro("assign", *words).err


def test_skims_by_hand():
    found = assign(two_ways({"toll": [2, 0], "truck_toll": [9, 0]}))
    rows = found.skims().set_index(["class", "origin", "destination"])[["time", "cost"]]
    assert rows.loc["car", "1", "2"].tolist() == pytest.approx([10, 14])
    assert rows.loc["truck", "1", "2"].tolist() == pytest.approx([16, 16])
    assert (rows.loc["car", "1", "1"].tolist(), rows.loc["car", "2", "1"].tolist()) == (
        [0, 0],
        [np.inf] * 2,
    )
    assert pickle.loads(pickle.dumps(found)).link_table().equals(found.link_table())
