import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import quad

from esndp_problem.equilibrium import Supply, delay
from esndp_problem.equilibrium.links import empty_links, set_flows


@given(st.floats(1, 5000), st.floats(0, 2), st.sampled_from([0, 0.5, 1, 2, 4, 6.3]))
def test_cost_slope_and_integral_agree(flow, b, power):
    supply = Supply(*np.array([[7.0], [1800], [b], [power], [0]]))

    def time(at):
        return delay.times(supply, np.array([at]))[0]

    links, _ = empty_links(np.array(supply), flow)
    set_flows(links, np.array([flow]))
    slope = (time(flow * 1.0001) - time(flow * 0.9999)) / (flow * 0.0002)
    assert links["cost"][0] == pytest.approx(time(flow))
    assert links["slope"][0] == pytest.approx(slope, rel=1e-5, abs=1e-9)
    assert delay.flow_times_slope(supply, links["cost"])[0] == pytest.approx(
        flow * slope, rel=1e-5, abs=1e-9
    )
    assert delay.integral(links) == pytest.approx(quad(time, 0, flow)[0], rel=1e-6)
