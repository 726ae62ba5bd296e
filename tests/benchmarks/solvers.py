"""Three solvers behind one call, and one independent check of their flows.

Each `prepare_*` returns a function from a gap to link flows. The peers build their graphs
before the clock starts. Ours builds its own inside it.
"""

import time
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from esndp_problem.equilibrium.solver import ClassTrips, Streets, TrafficSolver
from esndp_problem.files.networks import read_network
from esndp_problem.files.sources import Sources
from esndp_problem.model.settings import NetworkSettings
from tests.support import ROOT, tntp


class Case(NamedTuple):
    network: object
    demand: object
    supply: object


def fastest(run, *arguments, seconds=1.5):
    """The least time of as many calls as fit in `seconds`, at least one, and the result."""
    times = []
    while sum(times) < seconds and len(times) < 30:
        started = time.perf_counter()
        result = run(*arguments)
        times.append(time.perf_counter() - started)
    return min(times), result


def load(name, demand=1.0):
    settings = NetworkSettings(links=tntp(name, "net"), trips=tntp(name, "trips"), demand=demand)
    network, trips, settings = read_network(settings, Sources(ROOT))
    moving = trips.take(trips.origin != trips.destination)
    return Case(network, moving, network.supply(settings))


def true_gap(case, flow):
    """The relative gap by SciPy's Dijkstra, after checking that the flows carry the demand."""
    links, demand, count = case.network.links, case.demand, len(case.network.nodes.id)
    net = np.bincount(links.head, flow, count) - np.bincount(links.tail, flow, count)
    wanted = np.bincount(demand.destination, demand.volume, count)
    assert np.allclose(net, wanted - np.bincount(demand.origin, demand.volume, count), atol=1e-3)
    cost = links.free_time * (1 + links.b * (flow / links.capacity) ** links.power)
    leaving = np.arange(count) + count * case.network.nodes.centroid
    arcs = pd.Series(cost).groupby([leaving[links.tail], links.head]).min()
    ends = tuple(arcs.index.get_level_values(k).to_numpy(np.int32) for k in (0, 1))
    origins, rows = np.unique(demand.origin, return_inverse=True)
    least = dijkstra(csr_array((arcs.to_numpy(), ends), (2 * count,) * 2), indices=leaving[origins])
    return 1 - demand.volume @ least[rows, demand.destination] / (flow @ cost)


def make_solver(case, classes=(), turns=None, curves=None):
    links, demand = case.network.links, case.demand
    streets = Streets(links.tail, links.head, case.network.nodes.centroid, turns, demand.zones)
    return TrafficSolver(streets, classes or [ClassTrips(*vars(demand).values())], curves)


def prepare_ours(case, threads=1):
    return lambda gap: make_solver(case).solve(case.supply, gap=gap, threads=threads).flow


def prepare_pytraf(case):
    import pytraf

    links, nodes, demand = case.network.links, case.network.nodes, case.demand
    columns = links.tail, links.head, links.free_time, links.capacity, links.b, links.power
    network = pytraf.Network(len(nodes.id), *columns, is_centroid=nodes.centroid)
    trips = pytraf.Demand(len(nodes.id), demand.origin, demand.destination, demand.volume)
    return lambda gap: network.assign(trips, gap=gap, threads=1, max_iter=5000).links.flow


def prepare_aequilibrae(case, function="BPR", **parameters):
    """`parameters` are the delay function's, for each link."""
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    warnings.filterwarnings("ignore", module="aequilibrae")
    links, demand, ids = case.network.links, case.demand, np.arange(1, len(case.supply.b) + 1)
    zones = np.union1d(demand.zones, np.flatnonzero(case.network.nodes.centroid))
    table = {"link_id": ids, "a_node": links.tail + 1, "b_node": links.head + 1, "direction": 1}
    # It refuses free-flow times of 0.
    table |= {"time": np.maximum(links.free_time, 1e-9), "capacity": links.capacity}
    graph, parameters = Graph(), parameters or {"alpha": links.b, "beta": links.power}
    graph.network = pd.DataFrame(table | parameters)
    graph.prepare_graph(zones + 1)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(case.network.nodes.centroid.any()))
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = zones + 1, 0
    cells = np.searchsorted(zones, demand.origin), np.searchsorted(zones, demand.destination)
    matrix.matrix["cars"][cells] = demand.volume
    matrix.computational_view(["cars"])

    def run(gap):
        assignment = TrafficAssignment()
        assignment.set_classes([TrafficClass("cars", graph, matrix)])
        assignment.set_vdf(function)
        assignment.set_vdf_parameters({name: name for name in parameters})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("time")
        assignment.set_algorithm("bfw")
        assignment.max_iter, assignment.rgap_target = 5000, gap
        assignment.set_cores(1)
        assignment.execute()
        return assignment.results()["cars_tot"].reindex(ids).fillna(0).to_numpy()

    return run
