"""Classes, turns, delay functions and induced traffic: agreement with peers, and speed."""

import dataclasses
import itertools

import numpy as np

from cro_core.support import TextTable
from esndp_problem.equilibrium.solver import ClassTrips
from esndp_problem.equilibrium.warm_up import warm_up
from esndp_problem.model.junctions import following
from esndp_problem.model.reach import stranded
from esndp_problem.model.supply import Curves, DelayFunction, Turns
from tests.benchmarks.solvers import fastest, load, make_solver, prepare_aequilibrae

NETWORKS = ("SiouxFalls", "Anaheim")


def with_trucks_and_turns(case, share_ruled, seed=0):
    """A fifth of the ruled turns are banned, and the rest take time. Trucks pay for distance."""
    rng, links, demand = np.random.default_rng(seed), case.network.links, case.demand
    typical = np.median(links.free_time[links.free_time > 0])
    first, second = following(links.tail, links.head, np.arange(len(links)))
    draw = rng.random(len(first)) + ~case.network.nodes.centroid[links.head[first]] - 1
    ruled = (draw >= 0) & (draw < share_ruled)
    delays = np.where(draw < share_ruled / 5, np.inf, typical * rng.uniform(0.05, 0.4, len(first)))
    turns = Turns(first[ruled], second[ruled], delays[ruled])
    surcharge = np.outer([0, 0.3], links.length * typical / np.median(links.length))
    surcharge[1, (rng.random(len(links)) < 0.05) & ~links.connector] = np.inf
    share, network = (
        rng.uniform(0, 0.2, len(demand.volume)),
        dataclasses.replace(case.network, turns=turns),
    )
    classes = []
    for own, part, pce in zip(surcharge, (1 - share, share / 2), (1.0, 2.0), strict=True):
        kept = ~stranded(network, demand, np.isfinite(own))
        classes.append(
            ClassTrips(
                demand.origin[kept], demand.destination[kept], (demand.volume * part)[kept], pce
            )
        )
    return classes, turns, surcharge


def prepare_pytraf_classes(case, classes, turns, surcharge):
    import pytraf

    links, nodes, is_banned = case.network.links, case.network.nodes, np.isinf(turns.time)
    table = {"from_link": turns.from_link, "to_link": turns.to_link, "banned": is_banned}
    table["penalty"] = np.where(is_banned, np.nan, turns.time)
    columns = links.tail, links.head, links.free_time, links.capacity, links.b, links.power
    network = pytraf.Network(len(nodes.id), *columns, nodes.centroid, table, allow_u_turns=True)
    theirs = [
        pytraf.TrafficClass(
            pytraf.Demand(len(nodes.id), *own[:3]),
            own.pce,
            np.nan_to_num(paid, posinf=0),
            np.isfinite(paid),
        )
        for own, paid in zip(classes, surcharge, strict=True)
    ]
    return lambda gap: network.assign(theirs, gap=gap, threads=1, max_iter=5000).links.volume


def against_pytraf(name, gap, share_ruled=0.25, seconds=1.0):
    """Our seconds, pytraf's, and the largest difference in a link's cars. Ours share out too."""
    case = load(name)
    classes, turns, surcharge = with_trucks_and_turns(case, share_ruled)

    def ours():
        found = make_solver(case, classes, turns).solve(case.supply, surcharge, gap=gap)
        return np.array([own.pce for own in classes]) @ found.by_class

    warm_up("pairwise", True)
    peer = prepare_pytraf_classes(case, classes, turns, surcharge)
    (our_time, our_flow), (time, flow) = (
        fastest(ours, seconds=seconds),
        fastest(peer, gap, seconds=seconds),
    )
    is_unique = case.network.links.free_time > 0  # Any flow will do on a link of no cost.
    return our_time, time, np.abs(our_flow - flow)[is_unique].max()


def classes():
    rows = []
    for name, share in itertools.product((*NETWORKS, "Chicago-Sketch"), (0.05, 0.25)):
        figures = [against_pytraf(name, gap, share) for gap in (1e-6, 1e-10)]
        ratios = [f"{1e3 * ours:,.1f} ms, {theirs / ours:,.0f}x" for ours, theirs, _ in figures]
        rows.append([name, f"{share:.0%}", *ratios, f"{figures[-1][2]:.1g}"])
    header = ["Network", "Turns ruled", "To 1e-6", "To 1e-10", "Largest flow difference"]
    return TextTable("Two classes with turns: our time, and pytraf's over ours", header, rows)


def against_aequilibrae(name, function, gap):
    """Both solvers' flows. AequilibraE writes Akcelik's constants as alpha = T/4, tau = 8J/T."""
    case = load(name)
    links, ones = case.network.links, np.ones(len(case.supply.b))
    if function == DelayFunction.CONICAL:
        b, power, theirs = 4 * ones, 0 * ones, {"alpha": 4 * ones, "beta": 7 / 6 * ones}
    else:
        b, power, theirs = 0.8 * ones, ones, {"alpha": ones / 4, "tau": 6.4 * ones}
        theirs["length"] = 50 * links.free_time  # The time at 1 km/h, on roads of 50 km/h.
    curves = Curves(np.full(len(ones), function), 50 * links.free_time, 0 * ones)
    found = make_solver(case, curves=curves).solve(
        case.supply._replace(b=b, power=power), gap=1e-12
    )
    return found.flow, prepare_aequilibrae(case, function.name, **theirs)(gap)


def delays():
    rows = []
    for name in NETWORKS:
        for function in (DelayFunction.CONICAL, DelayFunction.AKCELIK):
            ours, theirs = against_aequilibrae(name, function, 1e-6)
            errors = np.abs(ours - theirs)
            rows.append(
                [
                    name,
                    function.name.lower(),
                    f"{errors.sum() / ours.sum():.1e}",
                    f"{errors.max():.2g}",
                ]
            )
    header = ["Network", "Function", "Mean difference, as a share", "Largest flow difference"]
    return TextTable("Delay functions, against AequilibraE at a gap of 1e-6", header, rows, 2)


def induced():
    """Ten designs, each of which widens eight of the thirty links with the most delay."""
    warm_up("pairwise", False, True)
    rows = []
    for name, demand in (("SiouxFalls", 1), ("Anaheim", 1), ("Anaheim", 2), ("Chicago-Sketch", 1)):
        case, rng = load(name, demand), np.random.default_rng(0)
        solver = make_solver(case, [ClassTrips(*vars(case.demand).values(), 1.0, -0.5)])
        fixed = solver.solve(case.supply, gap=1e-12)
        worst = np.argsort((case.supply.free_time - fixed.time) * fixed.flow)[:30]
        factors = np.ones((10, len(fixed.time)))
        for row in factors:
            row[rng.choice(worst, 8, replace=False)] = 1.5
        supplies = [case.supply._replace(capacity=case.supply.capacity * row) for row in factors]

        def each(start, solver=solver, supplies=supplies):
            return fastest(lambda: [solver.solve(own, start=start) for own in supplies])[0] / 10

        cold, warm, elastic = each(None), each(fixed), each(solver.as_usual(fixed))
        rows.append(
            [
                f"{name} x{demand}",
                *(f"{1e3 * t:,.2f}" for t in (cold, warm, elastic)),
                f"{elastic / warm:.1f}x",
            ]
        )
    header = ["Network", "Fixed, cold, ms", "Fixed, warm, ms", "Induced, warm, ms", "Ratio, warm"]
    return TextTable("Induced traffic at an elasticity of -0.5 and a gap of 1e-8", header, rows)
