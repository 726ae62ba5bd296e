import dataclasses

import numpy as np
from hypothesis import given, strategies as st

from esndp_problem.model.network import Demand, Links, Network, Nodes
from esndp_problem.model.reach import stranded
from tests.support import least_costs


@given(st.integers(0, 10**6), st.integers(2, 25), st.floats(0.5, 3))
def test_stranded_trips_are_those_that_dijkstra_cannot_route(seed, count, density):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(count, size=(2, int(density * count)))
    is_open, centroid = rng.random(len(tail)) < 0.9, rng.random(count) < 0.3
    nodes = dataclasses.replace(Nodes.named(list(map(str, range(count)))), centroid=centroid)
    network = Network(nodes, Links.of(tail=tail, head=head), None, None)
    origin, destination = np.indices((count, count)).reshape(2, -1)
    least = least_costs(tail, head, np.where(is_open, 1, np.inf), ~centroid, range(count))
    found = stranded(network, Demand(origin, destination, np.ones(count**2)), is_open)
    assert np.array_equal(found, np.isinf(least).ravel())
