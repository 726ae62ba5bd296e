"""The fit to counts, by hand calculation."""

import json

import pandas as pd
import pytest

from esndp_problem import assign, evaluate
from tests.support import one_pair

ROADS = {"from": [1, 2, 3, 4], "to": [2, 3, 4, 5], "time (min)": [1] * 4, "length (km)": [1] * 4}
ROADS |= {"capacity": [1800] * 4, "AM": [900, 1200, None, 0]}
TRIPS = one_pair(1000, 1, 5)
# The errors are 100 and -200, so GEH is 3.2 and 6.0.
FIT = {"counts": 2, "rmse_percent": 100 * 25_000**0.5 / 1050, "geh_under_5": 0.5}
FIT |= {"modelled_over_counted": 2000 / 2100}


@pytest.mark.filterwarnings("ignore:No GeoJSON")
def test_assign_and_the_report_show_it(tmp_path):
    found = assign(ROADS, TRIPS, columns={"count": "AM"}, out=tmp_path / "a")
    assert found.fit == pytest.approx(FIT)
    assert json.loads((tmp_path / "a" / "assignment.json").read_text())["fit"] == found.fit
    errors = pd.read_csv(tmp_path / "a" / "links.csv")["geh"].dropna()
    assert list(errors) == pytest.approx([3.244, 6.030], abs=1e-3)
    assert (tmp_path / "a" / "fit.png").read_bytes().startswith(b"\x89PNG")
    network = {"links": ROADS, "trips": TRIPS, "columns": {"count": "AM"}}
    report = evaluate({"network": network, "projects": {"kind": "add-lane", "budget": 1800}})
    page = report.save(tmp_path / "r").read_text(encoding="utf-8")
    assert "%RMSE is 15.1, GEH is under 5 for 50.0%" in page


def test_one_count_on_a_two_way_road_is_for_both_directions():
    road = {"from": [1], "to": [2], "two_way": [True], "time": [1], "capacity": [900]}
    trips = {"origin": [1, 2], "destination": [2, 1], "trips": [300, 100]}
    assert assign(road | {"count": [400]}, trips).fit["rmse_percent"] == 0
    by_side = assign(road | {"AB_count": [300], "BA_count": [100]}, trips).fit
    assert (by_side["counts"], by_side["rmse_percent"]) == (2, 0)
    assert assign(road, trips).fit is None
