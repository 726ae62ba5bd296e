import csv
import functools
import hashlib
import http.server
import threading

import pytest

from cro_core import CROWarning, InputError
from esndp_problem import assign
from esndp_problem.files import downloads

NET = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 5
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t3\t100\t1\t10\t1\t1\t0\t0\t1\t;
\t3\t4\t100\t1\t10\t1\t1\t0\t0\t1\t;
\t3\t4\t100\t1\t20\t0.5\t1\t0\t0\t1\t;
\t3\t2\t100\t1\t0\t0\t1\t0\t0\t1\t;
\t2\t4\t100\t1\t0\t0\t1\t0\t0\t1\t;
"""
TOLLED = NET.replace("0.5\t1\t0\t0", "0.5\t1\t0\t40")
TRIPS = "<TOTAL OD FLOW> 307\n<END OF METADATA>\nOrigin 1\n 1 : 7.0; 4 : 300;\nOrigin 2\n"
# 10 + 200 / 10 = 20 + 100 / 10, and the free way through zone 2 is barred.
FLOWS = [300, 200, 100, 0, 0]


@pytest.fixture
def files(tmp_path):
    def write(net=NET, trips=TRIPS, encoding="utf-8"):
        (tmp_path / "net.tntp").write_bytes(net.encode(encoding))
        (tmp_path / "trips.tntp").write_bytes(trips.encode(encoding))
        return tmp_path / "net.tntp", tmp_path / "trips.tntp"

    return write


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("\n", "\r\n"),
        ("\t;", ""),
        ("\t;", ";"),
        ("\t", "  "),
        ("\t1\t0\t0\t1\t;", "\t1\t\t0\t1\t;"),
        ("0.5", "0,5"),
        ("\n\t3\t2", "\n\n~ a remark\n\t3\t2"),
        ("FIRST THRU NODE", "first thru node"),
        ("<NUMBER OF ZONES>", "My town, 2020\n<NUMBER OF ZONES>"),
        ("NODES> 4", "NODES> 99999999999999"),
    ],
)
def test_forms_that_mean_the_same(files, old, new):
    assert assign(*files(NET.replace(old, new))).flow == pytest.approx(FLOWS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_encodings(files, encoding):
    assert assign(*files(encoding=encoding)).flow == pytest.approx(FLOWS)


def test_huge_node_numbers_and_the_flows_file(files, cro, tmp_path):
    paths = files(NET.replace("\t4\t", "\t9876543210\t"), TRIPS.replace(" 4 :", "9876543210:"))
    found = cro("assign", *paths, "--flows", tmp_path / "f.csv", "--json").json
    with (tmp_path / "f.csv").open(newline="") as file:
        header, _, second, *_ = csv.reader(file)
    assert (header, second[:3]) == (
        ["link", "from", "to", "flow", "time"],
        ["2", "3", "9876543210"],
    )
    assert list(map(float, second[3:])) == pytest.approx([200, 30])
    assert [found["total_time"], found["beckmann"]] == pytest.approx([21_000, 14_000])
    assert cro("assign", *paths, "--flows", paths[0]).status == 2


def test_tolls_go_by_the_header(files):
    assert assign(*files(TOLLED), toll_weight=0.1).flow[2] == pytest.approx(80)
    with pytest.warns(CROWarning, match="no toll column"):
        found = assign(*files(TOLLED.replace("toll", "grade")), toll_weight=0.1)
    assert found.flow == pytest.approx(FLOWS)


@pytest.mark.parametrize(
    ("tag", "flows"),
    [
        ("<TOLL FACTOR> 0.1", [300, 220, 80]),
        ("<DISTANCE FACTOR> 2\n<TOLL FACTOR> 0.1", [300, 200, 100]),
        ("<TOLL FACTOR> 0.1\n<DEMAND MULTIPLIER> 2", [600, 370, 230]),
    ],
)
@pytest.mark.filterwarnings("ignore:Flow is far above")
@pytest.mark.parametrize("in_trips", [False, True])
def test_factors_in_tags_apply(files, tag, flows, in_trips):
    net = TOLLED.replace("100\t1\t10\t1\t1\t0\t0", "100\t3\t10\t1\t1\t0\t0")
    paths = files(net, f"{tag}\n{TRIPS}") if in_trips else files(f"{tag}\n{net}")
    found = assign(*paths)
    assert found.flow[:3] == pytest.approx(flows)
    assert "<TOLL FACTOR> 0.1" in " ".join(found.summary())


def test_the_user_overrules_a_tag_and_is_told(files, cro):
    paths = files("<TOLL FACTOR> 0.1\n" + TOLLED)
    assert cro("assign", *paths, "--json").json["total_time"] == pytest.approx(21_280)
    done = cro("assign", *paths, "--toll-weight", 0, "--json")
    assert done.json["total_time"] == pytest.approx(21_000)
    assert "<TOLL FACTOR> 0.1 has no effect" in done.err


@pytest.mark.parametrize(
    ("old", "new", "message", "flows"),
    [
        ("<FIRST THRU NODE> 3\n", "", "no <FIRST THRU NODE>", [300, 0, 0, 300, 300]),
        ("LINKS> 5", "LINKS> 9", "states 9 links", FLOWS),
        ("\t20\t", "\tinf\t", "closed", [300, 300, 0, 0, 0]),
        ("100\t1\t20", "0\t1\t0", "closed", [300, 300, 0, 0, 0]),
        ("100\t1\t20", "100\t\t20", "line 10: length is empty", FLOWS),
    ],
)
def test_assumptions_are_said(files, old, new, message, flows):
    with pytest.warns(CROWarning, match=message):
        assert assign(*files(NET.replace(old, new))).flow == pytest.approx(flows)


@pytest.mark.parametrize(
    ("net", "trips", "message"),
    [
        (NET.replace("\t20\t", "\t-20\t"), TRIPS, "line 10: 'time' is negative"),
        (NET.replace("\t20\t", "\tslow\t"), TRIPS, "line 10: 'time' is 'slow'"),
        (NET.replace("\t20\t", "\t\t"), TRIPS, "line 10: 'time' is missing"),
        (NET + "\t3\t4\t100", TRIPS, "line 13: a link needs"),
        (NET, TRIPS.replace("4 :", "8 :"), "line 4: unknown zone or node '8'"),
        (NET, TRIPS.replace("4 :", "4"), "line 4: expected"),
        (NET, NET, "no 'Origin'"),
        ("", TRIPS, "no link rows"),
        ("\0\1\2 binary", TRIPS, "not a text file"),
    ],
    ids=range(9),
)
def test_faults_name_their_line(files, net, trips, message):
    with pytest.raises(InputError, match=message):
        assign(*files(net, trips))


def test_trips_with_no_route(files, cro):
    paths = files(trips=TRIPS.replace("307", "312") + "1 : 5;")
    assert "5 trips in 1 pair (2 -> 1)" in cro("assign", *paths).err
    dropped = cro("assign", *paths, "--drop-unreachable", "--json")
    assert dropped.json["total_time"] == pytest.approx(21_000)
    assert "Dropped" in dropped.err


def test_a_zone_that_no_link_touches(files):
    assert assign(*files(trips=TRIPS + "Origin 9\n9 : 0.1; 1 : 0;")).flow == pytest.approx(FLOWS)
    paths = files(trips=TRIPS.replace("307", "312") + "9 : 5;")
    with pytest.raises(InputError, match=r"2 -> 9; in all, for 5 trips.*--drop-unreachable"):
        assign(*paths)
    with pytest.warns(CROWarning, match="dropped"):
        assert assign(*paths, drop_unreachable=True).flow == pytest.approx(FLOWS)


def test_a_solve_that_stops_early_says_so(files, cro):
    done = cro("assign", *files(), "--max-iterations", 0, "--json")
    assert not done.json["converged"]
    assert "did not converge" in done.err


def test_downloads_are_checked_and_kept(tmp_path, monkeypatch):
    (tmp_path / "good").write_bytes(b"roads")
    (tmp_path / "bad").write_bytes(b"tampered")
    for name in ("good", "bad", "absent"):
        monkeypatch.setitem(downloads.CHECKSUMS, name, hashlib.sha256(b"roads").hexdigest())
    monkeypatch.setattr(downloads, "_RETRIES", 1)
    requests = []

    class BusyAtFirst(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            requests.append(self.path)
            return super().send_head() if len(requests) > 1 else self.send_error(503)

    handler = functools.partial(BusyAtFirst, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("CRO_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        assert downloads.fetch("good").read_bytes() == b"roads"
        with pytest.raises(InputError, match="checksum is wrong"):
            downloads.fetch("bad")
        with pytest.raises(InputError, match=r"git clone .* CRO_DATA_DIR"):
            downloads.fetch("absent")
        server.shutdown()
    assert downloads.fetch("good").read_bytes() == b"roads"
    monkeypatch.setenv("CRO_DATA_DIR", str(tmp_path))
    with pytest.warns(CROWarning, match="differs from the published"):
        assert downloads.fetch("bad") == tmp_path / "bad"
