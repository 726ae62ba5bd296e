"""A first scenario for the user's own files, and each public network from its files as they are."""

import itertools
import shutil
import tomllib

import pandas as pd
import pyogrio
import pytest

from cro_core import InputError
from esndp_problem import evaluate, init_scenario, load_scenario
from tests.support import DATA, needs_data, tntp

METRES = {"m": 1, "km": 1000, "ft": 0.3048, "mi": 1609.344}


def guesses(file):
    lines = file.read_text(encoding="utf-8").splitlines()
    return tomllib.loads("\n".join(line for line in lines if "  # GUESS" in line))


@pytest.mark.parametrize("unit", METRES)
def test_units_are_guessed_from_the_coordinates(town, unit, cro):
    links = pd.read_csv(town / "links.csv")
    links["length"] *= 1000 / METRES[unit]
    links["speed"] /= 1.609344 if unit in ("ft", "mi") else 1
    links.to_csv(town / "links.csv", index=False)
    files = ("--from", town / "links.csv", "--trips", town / "trips.csv")
    assert cro("init", town / 'my "city"', *files, "--nodes", town / "nodes.csv").status == 0
    moved = shutil.move(town, town.with_name("moved"))
    assert guesses(moved / 'my "city"' / "scenario.toml")["length_unit"] == unit
    stated = evaluate("example-town")
    found = evaluate(moved / 'my "city"')
    assert found.vehicle_hours == pytest.approx(stated.vehicle_hours, rel=0.03)


def test_what_the_user_says_is_kept_and_nothing_is_overwritten(tmp_path, cro):
    (links := tmp_path / "l.csv").write_text("a,b,km,class\n1,2,3,primary\n2,3,1,primary")
    (trips := tmp_path / "t.csv").write_text("o,d,trips\n1,3,500\n3,1,5")
    words = ("init", tmp_path, "--from", links, "--trips", trips, "--column", "length=km")
    assert "Dropped" in cro(*words, "--length-unit", "km").err
    file = tmp_path / "scenario.toml"
    assert tomllib.loads(file.read_text())["network"]["columns"] == {"length": "km"}
    assert {"fill_missing", "drop_unreachable"} <= guesses(file).keys() - {"length_unit"}
    with pytest.raises(InputError, match="nothing was written"):
        init_scenario(tmp_path, links, trips)
    assert "both --from and --trips" in cro("init", tmp_path / "new", "--from", links).err
    assert cro("init", tmp_path / "new", "--from", trips, "--trips", trips).status == 2
    assert not (tmp_path / "new").exists()


def made_up_trips(folder, zones):
    rows = "".join(f"{a},{b},2\n" for a, b in itertools.permutations(zones, 2))
    (folder / "trips.csv").write_text(f"origin,destination,trips\n{rows}")
    return folder / "trips.csv"


@needs_data
@pytest.mark.filterwarnings("ignore::cro_core.CROWarning")
@pytest.mark.parametrize(
    ("links", "zones", "n_links", "units"),
    [
        ("gmns/ASU", None, 1836, {"length_unit": "mi", "speed_unit": "mph"}),
        ("gmns/Lima", None, 6095, {"length_unit": "ft"}),
        ("gmns/Lima-DTALite", None, 6095, {"length_unit": "mi", "speed_unit": "mph"}),
        ("gmns/Winnipeg", None, 2836, {}),
        ("gmns/Arlington_Signals", [2, 4, 5], 40, {}),
        ("gmns/Cambridge_Multimodal_Network", [97, 711], 3169, {"length_unit": "m"}),
        ("gis/winfred/2015projected.shp", range(1, 20), 3020, {"speed_unit": "mph"}),
        ("tntp/Anaheim/Anaheim_net.tntp", [1, 2], 914, {"length_unit": "ft", "time_unit": "min"}),
        ("austin/Austin_net.tntp", [1, 2], 18_710, {"length_unit": "ft", "time_unit": "min"}),
    ],
)
def test_public_networks(tmp_path, links, zones, n_links, units):
    trips = made_up_trips(tmp_path, zones) if zones else DATA / links / "demand.csv"
    file = init_scenario(tmp_path, DATA / links, trips)
    assert units.items() <= guesses(file).items()
    assert f"{n_links:,} one-way links" in load_scenario(file).summary()[0]


@needs_data
@pytest.mark.filterwarnings("ignore:.*read as one direction each", "ignore:.*3 rows match none")
def test_winchester_takes_its_capacities_from_its_lookup_table(tmp_path):
    folder = DATA / "gis" / "winfred"
    network = {"links": folder / "2015projected.shp", "trips": made_up_trips(tmp_path, [1, 2])}
    network |= {"length_unit": "mi", "speed_unit": "mph", "capacity_per": "lane"}
    lookup = {"file": folder / "Cap_Lookup.dbf", "on": ["FACTYPE", "LUD"], "otherwise": {"LUD": 2}}
    projects = {"kind": "add-lane", "budget": 9000}
    table = evaluate({"network": network | {"lookup": lookup}, "projects": projects}).link_table()
    about, _, _, columns = pyogrio.raw.read(folder / "Cap_Lookup.dbf")
    rates = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    freeway = rates.query("FACTYPE == 1 and LUD == 2")["CAP"].item()
    assert (table["capacity_before"] == 2 * freeway).sum() > 20


@needs_data
def test_an_absent_unit_of_time_is_guessed(tmp_path):
    file = init_scenario(
        tmp_path, tntp("Eastern", "net"), tntp("Eastern", "trips"), length_unit="mi"
    )
    assert guesses(file)["time_unit"] == "h"
