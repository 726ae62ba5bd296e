"""Equilibrium among the routes already known: the least Beckmann value over the swaps.

Sweeps of single pairwise steps find which swaps end at a bound. They crawl where swaps share a
congested link, so Newton steps by conjugate gradients then move the others together.
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.links import line_search, set_flow
from esndp_problem.equilibrium.records import Index, Indices, Records, record_type
from esndp_problem.equilibrium.swaps import Swap, Swaps, signed_sum
from esndp_problem.model.arrays import Floats

# Balancing the known routes exactly is wasted while shorter ones are still to be found.
_MOST_CYCLES = 12
_SWEEPS_PER_CYCLE = 2
_MOST_CG_STEPS = 60
_CG_REDUCTION = 0.03
_LINE_TOLERANCE = 0.1
_NEGLIGIBLE_SHARE = 0.1  # Of the tolerance, for all the swaps that a sweep passes over.

_MOST_OVERSHOOT = 0.9  # A step that leaves the other side this much dearer would swing for ever.
_MOST_HALVINGS = 40
_FLATTEST = 1e-200  # The reciprocal of a smaller slope could overflow.

# Sensitivities only rank projects, so they stop early rather than cost more than a solve.
_RESPONSE_STEPS_PER_SWAP, _MOST_RESPONSE_STEPS = 10, 500


class _Unknown:
    """The state of conjugate gradients for one swap."""

    value: float
    residual: float
    direction: float
    product: float
    weight: float
    low: float
    high: float
    swap: Index


_UNKNOWN = record_type(_Unknown)


class _System(NamedTuple):
    unknown: Records[_Unknown]
    slope: Floats  # By link.
    spread: Floats  # By link: the flow that the present direction adds.


@leaf
def _difference(swap: Swap, link: Indices, links: LinkStates) -> tuple[float, float]:
    """How much dearer a swap's gaining side is, and how fast that grows with the shift."""
    excess, slope = swap.surcharge, 0.0
    for i in range(swap.start, swap.split):
        excess += links[link[i]].cost
        slope += links[link[i]].slope
    for i in range(swap.split, swap.stop):
        excess -= links[link[i]].cost
        slope += links[link[i]].slope
    return excess, slope


@leaf
def _move(swap: Swap, link: Indices, links: LinkStates, shift: float) -> float:
    """Set a swap's shift, and return how much dearer its gaining side is then."""
    amount, excess = shift - swap.shift, swap.surcharge
    swap.shift = shift
    for i in range(swap.start, swap.split):
        set_flow(links[link[i]], links[link[i]].flow + amount)
        excess += links[link[i]].cost
    for i in range(swap.split, swap.stop):
        set_flow(links[link[i]], links[link[i]].flow - amount)
        excess -= links[link[i]].cost
    return excess


@leaf
def _sweep(swaps: Swaps, links: LinkStates, negligible: float) -> float:
    """One pairwise step for each swap. Returns the cost of the flow found on dearer sides."""
    waste = 0.0
    for s in range(len(swaps.swap)):
        swap = swaps.swap[s]
        excess, slope = _difference(swap, swaps.link, links)
        before = swap.shift
        wasted = excess * (before - (swap.low if excess > 0.0 else swap.high))
        waste += wasted
        if wasted > negligible:
            shift = min(max(before - excess / slope, swap.low), swap.high)
            for _ in range(_MOST_HALVINGS):  # A steep cost makes Newton's step overshoot.
                if _move(swap, swaps.link, links, shift) / excess > -_MOST_OVERSHOOT:
                    break
                shift = 0.5 * (before + shift)
                if shift == before:
                    break
    return waste


@leaf
def _add(swap: Swap, link: Indices, values: Floats, amount: float) -> None:
    for i in range(swap.start, swap.split):
        values[link[i]] += amount
    for i in range(swap.split, swap.stop):
        values[link[i]] -= amount


@leaf
def _spread(swaps: Swaps, system: _System, shifts: Floats) -> None:
    """Put in `spread` the flow that these shifts, one for each unknown, add to each link."""
    unknowns, _, spread = system
    for a in range(len(spread)):
        spread[a] = 0.0
    for k in range(len(unknowns)):
        _add(swaps.swap[unknowns[k].swap], swaps.link, spread, shifts[k])


@leaf
def _multiply(swaps: Swaps, system: _System) -> float:
    """Multiply the direction by the Hessian; return the curvature along it."""
    unknowns, slope, spread = system
    _spread(swaps, system, unknowns["direction"])
    for a in range(len(spread)):
        spread[a] *= slope[a]
    curvature = 0.0
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        unknown.product = signed_sum(swaps.swap[unknown.swap], swaps.link, spread)
        curvature += unknown.product * unknown.direction
    return curvature


@leaf
def _advance(unknowns: Records[_Unknown], length: float) -> tuple[float, bool]:
    """Step along the direction, stopping at the first bound, whose unknown is then held.

    Returns the squared size of the residual, and whether a bound was met.
    """
    blocker = -1
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        if unknown.direction != 0.0:
            bound = unknown.high if unknown.direction > 0.0 else unknown.low
            reach = (bound - unknown.value) / unknown.direction
            if reach < length:
                length, blocker = max(reach, 0.0), k
    if not length < np.inf:
        return 0.0, False
    size = 0.0
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        unknown.value += length * unknown.direction
        unknown.residual -= length * unknown.product
        if k == blocker:
            unknown.weight = 0.0
            unknown.value = unknown.high if unknown.direction > 0.0 else unknown.low
        size += unknown.residual**2 * unknown.weight
    return size, blocker >= 0


@leaf
def _conjugate_gradients(swaps: Swaps, system: _System, reduction: float, steps: int) -> None:
    unknowns = system.unknown
    size = memory = 0.0
    for k in range(len(unknowns)):
        size += unknowns[k].residual ** 2 * unknowns[k].weight
    enough = size * reduction**2
    for _ in range(steps):
        if size <= enough:
            break
        for k in range(len(unknowns)):
            unknown = unknowns[k]
            unknown.direction = unknown.residual * unknown.weight + memory * unknown.direction
        curvature = _multiply(swaps, system)
        after, blocked = _advance(unknowns, size / curvature if curvature > 0.0 else np.inf)
        memory = 0.0 if blocked else after / size
        size = after


@step
def _linearise(swaps: Swaps, links: LinkStates, pull: Floats) -> _System:
    """The Newton system of the swaps that are off their bounds, for link costs `pull`."""
    unknowns, slopes = np.empty(len(swaps.swap), _UNKNOWN), np.empty(len(links))
    for a in range(len(links)):
        slopes[a] = links[a].slope
    n = 0
    for s in range(len(swaps.swap)):
        swap = swaps.swap[s]
        if swap.low < swap.shift < swap.high:
            slope = _difference(swap, swaps.link, links)[1]
            if slope > _FLATTEST:
                unknown = unknowns[n]
                unknown.swap, unknown.value, unknown.direction = s, 0.0, 0.0
                unknown.residual, unknown.weight = -signed_sum(swap, swaps.link, pull), 1 / slope
                unknown.low, unknown.high = swap.low - swap.shift, swap.high - swap.shift
                n += 1
    return _System(unknowns[:n], slopes, np.empty(len(links)))


@step
def _newton_step(swaps: Swaps, links: LinkStates) -> None:
    cost = np.empty(len(links))
    for a in range(len(links)):
        cost[a] = links[a].cost
    system = _linearise(swaps, links, cost)
    for k in range(len(system.unknown)):
        system.unknown[k].residual -= swaps.swap[system.unknown[k].swap].surcharge
    _conjugate_gradients(swaps, system, _CG_REDUCTION, _MOST_CG_STEPS)
    surcharges = 0.0
    for k in range(len(system.unknown)):
        surcharges += system.unknown[k].value * swaps.swap[system.unknown[k].swap].surcharge
    _spread(swaps, system, system.unknown["value"])
    for a in range(len(links)):
        links[a].change = system.spread[a]
        if not np.isfinite(links[a].change):
            return
    length = line_search(links, _LINE_TOLERANCE, surcharges)
    for k in range(len(system.unknown)):
        unknown = system.unknown[k]
        swap = swaps.swap[unknown.swap]
        swap.shift = min(max(swap.shift + length * unknown.value, swap.low), swap.high)


@step
def balance(swaps: Swaps, links: LinkStates, tolerance: float) -> None:
    """Shift flow until what is wasted on dearer routes costs no more than `tolerance`."""
    negligible = _NEGLIGIBLE_SHARE * tolerance / max(len(swaps.swap), 1)
    for _ in range(_MOST_CYCLES):
        for _ in range(_SWEEPS_PER_CYCLE):
            if _sweep(swaps, links, negligible) <= tolerance:
                return
        _newton_step(swaps, links)


@kernel
def flow_response(swaps: Swaps, links: LinkStates, extra_cost: Floats, reduction: float) -> Floats:
    """How link flows change, to first order and with fixed demand, when links cost more.

    It stops once the routes' imbalance has shrunk to the share `reduction`.
    """
    system = _linearise(swaps, links, extra_cost)
    for k in range(len(system.unknown)):
        system.unknown[k].low, system.unknown[k].high = -np.inf, np.inf
    steps = min(_RESPONSE_STEPS_PER_SWAP * len(system.unknown), _MOST_RESPONSE_STEPS)
    _conjugate_gradients(swaps, system, reduction, steps)
    _spread(swaps, system, system.unknown["value"])
    return system.spread
