import numpy as np
import pytest

from esndp_problem import assign
from tests.support import DATA, needs_data, reference, tntp

pytestmark = needs_data


def solved(name, **options):
    return assign(tntp(name, "net"), tntp(name, "trips"), **options)


@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_flows_match_the_best_known(name):
    found = solved(name, gap=1e-12)
    assert np.abs(found.flow - np.loadtxt(tntp(name, "flow"), skiprows=1)[:, 2]).max() < 0.01
    for method, gap in [("fw", 1e-4), ("cfw", 1e-5), ("bfw", 1e-6)]:
        rough = solved(name, method=method, gap=gap)
        # By convexity the gap bounds the excess over the least Beckmann value.
        assert 0 <= rough.beckmann - found.beckmann <= rough.gap * rough.total_time


@pytest.mark.parametrize("name", ["SiouxFalls", "Barcelona", "Chicago-Sketch"])
def test_beckmann_values_match_the_published(name):
    weights = {"toll_weight": 0.02, "distance_weight": 0.04} if "Chicago" in name else {}
    found = solved(name, gap=1e-11, **weights)
    assert found.beckmann == pytest.approx(reference()["beckmann"][name], rel=1e-9)


@pytest.mark.parametrize(
    "name", sorted(path.parent.name for path in DATA.glob("tntp/*/*_trips.tntp"))
)
def test_every_network_solves(name):
    assert solved(name, gap=1e-10, threads=2).converged


@pytest.mark.parametrize("method", ["pairwise", "bfw"])
def test_threads_change_no_bit(method):
    one, three = (solved("Barcelona", method=method, gap=1e-4, threads=count) for count in (1, 3))
    assert np.array_equal(one.flow, three.flow)
    assert one.gap == three.gap


def test_conjugate_directions_are_quicker():
    counts = [solved("SiouxFalls", method=m, gap=1e-4).iterations for m in ("fw", "cfw", "bfw")]
    assert counts[0] > 3 * max(counts[1:])
