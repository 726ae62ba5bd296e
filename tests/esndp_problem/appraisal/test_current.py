"""The current model against its publishers' check values and hand calculation."""

import csv
import math

import numpy as np
import pytest

from cro_core import CROWarning
from esndp_problem import evaluate, load_scenario
from esndp_problem.appraisal import exhaust, noise
from esndp_problem.model.vehicles import VEHICLES
from tests.support import DATA, needs_data, tntp
from tests.towns import one_street

CAR, MEDIUM, HEAVY = "petrol_car_6d", "rigid_truck_vi_de", "artic_truck_vi_de"
MIXED = {CAR: 900, MEDIUM: 50, HEAVY: 50}
LDEN_OF_STEADY_TRAFFIC = 6.395


def published(name):
    with (DATA.parent / "factors" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def level(town):
    return evaluate(town).link_table()["noise_db_before"].tolist()


def grams_per_km(vehicle, kmh, what):
    yearly = evaluate(one_street({vehicle: 100}, kmh)).yearly
    return yearly[f"tonnes_{what}"] * 1e6 / yearly["vehicle_km"]


def test_carbon_at_50():
    assert grams_per_km("diesel_car_6d", 50, "CO2") == pytest.approx(145.5, abs=0.05)
    assert grams_per_km(CAR, 50, "CO2") == pytest.approx(136.7, abs=0.05)
    assert grams_per_km("electric_car", 50, "CO2") == grams_per_km("electric_car", 50, "NOx") == 0


def test_wear():
    assert exhaust.wear(CAR, np.array([50.0]))[0] == pytest.approx(0.017614, abs=5e-7)
    for kmh, tyre, brake in ((20, 1.39, 1.67), (60, 1.1956, 1.13), (120, 0.902, 0.185)):
        by_hand = 0.0116 * 0.42 * tyre + 0.003 * 0.39 * brake + 0.0169 * 0.27
        assert grams_per_km("electric_car", kmh, "PM25") == pytest.approx(by_hand)


@needs_data
def test_every_exhaust_curve_gives_its_check_values():
    checked = set()
    for row in published("copert_hot.csv"):
        vehicle = f"{row['vehicle']}_{row['euro']}".lower().replace("-", "_")
        what = row["pollutant"].replace("PM_exhaust", "PM25")
        if factor := exhaust.factors()[vehicle].get(what):
            found = factor.at(np.array([float(row["source_check_kmh"]), 50, 100]))
            found /= 1 - 0.23196729 * ((vehicle, what) == (CAR, "energy"))
            wanted = [
                float(row[k]) for k in ("source_check_value", "computed_at_50", "computed_at_100")
            ]
            is_in_range = float(row["source_check_kmh"]) >= float(row["vmin_kmh"])
            assert found[1 - is_in_range :] == pytest.approx(wanted[1 - is_in_range :], rel=1e-5), (
                vehicle,
                what,
            )
            checked.add((vehicle, what))
    assert len(checked) == 3 * (len(VEHICLES) - 1)


@needs_data
def test_every_noise_level_gives_its_check_value():
    rows = [
        r
        for r in published("cnossos_checks.csv")
        if r["edition"] == "2021" and r["speed_kmh"] != "10"
    ]
    for row in rows:
        flows = dict(zip(MIXED, (float(row[f"q{k}_vph"]) for k in (1, 2, 3)), strict=True))
        line = noise.line_energy(flows, np.array([float(row["speed_kmh"])]))[0]
        assert 10 * math.log10(line) == pytest.approx(float(row["line_dBA_per_m"]), abs=6e-4)
    assert len(rows) == 17


def test_noise_at_the_homes():
    assert 10 * np.log10(noise.line_energy(MIXED, np.array([50.0]))) == pytest.approx(
        [83.152], abs=5e-4
    )
    assert level(one_street(MIXED, 50)) == pytest.approx(
        [70.14 + LDEN_OF_STEADY_TRAFFIC] * 2, abs=5e-3
    )
    steady = noise.lden_weights(load_scenario(one_street(MIXED, 50)).mix.periods)
    assert 10 * np.log10(steady) == pytest.approx([LDEN_OF_STEADY_TRAFFIC], abs=5e-4)
    shares = noise.annoyed_share(np.array([44.9, 55, 65, 80, 90]))
    assert shares == pytest.approx([0, 0.1099, 0.2087, 0.48511, 0.48511], abs=5e-5)


def test_both_directions_are_added_as_energy_before_they_are_priced():
    halves = evaluate(one_street({name: n / 2 for name, n in MIXED.items()}, 50, both_ways=True))
    lden = 83.152 - 10 * math.log10(20) + LDEN_OF_STEADY_TRAFFIC
    euros = 1551 + (2122 - 1551) * (lden - 71.8) / 5
    assert halves.costs["noise"] == pytest.approx(100 * euros * 1.183 * 1.124, rel=1e-4)
    assert halves.yearly["highly_annoyed"] == pytest.approx(
        78.927 - 3.1162 * lden + 0.0342 * lden**2, rel=1e-4
    )


@pytest.mark.parametrize("names", [("day", "evening", "night"), ("a", "b", "c")])
def test_periods_are_added_into_lden(names):
    shares = zip(names, (12, 4, 8), (1, 0.5, 0.1), strict=True)
    periods = [
        {"name": name, "hours_per_year": 365 * hours, "demand": d} for name, hours, d in shares
    ]
    weighted = (12 + 4 * 0.5 * 10**0.5 + 8 * 0.1 * 10) / 24
    found = level(one_street(MIXED, 50) | {"periods": periods[::-1]})[0]
    assert found == pytest.approx(70.142 + 10 * math.log10(weighted), abs=2e-3)


def test_a_barrier_and_a_quiet_surface_add_up():
    town = one_street(MIXED, 50, noise={"distance_m": 10, "barrier": 2})
    offer = [
        {"project": name, "price": 2, "action": name, "links": "1", "amount": 3}
        for name in ("barrier", "quiet surface", "noise")
    ]
    found = evaluate(
        town | {"projects": {"kind": "table", "file": offer, "budget": 5}},
        ["barrier", "quiet surface"],
    )
    levels = found.link_table().loc[0, ["noise_db_before", "noise_db_after"]]
    assert levels.tolist() == pytest.approx(
        70.142 + LDEN_OF_STEADY_TRAFFIC - np.array([2, 8]), abs=2e-3
    )


def test_the_built_in_prices():
    found = evaluate(one_street({CAR: 100, HEAVY: 10}, 50, hours_per_year=1000))
    tonnes = found.yearly
    assert (tonnes["trips"], tonnes["vehicle_km"]) == pytest.approx((110_000, 110_000))
    assert found.costs["time"] == pytest.approx(1000 / 50 * (100 * 21.10 * 1.52 + 10 * 35.70))
    assert found.costs["operating"] == pytest.approx(
        1000 / 1.609344 * (100 * 0.56 + 10 * 1.23 * 0.971)
    )
    assert found.costs["climate"] == pytest.approx(tonnes["tonnes_CO2"] * 190 * 1.177)
    assert found.costs["emissions"] == pytest.approx(
        1.124 * (tonnes["tonnes_NOx"] * 17_200 + tonnes["tonnes_PM25"] * 838_800)
    )
    assert "2023 USD" in found.footing
    assert "US EPA" in found.assumptions["Price of CO2"]


def test_each_price_can_be_replaced_and_currencies_are_not_mixed_silently():
    prices = {"CO2": 130, "NOx": 0, "PM25": 0, "noise": [[40, 10], [90, 10]]}
    town = one_street({CAR: 100}, 50, currency="EUR", value_of_time=10, prices=prices)
    with pytest.warns(CROWarning, match="built-in ones, in 2023 USD: each class's operating_cost"):
        load_scenario(town)
    town["classes"][0]["operating_cost"] = 0.1
    found = evaluate(town)
    wanted = [8760 * 2 * 10, 8760 * 10, 130 * found.yearly["tonnes_CO2"], 0, 1000]
    assert list(found.costs.values())[:5] == pytest.approx(wanted)


@pytest.mark.filterwarnings("ignore:.*absurd")
@pytest.mark.parametrize(
    ("kmh", "held", "words"),
    [(3, 5, "100.0% of the vehicle-km are slower"), (400, 140, "100.0% are faster, on 1 link")],
)
def test_speeds_are_held_within_the_curves(kmh, held, words):
    found, at_edge = (evaluate(one_street({"diesel_van_6d": 100}, speed)) for speed in (kmh, held))
    for name in ("climate", "emissions", "noise"):
        assert found.costs[name] == pytest.approx(at_edge.costs[name])
    assert words in found.assumptions["Speeds"]


@needs_data
def test_a_few_absurd_links_no_longer_swamp_the_papers_emissions():
    network = {"links": tntp("Chicago-Sketch", "net"), "trips": tntp("Chicago-Sketch", "trips")}
    network |= {"time_unit": "min", "length_unit": "mi"}
    with pytest.warns(CROWarning, match=r"The speed of \d+ links is absurd.*held"):
        found = evaluate({"network": network, "projects": {"kind": "add-lane", "budget": 1e5}})
    assert found.quantities["tonnes_NOx"] < 30
    assert found.costs["emissions"] < 0.05 * found.costs["time"]
    assert "faster links at 105 mph" in found.assumptions["Speeds"]
