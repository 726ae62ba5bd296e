import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from cro_core import CROWarning, InputError
from esndp_problem import design, load_scenario
from tests.support import one_pair
from tests.towns import grid_town, random_trips

pytestmark = pytest.mark.filterwarnings("ignore:The budget of")

# High Street runs east through 1 to 6. A lane leaves it at 3, and an equal road crosses it at 5.
ROADS = [
    (1, 2, 0.4, "High Street", "primary", 2),
    (2, 3, 0.005, "High Street", "primary", 2),
    (3, 4, 0.6, "High Street", "primary", 2),
    (4, 5, 0.5, "High Street", "secondary", 2),
    (5, 6, 0.9, "High Street", "primary", 2),
    (3, 7, 0.7, "Mill Lane", "residential", 1),
    (8, 5, 0.8, "Ring Road", "primary", 2),
    (5, 9, 0.2, "Ring Road", "primary", 2),
]


def town(price, **projects):
    titles = "from", "to", "length", "name", "type", "lanes"
    links = [
        dict(zip(titles, road, strict=True), speed=50, two_way=True, lane_capacity=900)
        for road in ROADS
    ]
    network = {"links": links, "trips": one_pair(2500, 1, 6), "centroids": "none"}
    offer = {"kind": "corridors", "price_per_lane_km": price, "budget": 3.1e6, **projects}
    return {"network": network | {"length_unit": "km", "speed_unit": "km/h"}, "projects": offer}


def prices(scenario):
    return dict(zip(scenario.projects.name, scenario.projects.price, strict=True))


def test_corridors_pass_side_roads_and_end_at_junctions():
    scenario = load_scenario(town({"primary": 1e6, "Secondary": 5e5, "other": 1e5}))
    assert prices(scenario) == pytest.approx(
        {
            "High Street (1 to 5, 1.5 km)": 2 * (1.005e6 + 0.25e6),
            "High Street (5 to 6, 0.9 km)": 2 * 0.9e6,
            "Mill Lane (3 to 7, 0.7 km)": 2 * 0.7e5,
            "Ring Road (8 to 9, 1.0 km)": 2 * 1e6,  # Its short arm runs on through the junction.
        }
    )
    added = scenario.supply(np.array([1, 0, 0, 0])).capacity - scenario.network.links.capacity
    assert sorted(added) == [0] * 8 + [900] * 8


def test_types_without_a_price_are_not_offered():
    with pytest.warns(CROWarning, match="no road has the type 'motorway'.*primary: 12"):
        scenario = load_scenario(town({"residential": 1e5, "motorway": 9e6}))
    assert list(prices(scenario)) == ["Mill Lane (3 to 7, 0.7 km)"]


@pytest.mark.parametrize(
    ("price", "message"),
    [
        (None, "is missing.*primary"),
        (-1, "0 or more"),
        ({"primary": "dear"}, "'dear'"),
        ({}, "no candidates"),
    ],
)
def test_a_bad_price_is_named(price, message):
    with pytest.raises(InputError, match=message):
        load_scenario(town(price))


@pytest.mark.filterwarnings("ignore:Part of this plan never repays")
def test_the_best_corridor_is_built():
    scenario = town(1e6) | {"costs": {"objective": ["time"]}}
    assert [own["name"] for own in design(scenario).chosen] == ["High Street (1 to 5, 1.5 km)"]


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([0.03, 0.3, 1]))
@pytest.mark.filterwarnings("ignore::cro_core.CROWarning")
def test_every_road_is_in_one_corridor_with_its_way_back(seed, scale):
    source = grid_town(seed)
    source["network"]["links"]["length"] *= scale
    source["network"]["trips"] = random_trips(seed, 1000)
    source["projects"] = {"kind": "corridors", "price_per_lane_km": 7, "budget": 10}
    scenario = load_scenario(source)
    links, (project, link, _) = scenario.network.links, scenario.projects.widenings
    owner = dict(zip(zip(links.tail[link], links.head[link], strict=True), project, strict=True))
    assert sorted(link) == list(range(len(links)))
    assert all(owner[head, tail] == own for (tail, head), own in owner.items())
    assert scenario.projects.price.sum() == pytest.approx(7 * links.length.sum())
    assert len(set(scenario.projects.id)) == len(scenario.projects)
