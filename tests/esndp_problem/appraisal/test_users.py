"""The users' costs, and that no cost depends on how the same traffic is written down."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from esndp_problem import evaluate, load_scenario
from tests.support import needs_data, one_pair, tntp
from tests.towns import full_town, random_trips

VALUE, HOURS, PER_KM = 30, 1000, 0.2


def bridge(elasticity, **offer):
    links = {"from": [1], "to": [2], "length": [5], "time": [6], "capacity": [1000]}
    cars = {"name": "car", "trips": one_pair(1400), "elasticity": elasticity}
    rows = [
        {"project": "it", "price": 1, "links": "1"} | offer,
        {"project": "other", "price": 1, "links": "1"} | offer,
    ]
    return {
        "network": {"links": links, "length_unit": "km", "time_unit": "min"},
        "classes": [cars | {"value_of_time": VALUE, "operating_cost": PER_KM}],
        "projects": {"kind": "table", "file": rows, "budget": 1},
        "costs": {"model": "current", "hours_per_year": HOURS},
    }


@pytest.mark.parametrize("elasticity", [0, -0.5, -1, -2])
@pytest.mark.parametrize(("action", "amount"), [("add-capacity", 800), ("toll", 2.5)])
def test_the_benefit_is_the_area_under_the_demand_curve_and_a_toll_a_transfer(
    elasticity, action, amount
):
    capacity, toll = (1000 + amount, 0) if action == "add-capacity" else (1000, amount)

    def cost(trips, capacity, toll):
        return VALUE * 0.1 * (1 + 0.15 * (trips / capacity) ** 4) + 5 * PER_KM + toll

    usual = cost(1400, 1000, 0)

    def demand(at):
        return 1400 * (at / usual) ** elasticity

    trips = brentq(lambda q: demand(cost(q, capacity, toll)) - q, 1, 1e4)
    benefit = quad(demand, cost(trips, capacity, toll), usual)[0] + toll * trips
    found = evaluate(bridge(elasticity, action=action, amount=amount), "it")
    before, after = (side["time"] + side["operating"] for side in (found.baseline, found.costs))
    assert (before, after) == pytest.approx((HOURS * 1400 * usual, before - HOURS * benefit))
    assert (found.yearly["trips"], found.yearly["vehicle_km"]) == pytest.approx(
        (HOURS * trips, HOURS * trips * 5)
    )
    fixed = evaluate(bridge(0, action=action, amount=amount), "it")
    if elasticity and action == "add-capacity":
        saved, unspoilt = (
            1400 * HOURS * (usual - cost(q, capacity, 0)) / VALUE for q in (trips, 1400)
        )
        assert found.explanation["induced"]["taken_back"] == pytest.approx(1 - saved / unspoilt)
        assert found.yearly["tonnes_CO2"] > fixed.yearly["tonnes_CO2"]


def test_time_in_turns_is_travel_time_and_no_slower_speed():
    links = {"from": [1, 2], "to": [2, 3], "length": [1, 1], "time": [1, 1], "capacity": [1e9] * 2}
    town = bridge(0, action="toll", amount=0)
    town["classes"][0]["trips"], town["network"]["links"] = one_pair(1400, 1, 3), links
    free = evaluate(town)
    town["network"]["turns"] = [{"from_link": 1, "to_link": 2, "seconds": 30}]
    slowed = evaluate(town)
    assert slowed.costs["time"] == pytest.approx(1.25 * free.costs["time"])
    assert slowed.yearly["vehicle_hours"] == pytest.approx(1400 * HOURS * 2.5 / 60)
    assert slowed.costs["climate"] == pytest.approx(free.costs["climate"])


def rewritten(town, seed):
    """Each class in two, by random parts of each pair, with classes and all rows shuffled."""
    rng = np.random.default_rng(seed)

    def shuffled(table):
        return pd.DataFrame(table).sample(frac=1, random_state=rng)

    classes = []
    for own in town["classes"]:
        trips = pd.DataFrame(own["trips"])
        part = rng.random(len(trips)).round(1)
        for name, share in (("a", part), ("b", 1 - part)):
            classes.append(
                own
                | {
                    "name": f"{own['name']} {name}",
                    "trips": shuffled(trips.assign(trips=trips["trips"] * share)),
                }
            )
    network = town["network"] | {
        key: shuffled(town["network"][key]) for key in ("links", "turns") if key in town["network"]
    }
    return town | {
        "network": network,
        "classes": [classes[k] for k in rng.permutation(len(classes))],
        "periods": town["periods"][::-1],
    }


def assert_same(town, projects, seed):
    first, second = evaluate(town, projects), evaluate(rewritten(town, seed), projects)
    for field in ("costs", "baseline", "yearly"):
        assert getattr(second, field) == pytest.approx(getattr(first, field), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_tied", [False, True])
def test_splitting_classes_and_shuffling_rows_moves_no_cost(seed, is_tied):
    town = full_town(seed, is_even=is_tied)
    if is_tied:  # All classes then weigh every choice alike, and only their fleets differ.
        town["classes"][1] |= {"value_of_time": 21.10 * 1.52, "operating_cost": 0.56 / 1.609344}
    assert_same(town, ["6-10", "7-11"], seed)


@needs_data
@pytest.mark.parametrize(
    ("name", "units"), [("SiouxFalls", ("0.01 h", "0.5 mi")), ("Anaheim", ("min", "ft"))]
)
def test_nor_does_it_on_the_published_networks(name, units):
    network = {
        "links": tntp(name, "net"),
        "trips": tntp(name, "trips"),
        "time_unit": units[0],
        "length_unit": units[1],
    }
    plain = load_scenario({"network": network, "projects": {"kind": "add-lane", "budget": 20_000}})
    links, nodes, demand = plain.network.links, plain.network.nodes, plain.demand
    table = {
        "id": links.id,
        "from": nodes.id[links.tail],
        "to": nodes.id[links.head],
        "time": links.free_time,
    }
    table |= {"length": links.length, "capacity": links.capacity}
    cars = {
        "origin": nodes.id[demand.origin],
        "destination": nodes.id[demand.destination],
        "trips": demand.volume,
    }
    trucks = cars | {
        "trips": demand.volume * np.random.default_rng(0).choice([0, 0.1], len(demand.volume))
    }
    network |= {"links": table, "centroids": "zones" if nodes.centroid.any() else "none"}
    del network["trips"]
    alike = {"value_of_time": 30, "operating_cost": 0.3, "elasticity": -0.3}
    classes = [
        alike | {"name": "car", "trips": cars},
        alike | {"name": "truck", "trips": trucks, "pce": 2},
    ]
    town = {
        "network": network,
        "classes": classes,
        "periods": [{"name": "peak", "hours_per_year": 999}],
    }
    town |= {"projects": {"kind": "add-lane", "budget": 20_000}, "costs": {"model": "current"}}
    assert_same(town, list(plain.projects.id[[18, 28]]), 0)


def test_the_papers_model_gives_the_same_for_one_class_and_period_as_for_their_halves():
    town = full_town() | {"costs": {"noise": {"barrier": 0}}}
    trips = random_trips(0, 8000)
    whole = town | {
        "classes": [{"name": "car", "trips": trips}],
        "periods": [{"name": "all", "hours_per_year": 900}],
    }
    classes = [
        {"name": name, "trips": trips, "demand": share} for name, share in (("a", 0.3), ("b", 0.7))
    ]
    periods = [
        {"name": name, "hours_per_year": hours} for name, hours in (("am", 400), ("pm", 500))
    ]
    halves = evaluate(town | {"classes": classes, "periods": periods})
    assert halves.costs == pytest.approx(evaluate(whole).costs)
    assert halves.costs["noise"] > 0
