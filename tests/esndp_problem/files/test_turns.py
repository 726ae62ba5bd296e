import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign, load_scenario
from tests.support import DATA, needs_data, one_pair, with_warnings

# From 1 to 3: two minutes by way of 2, or five by way of 2 and 4. A spur leads from 2 to 5.
ROADS = {"id": ["in", "on", "off", "round", "spur"], "from": [1, 2, 2, 4, 2], "to": [2, 3, 4, 3, 5]}
ROADS |= {
    "time": [1, 1, 2, 2, 3],
    "capacity": [1e9] * 5,
    "two_way": [True] * 5,
    "length": [0.5] * 5,
}
UNITS = {"time_unit": "min", "length_unit": "km", "centroids": "none"}
GMNS = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
GMNS += "a,1,2,1,1,60,1800,1\nb,2,3,1,1,60,1800,1\nc,2,4,1,2,60,1800,1\nd,4,3,1,2,60,1800,1\n"
CONFIG = "long_length,speed\nkm,kph\n"


def minutes(turns, roads=ROADS, trip=(1, 3), **options):
    return assign(roads, one_pair(1, *trip), turns=turns, **UNITS, **options).total_time


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("from_link,to_link,seconds\nin,on,30", 2.5),
        ("from_link,to_link,seconds\nin,on,BANNED\nin,off,6", 5.1),
        ("from_link,to_link,seconds\nin,on,600", 5),
        ("From link;To link;Penalty (min)\nin;on;0,5", 2.5),
        ("from_link,to_link,minutes\nin,on,0.25", 2.25),
        ("from_link,to_link,banned\nin,on,yes\nin,off,no", 5),
        ("from_node,via,to_node,seconds\n1,2,3,banned", 5),
        ("FROMNODENO;VIANODENO;TONODENO;TSYSSET;T0PRT\n1;2;3;;0s\n1;2;4;C;12s", 5.2),
        ("from_link,to_link,seconds\non,in,banned", 2),  # That is the way back.
        ("from_link,to_link,seconds\n", 2),
    ],
)
def test_a_table_of_turns(write, text, wanted):
    write(turns_csv=text)
    assert minutes("turns.csv") == pytest.approx(wanted)


def test_a_trip_that_starts_or_ends_at_the_junction_makes_no_turn():
    bans = [{"from_link": "in", "to_link": to, "seconds": "banned"} for to in ("on", "off", "spur")]
    assert (minutes(bans, trip=(1, 2)), minutes(bans, trip=(2, 3))) == (1, 1)
    with pytest.raises(InputError, match=r"1 -> 3.*a turn that is banned"):
        minutes(bans)


def test_u_turns_can_be_banned_everywhere():
    ban, roads = (
        [{"from_link": "in", "to_link": "on", "seconds": "banned"}],
        ROADS | {"time": [1, 1, 2, 2, 0.25]},
    )
    assert (minutes(ban, roads), minutes(ban, roads, u_turns=False)) == (2.5, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from_link,to_link,seconds\nin,of,5", "line 2: unknown link 'of'. Did you mean 'off'"),
        ("from_link,to_link,seconds\nin,round,5", "line 2: no link leads into the other"),
        ("from_link,to_link,seconds\nin,on,5\nin,on,6", "line 3: an earlier row"),
        ("from_link,to_link,seconds\nin,on,", "line 2: the turn has no penalty"),
        ("from_link,to_link,seconds\nin,on,-1", "line 2: 'seconds' is negative"),
        ("from_link,to_link,seconds\nin,on,never", "line 2: 'seconds' is 'never'"),
        ("from_node,to_node,seconds\n1,3,5", "from_node, via and to_node"),
        ("a,b,c\n1,2,3", "no column 'from_link'"),
    ],
)
def test_faults_name_their_line(write, text, message):
    write(turns_csv=text)
    with pytest.raises(InputError, match=message):
        minutes("turns.csv")


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ("1,2,a,b,30,\n2,2,a,b,45,\n3,2,a,c,,", 2.5),
        ("1,2,a,c,,", 5),
        ("1,2,a,b,,bike\n2,2,a,c,,", 5),
        ("1,4,c,d,9,", 2),
    ],
)
def test_gmns_movements_are_all_that_a_link_may_make(write, rows, wanted):
    write(
        link_csv=GMNS,
        config_csv=CONFIG,
        movement_csv=f"mvmt_id,node_id,ib_link_id,ob_link_id,penalty,allowed_uses\n{rows}",
    )
    found, _ = with_warnings(assign, ".", one_pair(1, 1, 3))
    assert found.total_time == pytest.approx(wanted)
    assert with_warnings(assign, ".", one_pair(1, 1, 3), turns="")[0].total_time == pytest.approx(2)


def test_format_1_still_reads_no_movements_and_says_so(write):
    write(
        link_csv=GMNS,
        config_csv=CONFIG,
        movement_csv="mvmt_id,node_id,ib_link_id,ob_link_id\n1,2,a,c",
    )
    source = {
        "network": {"links": ".", "trips": one_pair(1, 1, 3), "centroids": "none"},
        "projects": {"kind": "add-lane", "budget": 4000},
    }
    with pytest.warns(CROWarning, match=r"movement.csv is not read.*format = 2"):
        assert assign(source).total_time == pytest.approx(2)
    assert assign(source | {"format": 2}).total_time == pytest.approx(5)


def test_a_turn_may_lead_into_a_new_link():
    offer = [
        {
            "project": "P",
            "price": 1,
            "action": "new-link",
            "links": "new",
            "from": 2,
            "to": 3,
            "time": 0.2,
            "length": 0.2,
            "capacity": 1e9,
        }
    ]
    network = {
        "links": ROADS,
        "trips": one_pair(1, 1, 3),
        "turns": [{"from_link": "in", "to_link": "new", "seconds": 6}],
    }
    source = {
        "network": network | UNITS,
        "projects": {"kind": "table", "file": offer, "budget": 1},
        "appraisal": {},
    }
    assert assign(load_scenario(source), projects="P").total_time == pytest.approx(1.3)


@needs_data
def test_arlingtons_movements():
    folder = DATA / "gmns" / "Arlington_Signals"
    found, _ = with_warnings(assign, folder, one_pair(100, 2, 3), fill_missing=True)
    assert found.flow.max() == 100
    assert any(line.startswith("Turns: ") and "GMNS" in line for line in found.summary())
