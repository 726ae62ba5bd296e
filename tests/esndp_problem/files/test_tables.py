"""Files as people save them give the same result as clean ones, or a message with a line."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st

from cro_core import CROWarning, InputError
from esndp_problem import assign, evaluate
from esndp_problem.files.tables.numbers import parse_number

LINKS = "id,from,to,time,capacity,b,power\nx,A,B,10,1000,1,1\ny,A,B,20,1000,0.5,1\n"
TRIPS = "origin,destination,trips\nA,B,3000\n"


@pytest.fixture
def flows(tmp_path):
    def solve(links=LINKS, trips=TRIPS, **options):
        (tmp_path / "links.csv").write_text(links, encoding="utf-8")
        (tmp_path / "trips.csv").write_text(trips, encoding="utf-8")
        return (
            assign(tmp_path / "links.csv", tmp_path / "trips.csv", **options).flow.round(6).tolist()
        )

    return solve


def european(text):
    rows = [
        re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line.replace(";", "|"))
        for line in text.splitlines()
    ]
    return "\n".join(";".join(re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", c) for c in row) for row in rows)


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 tabs": lambda text: european(text).replace(";", "\t").encode("utf-16"),
    "code page": lambda text: text.replace("Kiln", "Brücke").encode("cp1252"),
    "semicolons": lambda text: european(text).encode(),
    "capitals": lambda text: text.upper().encode(),
    "spaces": lambda text: re.sub(r"(\d),", r"\1 , ", text).replace("\n", " \n").encode(),
    "blank rows": lambda text: text.replace("\n", "\r\n,,,\r\n\r\n").encode(),
    "title": lambda text: f"Our model, 2024\nDraft\n\n{text}".encode(),
    "dollars": lambda text: re.sub(
        r",(\d{5,}),(?=[a-z])", lambda price: f',"${int(price[1]):,}",', text
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_town_as_people_save_it(town, form):
    chosen = ["Widen Old Bridge", "Build North Bridge", "80 km/h on Marsh Road"]
    clean = evaluate(town, chosen)
    for file in town.glob("*.csv"):
        file.write_bytes(SAVED[form](file.read_text(encoding="utf-8")))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Windows-1252")
        found = evaluate(town, chosen)
    assert (found.costs, found.spent) == (clean.costs, clean.spent)
    assert form != "code page" or "Brücke Road" in set(found.link_table()["name"])


@given(
    st.integers(0, 10**12),
    st.sampled_from([".,", ",.", ", ", ".'", ",\u202f"]),
    st.sampled_from(["{}", "${}", "{} €", " CHF {}"]),
)
def test_numbers_in_any_dress(cents, marks, dress):
    text = dress.format(f"{cents / 100:,.2f}".translate(str.maketrans(".,", marks)))
    assert parse_number(text, marks[0]) == cents / 100


@pytest.mark.parametrize(
    "text", ["1,2,3", "12,34", "1.2.3", "1 2", "5%", "3k", "1-2", "e5", ".", "$"]
)
def test_what_is_no_number(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize(
    "trips",
    [
        ",A,B\nA,0,3000\nB,,\n",
        "A,B\nA,0,3000\nB,0,0\n",
        ",,Destination,\n,,A,B\nOrigin,A,0,3000\n,B,0,0\n",
        "o\\d,B,A\nA,3000,0\nB,0,0\n",
        ",A,B,Total\nA,0,3000,3000\nB,0,0,0\nTotal,0,3000,3000\n",
        "origin,destination,trips\nA,B,3000\nB,A,\nA,A,NA\n,,0\nNaN,B,\n",
        "Trips (veh/h);To;From\n3.000,0;b;a\n",
    ],
)
def test_forms_of_demand(flows, trips):
    assert flows(trips=trips) == [2000, 1000]


def test_a_column_of_empty_cells_is_said_to_be_no_trips(flows):
    with pytest.warns(CROWarning, match="no trips"):
        assert flows(trips="origin,destination,trips\nA,B,\nB,A,") == [0, 0]


def test_rows_that_leave_out_their_last_empty_cells(flows):
    with pytest.warns(CROWarning, match="no trips to the last ones"):
        assert flows(trips=",B,A\nA,3000\nB\n") == [2000, 1000]


def test_column_titles(flows):
    assert flows(
        "A,B,FFT [min],Lanes,Capacity (veh/h/lane),Alpha,Beta\nA,B,10,2,500,1,1\nA,B,20,1,1000,.5,1"
    ) == [2000, 1000]
    assert flows(
        "from,to,length_km,Speed (km/h),cap,b,power\nA,B,10,60,1000,1,1\nA,B,10,30,1000,.5,1"
    ) == [2000, 1000]
    assert flows(LINKS.replace("capacity", "CAP_AM"), columns={"capacity": "cap_am"}) == [
        2000,
        1000,
    ]
    assert flows("from,to,time,capacity,direction\nB,A,1,3000,0\nB,A,9e20,1,-1") == [0, 3000, 0]


@pytest.mark.parametrize(
    ("links", "trips", "message"),
    [
        (LINKS, "origin;destination;trips\nA;B;3.000\n", r"trips.csv, line 2: .*'3.000'.*decimal"),
        (LINKS, "origin;destination;trips\nA;B;3,000\n", r"trips.csv, line 2: .*'3,000'.*decimal"),
        (LINKS, "origin,destination,trips\nA,B,3,5\n", "line 2: more cells"),
        (LINKS, TRIPS + "\nA,C,1\n", "line 4: unknown zone or node 'C'"),
        (LINKS, TRIPS + "B,A,-1\n", "line 3: 'trips' is negative"),
        (LINKS, TRIPS + "B,A", "line 3: the last row breaks off"),
        (LINKS, ",A,B\nA,0,3000\n", "must be square"),
        (LINKS, "who,where\n1,2\n", "no column 'origin'"),
        (LINKS.replace("\ny,", "\nx,"), TRIPS, "line 3: the id 'x' is a duplicate of line 2"),
        (LINKS.replace("20,1000", "20,"), TRIPS, "line 3: 'capacity' is missing"),
        (LINKS.replace("capacity", "size"), TRIPS, "no capacity column"),
        (LINKS.replace("power", "Time"), TRIPS, "both 'time' and 'Time'"),
        (LINKS.replace("x,", '"x,') + "z,A,B,1,1,1,1\n", TRIPS, "line 2: a quote is not closed"),
        (LINKS.partition("\n")[0], TRIPS, "no rows"),
        ("", TRIPS, "is empty"),
    ],
    ids=range(15),
)
def test_faults_name_file_line_and_cause(flows, links, trips, message):
    with pytest.raises(InputError, match=message):
        flows(links, trips)


def test_ids_as_spreadsheets_and_r_write_them(flows):
    links = LINKS.replace("A,B", "12,100000")
    assert flows(links, "origin,destination,trips\n12.0,1e+05,3000\nTotal,1,3000") == [2000, 1000]


def test_the_decimal_mark_can_be_stated(flows):
    assert flows(trips="origin;destination;trips\nA;B;3.000\n", decimal=",") == [2000, 1000]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("A,B,1000\nA,B,2000", "line 3: this pair is a duplicate"), ('A,B,"3,000"', "thousands")],
)
def test_what_is_assumed_is_said(flows, rows, message):
    with pytest.warns(CROWarning, match=message):
        assert flows(trips=f"origin,destination,trips\n{rows}") == [2000, 1000]


def test_sizes_beyond_the_limits_are_refused_at_once():
    links = {"from": [1], "to": [2], "time": [1], "capacity": [1]}
    with pytest.raises(InputError, match="the limit is 20,000"):
        assign(links, np.broadcast_to(1.0, (10**6, 10**6)))


@pytest.mark.parametrize(
    "links",
    [
        "A,B,time,capacity,alpha,beta,V\nA,B,10,1000,1,1,350\nA,B,20,1000,.5,1,9",
        "from,to,A,B,time,capacity,alpha,beta\nA,B,7,8,10,1000,1,1\nA,B,7,8,20,1000,.5,1",
        "from,to,time,lanes,capacity (veh/ln/h),b,power\nA,B,10,2,500,1,1\nA,B,20,4,250,.5,1",
        "name,from,to,time,capacity,b,power\n~2 km,A,B,10,1000,1,1\n"
        "# a remark\n# 1,A,B,20,1000,.5,1\nTotal,,,30",
    ],
)
def test_titles_and_names_that_could_mislead(flows, links):
    assert flows(links) == [2000, 1000]


def test_a_mapped_column_overrules_a_recognised_one(flows):
    links = "from,to,time,lanes,capacity,capln,b,power\nA,B,10,2,9,500,1,1\nA,B,20,4,9,250,.5,1"
    assert flows(links, columns={"lane_capacity": "capln"}) == [2000, 1000]


def test_points_that_look_like_separators(flows):
    links = "from\tto\ttime\tcapacity\tb\tpower\nA\tB\t10\t1.000\t1\t1\nA\tB\t20\t2000\t1\t1"
    with pytest.raises(InputError, match=r"line 2: 'capacity' is '1.000'"):
        flows(links)
    assert flows(links, decimal=",") == [2000, 1000]
    with pytest.warns(CROWarning, match="the point is decimal"):
        flows(links.replace("\t", ","))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (LINKS.replace("capacity", "capacity (veh/day)"), "remark .* is ignored"),
        (LINKS.replace("power", "powerr"), "Did you mean 'power'"),
        (
            "from,to,time,capacity,two_way\nA,B,1,2000,yes\nB,A,1,2000,yes",
            "line 3: .* counts twice",
        ),
    ],
)
def test_doubtful_columns_get_a_warning(flows, links, message):
    with pytest.warns(CROWarning, match=message):
        flows(links)


@pytest.mark.parametrize(
    ("links", "trips", "message"),
    [
        (LINKS.replace("capacity", "capacity (1000s)"), TRIPS, "states a scale"),
        ("from,to,time,capacity,direction\nA,B,1,1,TF", TRIPS, "line 2: 'direction' must be"),
        ("from,to,time,capacity,allowed_uses\nA,B,1,1,walk", TRIPS, "no route"),
        (LINKS, ",A,B\nA,0,3000\nB,1", "line 3: the row has fewer cells"),
        (LINKS, ",A,B\nA,0,#N/A\nB,0,0", "line 2: .* no number"),
    ],
)
def test_what_would_be_misread_is_refused(flows, links, trips, message):
    with pytest.raises(InputError, match=message):
        flows(links, trips)
