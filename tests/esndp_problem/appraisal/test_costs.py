import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from cro_core import InputError
from esndp_problem import evaluate, load_scenario
from tests.support import needs_data, reference


def one_road(flow, mph, columns=None, **costs):
    """Two miles that never congest, between two centroids' connectors."""
    links = {"from": [1, 3, 4], "to": [3, 4, 2], "length": [1, 2, 1], "speed": [30, mph, 30]}
    links |= {"capacity": [1e9] * 3} | (columns or {})
    trips = {"origin": [1], "destination": [2], "trips": [flow]}
    network = {
        "links": links,
        "trips": trips,
        "length_unit": "mi",
        "speed_unit": "mph",
        "centroids": "zones",
    }
    projects = {"kind": "add-lane", "budget": 3600 * 60 / mph, "levels": 2}
    return {"network": network, "projects": projects, "costs": {"hours_per_year": 1} | costs}


@pytest.mark.parametrize(("flow", "mph"), [(9000, 65), (4000, 55), (30_000, 10), (50, 30)])
def test_noise_matches_numerical_integration(flow, mph):
    def excess(feet):
        energy = (mph**4.174 * 10**0.115 + 10**5.10) / mph
        return 10 * math.log10(0.0296 * 59 / 180 * flow * energy * (50 / feet) ** 1.375) - 8.4 - 55

    edge = brentq(excess, 95.7, 1e6) if excess(95.7) > 0 else 95.7
    exposure = 2 / 5280 * quad(excess, 95.7, edge)[0]
    found = evaluate(one_road(flow, mph))
    assert found.costs["noise"] == pytest.approx(
        exposure * 1290.8 * 3629.9 * 0.0085 * 1171.7 / 921.1
    )
    assert found.quantities["homes_above_threshold"] == pytest.approx(
        2 * (edge - 95.7) / 5280 * 1290.8
    )


def test_time_and_emissions_by_hand():
    # 60 mph is 88 ft/s, so the road takes 120 s. Connectors take time, and emit nothing.
    found = evaluate(
        one_road(
            1000,
            60,
            hours_per_year=10,
            pollutants={"co": {"price": 2}, "X": {"a": 1, "k": 0, "price": 5}},
        )
    )
    factors = [
        (3.3963e-3, 0.014561, 2),
        (2.7843e-4, 0.015062, 1.36),
        (1.5718e-4, 0.040732, 1.03),
        (1, 0, 5),
    ]
    assert found.costs["emissions"] == pytest.approx(
        10 * sum(a * math.exp(k * 88) * 120 * p for a, k, p in factors)
    )
    assert found.vehicle_hours == pytest.approx(100)
    assert found.costs["time"] == pytest.approx(10 * 388)
    assert found.quantities["tonnes_X"] == pytest.approx(0.12)
    assert found.quantities["vehicle_km"] == pytest.approx(4000 * 1.609344)


def test_noise_counts_where_people_live():
    def noise(**columns):
        return evaluate(one_road(9000, 65, {k: [None, v, None] for k, v in columns.items()})).costs[
            "noise"
        ]

    assert noise(housing_density=2 * 1290.8, housing_value=3 * 3629.9) == pytest.approx(6 * noise())
    assert noise(housing_density=0) == noise(barrier=40) == 0 < noise() < noise(barrier=0)


def test_weights_and_a_further_cost():
    def crashes(traffic):
        return 0.01 * traffic.flow * traffic.miles * traffic.is_road

    source = one_road(1000, 60, hours_per_year=5, weights={"time": 2, "crashes": 3, "noise": 0})
    found = evaluate(load_scenario(source, extra_costs={"crashes": crashes}))
    assert found.costs["crashes"] == pytest.approx(100)
    assert found.objective == pytest.approx(
        2 * found.costs["time"] + found.costs["emissions"] + 300
    )
    with pytest.raises(InputError, match="for each link"):
        evaluate(load_scenario(source, extra_costs={"crashes": lambda traffic: 1.0}))


@needs_data
def test_every_reference_design(cro):
    for case in reference()["roads"]:
        for design in case["designs"]:
            projects = ",".join(map(str, design["projects"]))
            options = ["--projects", projects, "--demand", case["demand"], "--gap", 1e-12, "--json"]
            found = cro("evaluate", case["scenario"], *options).json
            assert found["costs"] == pytest.approx(design["costs"], rel=1e-6)
            assert found["baseline"] == pytest.approx(case["designs"][0]["costs"], rel=1e-6)
            assert found["spent"] == pytest.approx(design["spent"], abs=1e-3)
            assert found["projects"] == list(map(str, design["projects"]))
            assert found["gap"] <= 1e-12


@pytest.mark.filterwarnings("ignore:.*absurd")
def test_the_curves_end_at_105_mph():
    fast, at_edge = evaluate(one_road(9000, 300)), evaluate(one_road(9000, 105))
    for name in ("emissions", "noise"):
        assert fast.costs[name] == pytest.approx(at_edge.costs[name])
    assert "1 faster link" in fast.assumptions["Speeds"]
