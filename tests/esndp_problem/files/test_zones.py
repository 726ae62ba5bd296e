"""Where trips start, which nodes they may not pass, and why some have no route."""

import numpy as np
import pandas as pd
import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign
from tests.support import DATA, needs_data, one_pair, tntp

CONNECTORS = [(1, 101), (2, 102), (3, 101), (3, 102), (1, 103)]
STREETS = [(103, 101), (102, 104), (104, 105), (105, 106), (106, 103), (101, 107), (107, 108)]
TOWN = [
    {"from": tail, "to": head, "two_way": True, "time": time, "capacity": capacity}
    for ends, time, capacity in [
        (CONNECTORS, 1, 99999),
        ([(101, 102)], 10, 1000),
        (STREETS, 5, 1000),
    ]
    for tail, head in ends
]
TRIPS = {"origin": [1, 3], "destination": [2, 1], "trips": [1000, 10]}


def chain(**columns):
    return {"from": [1, 3], "to": [3, 2], "time": [1, 1], "capacity": [900, 900], **columns}


def test_without_a_node_table_routes_keep_out_of_zones():
    found = assign(TOWN, TRIPS)
    assert found.total_time == pytest.approx(13_520)
    assert "Centroids: 3, the zones' nodes" in " ".join(found.summary())
    assert assign(TOWN, TRIPS, centroids="none").total_time == pytest.approx(4020)


def test_zones_that_are_junctions_stay_passable():
    trips = {"origin": [1, 3], "destination": [2, 2], "trips": [5, 1]}
    assert assign(chain(), trips).flow.tolist() == [5, 6]


@needs_data
def test_anaheim_as_a_bare_table_gives_its_published_flows():
    titles = ["from", "to", "capacity", "length", "time"]
    rows = np.loadtxt(tntp("Anaheim", "net"), comments=("<", "~"), usecols=range(5))
    found = assign(pd.DataFrame(rows, columns=titles), tntp("Anaheim", "trips"), gap=1e-12)
    published = np.loadtxt(tntp("Anaheim", "flow"), skiprows=1, usecols=2)
    assert found.flow == pytest.approx(published, abs=0.01)


@needs_data
@pytest.mark.filterwarnings("ignore:.*are no lines")
def test_winnipeg_meets_its_reference_volumes():
    folder = DATA / "gmns" / "Winnipeg"
    found = assign(folder, folder / "demand.csv", length_unit="m", speed_unit="km/h")
    reference = pd.read_csv(folder / "link.csv")["ref_volume"]
    error = 100 * np.sqrt(np.mean((found.flow - reference) ** 2)) / reference.mean()
    assert found.fit["rmse_percent"] == pytest.approx(error)
    assert error < 3


@pytest.mark.parametrize("nothing", ["NaN", "nan", "NULL", "", None])
def test_nan_is_no_zone(nothing):
    nodes = {"id": [1, 2, 3], "zone": [7, 8, nothing]}
    assert assign(chain(), one_pair(5, 7, 8), nodes=nodes).flow.tolist() == [5, 5]
    with pytest.raises(InputError, match=r"'origin' is empty"):
        assign(chain(), one_pair(5, nothing, 8), nodes=nodes)


def test_trips_start_at_those_of_a_zones_nodes_that_have_a_route():
    nodes = {"id": [1, 2, 3, 4, 5], "zone": ["a", "b", "a", "a", "a"], "centroid": [0, 0, 0, 0, 1]}
    with pytest.warns(CROWarning, match="share their trips"):
        found = assign(chain(), one_pair(8, "a", "b"), nodes=nodes)
    assert found.flow.tolist() == [4, 8]


@pytest.mark.parametrize(
    ("links", "options", "cause"),
    [
        (chain(modes=["car", "walk"]), {}, "closed .no cars in 'modes': 1.*link 2"),
        (chain(capacity=[900, 0]), {}, "closed .a capacity of 0"),
        (chain(), {"nodes": {"id": [1, 2, 3], "centroid": [0, 0, 1]}}, "through a centroid"),
        (chain(**{"from": [1, 2], "to": [3, 3]}), {}, "the wrong way .* two_way"),
        (chain(**{"from": [1, 4]}), {}, "pieces of the network"),
    ],
)
def test_the_real_cause_of_no_route(links, options, cause):
    with pytest.raises(InputError, match=cause):
        assign(links, one_pair(5), **options)


def test_a_mark_on_every_node_bars_none():
    with pytest.warns(CROWarning, match="Every node is marked"):
        found = assign(chain(), one_pair(5), nodes={"id": [1, 2, 3], "centroid": [1, 1, 1]})
    assert found.flow.tolist() == [5, 5]


def test_a_zone_with_no_trips_is_a_centroid_too():
    assert assign(TOWN, one_pair(1000)).total_time == pytest.approx(13_500)


def test_zones_that_lie_among_the_junctions_stay_passable():
    ends = [(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 5, 1), (2, 6, 5), (6, 7, 5), (7, 8, 5), (8, 4, 5)]
    links = [{"from": a, "to": b, "time": t, "capacity": 1e6, "two_way": 1} for a, b, t in ends]
    with pytest.warns(CROWarning, match="routes may pass through the zones"):
        found = assign(links, {"origin": [1, 3], "destination": [5, 5], "trips": [100, 100]})
    assert found.total_time == pytest.approx(600)
