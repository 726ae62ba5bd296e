"""The example town gives the same costs in every format."""

import json
import tomllib

import numpy as np
import openmatrix
import pandas as pd
import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign, design, evaluate, load_scenario
from tests.support import DATA, needs_data


def as_tntp(town, links, nodes):
    def row(link, tail, head):
        time = 60 * link.length / link.speed
        return f"\t{tail}\t{head}\t{link.capacity}\t{link.length}\t{time!r}\t0.15\t4\t;\n"

    rows = "".join(row(k, k[3], k.to) + row(k, k.to, k[3]) for k in links.itertuples())
    (town / "net.tntp").write_text(f"<FIRST THRU NODE> 21\n<END OF METADATA>\n{rows}")
    points = "".join(f"{n.id}\t{n.longitude}\t{n.latitude}\t;\n" for n in nodes.itertuples())
    (town / "node.tntp").write_text(f"Node\tX\tY\t;\n{points}")
    return {"links": town / "net.tntp", "nodes": town / "node.tntp"}


def as_csv(town, links, nodes):
    links.to_csv(town / "roads.csv", index=False)
    features = [
        {
            "properties": {"ID": n.id, "centroid": n.id < 100},
            "geometry": {"type": "Point", "coordinates": n[2:4]},
        }
        for n in nodes.itertuples()
    ]
    (town / "nodes.geojson").write_text(json.dumps({"features": features}))
    return {"links": town / "roads.csv", "nodes": town / "nodes.geojson"}


def as_excel(town, links, nodes):
    with pd.ExcelWriter(town / "model.xlsx") as book:
        nodes.to_excel(book, sheet_name="Junctions", index=False)
        links.to_excel(book, sheet_name="Roads", index=False, startrow=2, startcol=1)
    return {"links": town / "model.xlsx", "nodes": f"{town / 'model.xlsx'}#junctions"}


def as_gmns(town, links, nodes):
    (folder := town / "gmns").mkdir()
    (folder / "config.csv").write_text("dataset_name,long_length,speed,crs\nx,meter,kph,4326\n")
    (folder / "use_group.csv").write_text(
        'use_group,uses\nwheels,"bike, motors"\nmotors,"sov,bus"\n'
    )
    lanes = links["lanes"].fillna(3)
    table = {
        "link_id": "road " + links["id"].astype(str),
        "from_node_id": "n" + links["from"].astype(str),
    }
    table |= {
        "to_node_id": "n" + links["to"].astype(str),
        "directed": "FALSE",
        "length": links["length"] * 1000,
    }
    table |= {
        "free_speed": links["speed"],
        "lanes": lanes,
        "capacity": links["capacity"] / lanes,
        "allowed_uses": "WHEELS",
    }
    path = {
        "link_id": "path",
        "from_node_id": "n101",
        "to_node_id": "n180",
        "directed": "true",
        "allowed_uses": "walk,bike",
    }
    pd.concat([pd.DataFrame(table), pd.DataFrame([path])]).to_csv(folder / "link.csv", index=False)
    points = {
        "node_id": "n" + nodes["id"].astype(str),
        "x_coord": nodes["longitude"],
        "y_coord": nodes["latitude"],
    }
    points |= {
        "zone_id": nodes["id"] % 21,
        "node_type": np.where(nodes["id"] < 100, "centroid", ""),
    }
    pd.DataFrame(points).to_csv(folder / "node.csv", index=False)
    return {"links": folder, "nodes": None, "length_unit": None, "speed_unit": None}


def as_frames(town, links, nodes):
    return {"links": links, "nodes": nodes.set_index("id")}


def demand(town, form):
    matrix = pd.read_csv(town / "trips.csv", index_col=0).rename(columns=int)
    pairs = matrix.stack().rename_axis(["o", "d"]).rename("volume")
    file = town / f"demand.{form}"
    if form == "csv":
        pairs.to_csv(file)
    elif form == "xlsx":
        matrix.to_excel(file)
    elif form == "tntp":
        file.write_text("".join(f"Origin {o}\n{d} : {trips};\n" for (o, d), trips in pairs.items()))
    elif form == "omx":
        with openmatrix.open_file(str(file), "w") as omx:
            omx["cars"] = matrix.to_numpy(float)[::-1, ::-1]
            omx.create_mapping("zone", matrix.index[::-1].to_numpy())
    return {"matrix": town / "trips.csv", "frame": matrix, "array": matrix.to_numpy()}.get(
        form, file
    )


def costs(town, network, form):
    links, nodes = pd.read_csv(town / "links.csv"), pd.read_csv(town / "nodes.csv")
    source = tomllib.loads((town / "scenario.toml").read_text(encoding="utf-8"))
    # TNTP has no place for housing.
    source["network"] |= network(town, links.drop(columns="housing_density"), nodes)
    source["network"]["trips"] = demand(town, form)
    source["projects"] = {"kind": "add-lane", "budget": 5000}
    scenario = load_scenario(source)
    assert np.isfinite(scenario.network.nodes.position).all()
    return evaluate(scenario).costs


@pytest.mark.parametrize("form", ["csv", "matrix", "omx", "tntp", "xlsx", "frame", "array"])
@pytest.mark.parametrize("network", [as_tntp, as_csv, as_excel, as_gmns])
def test_same_costs(town, network, form):
    assert costs(town, network, form) == pytest.approx(costs(town, as_frames, "matrix"), rel=1e-8)


def test_assign_takes_them_too(town, cro):
    folder = as_gmns(town, pd.read_csv(town / "links.csv"), pd.read_csv(town / "nodes.csv"))[
        "links"
    ]
    units = ["--length-unit", "km", "--speed-unit", "km/h", "--nodes", town / "nodes.csv"]
    expected = cro("assign", town / "links.csv", town / "trips.csv", *units, "--json").json[
        "beckmann"
    ]
    for links in (folder, folder / "link.csv"):
        assert cro("assign", links, demand(town, "omx"), "--json").json[
            "beckmann"
        ] == pytest.approx(expected)


def test_several_matrices_need_a_choice(tmp_path):
    with openmatrix.open_file(str(file := tmp_path / "a.omx"), "w") as omx:
        omx["am"], omx["pm"] = np.triu(np.ones((2, 2))), np.triu(np.full((2, 2), 2.0))
        omx.create_mapping("taz", [1, 2])
    links = {"from": [1], "to": [2], "time": [1], "capacity": [9]}
    assert assign(links, file, matrix="pm").flow == [2]
    with pytest.raises(InputError, match=r"\['am', 'pm'\]"):
        assign(links, file)


@pytest.mark.parametrize("name", ["a.xlsx", "a.omx", "a.xls", "a.geojson"])
def test_damaged_files(tmp_path, name):
    (tmp_path / name).write_text("{[")
    links = {"from": [1], "to": [2], "time": [1], "capacity": [9]}
    with pytest.raises(InputError, match=name):
        assign(links, tmp_path / name, nodes=tmp_path / name if "json" in name else None)


def test_a_zone_of_several_nodes_shares_its_trips():
    links = {"from": [1, 2], "to": [3, 3], "time": [1, 1], "capacity": [9, 9]}
    nodes = {"id": [1, 2, 3], "zone": ["west", "west", "east"]}
    with pytest.warns(CROWarning, match="share their trips"):
        found = assign(
            links, {"origin": ["west"], "destination": ["east"], "trips": [8]}, nodes=nodes
        )
    assert found.flow.tolist() == [4, 4]


@needs_data
@pytest.mark.filterwarnings("ignore:.*'directed' is empty", "ignore:.*buys nothing")
def test_lima_runs_from_its_files_and_its_wrong_unit_is_caught():
    lima = DATA / "gmns" / "Lima"
    source = {
        "network": {"links": lima, "trips": lima / "demand.csv"},
        "projects": {"kind": "add-lane", "budget": 9000},
    }
    with pytest.warns(CROWarning, match='absurd.*length unit .mi. is probably wrong.*"ft"'):
        load_scenario(source)
    source["network"]["length_unit"] = "ft"
    found = design(source, evaluations=30)
    assert "32,041 trips an hour among 417 zones" in found.assumptions["Demand"]
    assert 30 < found.quantities["vehicle_km"] / found.vehicle_hours < 90
    assert found.objective < found.baseline_objective
