import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import quad

from esndp_problem.equilibrium import delay
from esndp_problem.equilibrium.links import empty_links, set_flows
from esndp_problem.model.supply import DelayFunction

FREE, CAPACITY, HOUR_A_KM = 7.0, 1800.0, 300.0  # Five km, in minutes.


def bpr(x, b, power):
    return FREE * (1 + b * x**power)


def conical(x, alpha, _):
    beta = (2 * alpha - 1) / (2 * alpha - 2)
    return FREE * (2 + np.sqrt(alpha**2 * (1 - x) ** 2 + beta**2) - alpha * (1 - x) - beta)


def akcelik(x, j, hours):
    queue = x - 1 + np.sqrt((x - 1) ** 2 + 8 * j * x / (CAPACITY * hours))
    return FREE + HOUR_A_KM * hours / 4 * queue


CURVES = st.one_of(
    st.tuples(st.just(bpr), st.floats(0, 2), st.sampled_from([0, 0.5, 1, 2, 4, 6.3])),
    st.tuples(st.just(conical), st.floats(1.1, 12), st.just(0)),
    st.tuples(st.just(akcelik), st.floats(0.05, 900), st.floats(0.25, 3)),
)


@given(CURVES, st.floats(1, 5000), st.sampled_from([0, 400]))
def test_cost_slope_and_integral_follow_the_published_formula(curve, flow, background):
    formula, *shape = curve

    def time(at):
        return formula((at + background) / CAPACITY, *shape)

    function = DelayFunction[formula.__name__.upper()]
    row = [FREE, CAPACITY, *shape, 0, function, HOUR_A_KM, background]
    links, _ = empty_links(np.array(row, float)[:, None], flow)
    assert links["cost"][0] == pytest.approx(time(0))
    set_flows(links, np.array([flow]))
    slope = (time(flow * 1.00001) - time(flow * 0.99999)) / (flow * 0.00002)
    assert links["cost"][0] == pytest.approx(time(flow))
    assert links["slope"][0] == pytest.approx(slope, rel=1e-4, abs=1e-8)
    area = quad(time, 0, flow, points=[min(flow, CAPACITY - background)])[0]
    assert delay.integral(links) == pytest.approx(area, rel=1e-6)
