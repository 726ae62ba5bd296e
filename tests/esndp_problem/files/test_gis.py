"""GIS layers and AequilibraE projects, with their shapes and coordinate systems."""

import contextlib
import json
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

from cro_core import CROWarning, InputError
from esndp_problem import assign
from esndp_problem.files.formats import gis
from tests.support import one_pair, with_warnings

UTM = "EPSG:32619"
BEND = np.array([[-69.0, 45.0], [-68.99, 45.02], [-68.98, 45.0]])
ON = np.array([[-68.98, 45.0], [-68.96, 45.0]])
COLUMNS = {"from_node_id": [1, 3], "to_node_id": [3, 2], "name": ["Brücke", "=A1"]}
COLUMNS |= {"travel_time": [10, 5], "lane_capacity": [500, 500], "number_of_lanes": [2, 1]}
TIMES = [11.5, 17]


def projected(line):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True)
    return np.column_stack(transformer.transform(*line.T))


def save_layer(file, columns=COLUMNS, shapes=None, crs=UTM, **options):
    shapes = shapes or [shapely.linestrings(projected(line)) for line in (BEND, ON)]
    values = [np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()]
    options |= {"geometry_type": shapes[0].geom_type, "crs": crs}
    with_warnings(pyogrio.raw.write, file, shapely.to_wkb(shapes), values, [*columns], **options)
    return file


def written_lines():
    features = json.loads(Path("out/links.geojson").read_text(encoding="utf-8"))["features"]
    return [np.array(feature["geometry"]["coordinates"]) for feature in features]


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("file", ["roads.shp", "roads.gpkg", "roads.geojson"])
def test_layers_keep_their_shapes_in_longitude_and_latitude(file):
    assert assign(save_layer(file), one_pair(1000), out="out").time == pytest.approx(TIMES)
    assert written_lines()[0] == pytest.approx(BEND, abs=1e-6)
    line = shapely.from_wkt(pd.read_csv("out/links.csv")["geometry"][0])
    assert shapely.get_coordinates(line) == pytest.approx(BEND, abs=1e-6)


@pytest.mark.usefixtures("write")
def test_a_dbf_alone_and_names_in_mixed_case():
    save_layer("roads.shp")
    Path("roads.dbf").rename("ROADS.DBF")
    assert assign("roads.shp", one_pair(1000)).time == pytest.approx(TIMES)
    Path("roads.shp").unlink()
    assert assign("ROADS.DBF", one_pair(1000)).time == pytest.approx(TIMES)


@pytest.mark.usefixtures("write")
def test_an_unknown_system_is_said_to_be_unknown():
    save_layer("roads.shp", crs=None)
    with pytest.warns(CROWarning, match="the coordinate system is unknown"):
        assign("roads.shp", one_pair(1000), out="out")
    assert not Path("out/links.geojson").exists()
    assert "It is unknown" in with_warnings(assign, "roads.shp", one_pair(1000), crs="EPSG:1")[1]
    assign("roads.shp", one_pair(1000), crs=32619, out="out")
    assert written_lines()[1] == pytest.approx(ON, abs=1e-6)


@pytest.mark.usefixtures("write")
def test_lines_that_name_no_nodes_are_joined_where_they_end():
    save_layer("model.gpkg", {"speed (km/h)": [60, 60], "capacity": [1e9, 1e9]}, layer="streets")
    ends = list(shapely.points(projected(np.array([BEND[0], ON[1]]))))
    save_layer("model.gpkg", {"id": [1, 2]}, ends, layer="nodes", append=True)
    metres = [pyproj.Geod(ellps="WGS84").line_length(*line.T) for line in (BEND, ON)]
    assert assign("model.gpkg", one_pair(9)).time * 1000 == pytest.approx(metres, rel=0.005)


def test_shapes_as_text_follow_the_direction_of_travel(write):
    text = shapely.linestrings(BEND[::-1]).wkt
    write(
        link_csv="from_node_id,to_node_id,directed,time,capacity,geometry_id\n1,2,0,1,900,g",
        geometry_csv=f'geometry_id,geometry\ng,"{text}"',
        node_csv="node_id,x_coord,y_coord\n1,-69,45\n2,-68.98,45",
        config_csv="crs\n4326",
    )
    assign(".", one_pair(9), out="out")
    assert np.array(written_lines()) == pytest.approx(np.array([BEND, BEND[::-1]]))


@pytest.mark.usefixtures("write")
def test_an_aequilibrae_project():
    file = "project_database.sqlite"
    links = {"link_id": [1, 2], "a_node": [1, 1], "b_node": [2, 2], "direction": [0, 0]}
    links |= {"distance": [10_000.0, 100.0], "modes": ["kw", "w"]}
    links |= {"speed_ab": [60, 5], "speed_ba": [50, 5], "capacity_ab": [3000, 9]}
    save_layer(file, links | {"capacity_ba": [1000, 9]}, layer="links", driver="SQLite")
    with contextlib.closing(sqlite3.connect(file)) as database, database:
        database.execute("CREATE TABLE modes (mode_name, mode_id)")
        database.execute("INSERT INTO modes VALUES ('car', 'k'), ('walk', 'w')")
    assert assign(".", one_pair(2000, 2, 1)).time == pytest.approx([10, 40.8, np.inf, np.inf])


@pytest.mark.usefixtures("write")
def test_one_of_several_layers_must_be_named():
    save_layer("model.gpkg", layer="base")
    save_layer("model.gpkg", COLUMNS | {"travel_time": [20, 5]}, layer="plan", append=True)
    with pytest.raises(InputError, match=r'"model.gpkg#base" or "model.gpkg#plan"'):
        assign("model.gpkg", one_pair(1000))
    assert assign("model.gpkg#plan", one_pair(1000)).time[0] == pytest.approx(23)


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("part", ["r.shp", "r.shx", "r.dbf", "r.gpkg", "r.geojson", "r.sqlite"])
@pytest.mark.parametrize("kept", [0, 0.3, 0.9, None])
def test_a_damaged_file_is_refused(part, kept):
    file = save_layer("r.shp" if part in ("r.shx", "r.dbf") else part)
    whole = Path(part).read_bytes()
    Path(part).write_bytes(b"\x07junk" * 99 if kept is None else whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match=part):
        assign(file, one_pair(1000))


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("file", ["r.shp", "r.gpkg"])
def test_too_many_features_are_refused(file, monkeypatch):
    monkeypatch.setattr(gis, "MOST_LINKS", 1)
    with pytest.raises(InputError, match="has 2 features; the limit is 1"):
        assign(save_layer(file), one_pair(1000))


@pytest.mark.usefixtures("write")
def test_a_projection_file_never_stops_the_run():
    whole = Path(save_layer("r.shp")).with_suffix(".prj").read_text()
    Path("r.prj").write_text(whole.replace("WGS_1984_UTM", "Gauß"), encoding="cp1252")
    assign("r.shp", one_pair(1000), out="out")
    assert written_lines()[1] == pytest.approx(ON, abs=1e-6)
    Path("r.prj").write_text(whole[:40])
    with pytest.warns(CROWarning, match="It is unknown"):
        assert assign("r.shp", one_pair(1000)).time == pytest.approx(TIMES)
