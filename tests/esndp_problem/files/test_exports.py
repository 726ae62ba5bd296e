"""What Visum and OSMnx write."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from cro_core import InputError
from esndp_problem import assign
from tests.support import one_pair, with_warnings

VISUM = """$VISION
* An invented list
$LINK:NO;FROMNODENO;TONODENO;TSYSSET;LENGTH;NUMLANES;CAPPRT;V0PRT
1;1;2;CAR;10.000km;2;3000;60km/h
1;2;1;;10.000km;0;0;0km/h
"""
GERMAN = """$VISION
$STRECKE:NR;VONKNOTNR;NACHKNOTNR;VSYSSET;LAENGE;KAPIV;V0IV
1;1;2;B,PKW;10,000km;3000;60km/h
1;2;1;B;10,000km;3000;60km/h
"""
ZONES = """
$NODE:NO;XCOORD;YCOORD
1;0;0
2;9;0

$ZONE:NO;XCOORD;YCOORD
2;0;1
7;9;1

$CONNECTOR:ZONENO;NODENO;DIRECTION;TSYSSET;T0_TSYS(CAR)
2;1;O;CAR;90s
7;2;D;CAR;30s
"""


@pytest.mark.parametrize(
    "text",
    [
        VISUM,
        GERMAN,
        VISUM.replace(";", "\t"),
        VISUM.replace("10.000km", "10000m", 1),
        VISUM.replace("10.000km", "10mi").replace("km/h", "mph"),
        VISUM.replace("V0PRT", "T0PRT").replace("60km/h", "9min 60s").replace("0km/h", "0s"),
        VISUM.replace("V0PRT", "T0_PRTSYS(C);T0_PRTSYS(H)")
        .replace("60km/h", "10min;1h")
        .replace("0km/h", "0s;0s"),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_visum_lists_with_units_in_their_cells(tmp_path, text, encoding):
    (tmp_path / "links.att").write_text(text, encoding=encoding)
    assert assign(tmp_path / "links.att", one_pair(3000)).time == pytest.approx([11.5, np.inf])


def test_a_visum_zone_is_not_the_node_with_its_number(write):
    write(model_net=VISUM + ZONES)
    assert assign("model.net", one_pair(3000, 2, 7)).total_time == pytest.approx(3000 * 13.5)


def osm_graph():
    """A two-way street with four lanes, then a one-way street, beside a footway."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, x in ((11, 0.0), (12, 0.01), (13, 0.02)):
        graph.add_node(node, x=x, y=50.0, street_count=2)
    street = {"osmid": 1, "highway": "primary", "oneway": False, "lanes": "4", "length": 1609.344}
    graph.add_edge(11, 12, **street, maxspeed="30 mph", reversed=False)
    graph.add_edge(12, 11, **street, maxspeed="30 mph", reversed=True)
    merged = {"osmid": [2, 3], "highway": ["residential", "tertiary"], "lanes": ["2", "1"]}
    graph.add_edge(12, 13, **merged, oneway=True, maxspeed=["20", "40"], length=1000.0)
    graph.add_edge(11, 13, osmid=4, highway="footway", oneway=True, length=5.0)
    return graph


def save_graphml(graph):
    for *_, values in graph.edges(data=True):  # OSMnx writes every value as text.
        values.update({key: str(value) for key, value in values.items()})
    nx.write_graphml(graph, "city.graphml")
    return "city.graphml"


def save_again(graph):
    file = Path(save_graphml(graph))
    file.write_text(file.read_text(encoding="utf-8"), encoding="utf-16")
    return file


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("form", [lambda graph: graph, save_graphml, save_again])
def test_an_osmnx_graph(form):
    links, trips = form(osm_graph()), one_pair(600, 11, 13)
    found, said = with_warnings(assign, links, trips, fill_missing=True, time_unit="min", out="o")
    times = found.link_table().set_index(["from", "to"])["time"].to_dict()
    assert times == pytest.approx(
        {("11", "12"): 2 + 0.3 * 0.3**4, ("12", "11"): 2, ("12", "13"): 2.3, ("11", "13"): np.inf}
    )
    assert "3 capacity" in said
    assert Path("o/links.geojson").exists()


@pytest.mark.usefixtures("write")
def test_damaged_exports_are_refused():
    whole = Path(save_graphml(osm_graph())).read_text(encoding="utf-8")
    entities = '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml>&a;</graphml>'
    for name, text, message in [
        ("a.graphml", whole[:-60], "no whole GraphML"),
        ("a.graphml", entities, "entities"),
        ("a.graphml", "<graphml/>", "no edges"),
        ("a.att", VISUM[:-11], "line 5: 5 values under 8 titles"),
        ("a.att", VISUM[:-5], "lacks its unit"),
        ("a.att", "$VISION\n", "no .LINK table"),
        ("a.att", VISUM.replace("10.000km", "10 leagues"), "line 4: 'LENGTH' is '10 leagues'"),
    ]:
        Path(name).write_text(text, encoding="utf-8")
        with pytest.raises(InputError, match=message):
            assign(name, one_pair(1))


@pytest.mark.parametrize("suffix", ["att", "graphml", "geojson", "gpkg", "dbf", "sqlite"])
def test_an_oversized_file_is_refused_unread(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr("cro_core.support.reading.MOST_BYTES", 10)
    (file := tmp_path / f"big.{suffix}").write_text(VISUM)
    with pytest.raises(InputError, match="limit"):
        assign(file, one_pair(1))


@pytest.mark.parametrize(
    ("reader", "name", "text"),
    [
        ("visum", "a.att", VISUM),
        ("graphs", "a.graphml", "<edge <edge"),
        ("geojson", "a.geojson", '"geometry" "geometry"'),
    ],
)
def test_too_many_rows_are_refused_before_they_are_parsed(
    tmp_path, monkeypatch, reader, name, text
):
    monkeypatch.setattr(f"esndp_problem.files.formats.{reader}.MOST_LINKS", 1)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="the limit of 1"):
        assign(tmp_path / name, one_pair(1))
