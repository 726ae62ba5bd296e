"""Newton's system for the swaps that are off their bounds, solved by conjugate gradients.

The careful way stops at each bound that it meets, and so always descends. But thousands of swaps
may span a few hundred independent cycles, most with hardly any room to move, and stopping for each
undoes the conjugacy. So in a large system a ridge holds back the swaps with little room, and
those that still pass a bound are fixed there, many at a time.
"""

from typing import NamedTuple

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.records import Index, Indices, Records, flag, int64, record_type
from esndp_problem.equilibrium.swaps import Swaps, signed_sum
from esndp_problem.model.arrays import Floats

# A swap uses up its room if its cost differs by this share of the typical difference. More keeps
# swaps off their bounds, but shortens the step.
_RIDGE = 0.2
# So many runs of conjugate gradients, with those past a bound fixed between them.
_MOST_RUNS, _STEPS_PER_RUN, _REDUCTION = 8, 15, 0.03
_MOST_CAREFUL, _CAREFUL_STEPS = 200, 60  # Up to so many unknowns, the careful way is the quicker.
_FLATTEST = 1e-200  # The reciprocal of a smaller slope could overflow.
# Sensitivities only rank projects, so they stop early rather than cost more than a solve.
_RESPONSE_STEPS_PER_SWAP, _MOST_RESPONSE_STEPS = 10, 500


class Unknown:
    """The state of conjugate gradients for one swap, with its links in `System.link`."""

    value: float
    residual: float
    direction: float
    product: float
    weight: float  # 0 once it is fixed.
    ridge: float
    low: float
    high: float
    swap: Index
    start: Index
    split: Index
    stop: Index


_UNKNOWN = record_type(Unknown)


class System(NamedTuple):
    """Its links are those of the unknowns that have a slope, numbered anew."""

    unknown: Records[Unknown]
    link: Indices
    slope: Floats
    spread: Floats  # The flow that the present direction adds.


@leaf
def _multiply(system: System) -> float:
    """Multiply the direction by the Hessian; return the curvature along it."""
    unknowns, link, slope, spread = system
    for a in range(len(spread)):
        spread[a] = 0.0
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        amount = unknown.direction
        if amount != 0.0:
            for i in range(unknown.start, unknown.split):
                spread[link[i]] += amount
            for i in range(unknown.split, unknown.stop):
                spread[link[i]] -= amount
    for a in range(len(spread)):
        spread[a] *= slope[a]
    curvature = 0.0
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        if unknown.weight != 0.0:
            gaining, losing = unknown.ridge * unknown.direction, 0.0
            for i in range(unknown.start, unknown.split):
                gaining += spread[link[i]]
            for i in range(unknown.split, unknown.stop):
                losing += spread[link[i]]
            unknown.product = gaining - losing
            curvature += unknown.product * unknown.direction
    return curvature


@leaf
def _advance(unknowns: Records[Unknown], length: float) -> float:
    """Step along the direction, and return the squared size of the residual."""
    size = 0.0
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        unknown.value += length * unknown.direction
        unknown.residual -= length * unknown.product
        size += unknown.residual**2 * unknown.weight
    return size


@leaf
def _first_bound(unknowns: Records[Unknown], length: float) -> tuple[float, bool]:
    """Shorten a step to the first bound that it would pass, and fix that unknown."""
    blocker = -1
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        if unknown.direction != 0.0:
            bound = unknown.high if unknown.direction > 0.0 else unknown.low
            reach = (bound - unknown.value) / unknown.direction
            if reach < length:
                length, blocker = max(reach, 0.0), k
    if blocker >= 0:
        unknowns[blocker].weight = 0.0
    return length, blocker >= 0


@leaf
def _conjugate_gradients(
    system: System, size: float, enough: float, steps: int, is_careful: bool
) -> None:
    """From a residual of this squared size."""
    unknowns, memory = system.unknown, 0.0
    for _ in range(steps):
        if not size > enough:
            break
        for k in range(len(unknowns)):
            unknown = unknowns[k]
            unknown.direction = unknown.residual * unknown.weight + memory * unknown.direction
        curvature = _multiply(system)
        length, is_blocked = size / curvature if curvature > 0.0 else np.inf, False
        if is_careful:
            length, is_blocked = _first_bound(unknowns, length)
        if not length < np.inf:
            break
        after = _advance(unknowns, length)
        memory, size = 0.0 if is_blocked else after / size, after


@leaf
def _fix_at_bounds(system: System) -> bool:
    """Bring back those that passed a bound, and hold them there. False if none did."""
    unknowns, is_any = system.unknown, False
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        unknown.direction = min(max(unknown.value, unknown.low), unknown.high) - unknown.value
        if unknown.direction != 0.0:
            unknown.weight, is_any = 0.0, True
    if is_any:
        _multiply(system)
    return is_any


@step
def _linearise(swaps: Swaps, links: LinkStates, pull: Floats) -> System:
    """For link costs `pull`, with no ridge."""
    unknowns, link = np.empty(len(swaps.swap), _UNKNOWN), np.empty(len(swaps.link), np.uint32)
    place, slopes = np.zeros(len(links), np.uint32), np.empty(len(links))
    n = n_links = end = 0
    for s in range(len(swaps.swap)):
        swap = swaps.swap[s]
        if not swap.low < swap.shift < swap.high:
            continue
        unknown, slope = unknowns[n], 0.0
        unknown.start = unknown.split = end
        for i in range(swap.start, swap.stop):
            a = swaps.link[i]
            if links[a].slope > 0.0:
                if not place[a]:
                    slopes[n_links] = links[a].slope
                    place[a] = n_links = n_links + 1
                link[end], slope = place[a] - 1, slope + links[a].slope
                end += 1
                unknown.split += i < swap.split
        if slope > _FLATTEST:
            unknown.swap, unknown.stop, unknown.weight = s, end, 1 / slope
            unknown.value = unknown.direction = unknown.product = unknown.ridge = 0.0
            unknown.residual = -signed_sum(swap, swaps.link, pull)
            unknown.low, unknown.high = swap.low - swap.shift, swap.high - swap.shift
            n += 1
    return System(unknowns[:n], link, slopes[:n_links], np.empty(n_links))


@leaf
def _add_ridge(unknowns: Records[Unknown]) -> None:
    all_room = weighted = 0.0
    for k in range(len(unknowns)):
        room = min(-unknowns[k].low, unknowns[k].high)
        all_room, weighted = all_room + room, weighted + room * abs(unknowns[k].residual)
    for k in range(len(unknowns)):
        unknown = unknowns[k]
        unknown.ridge = (
            _RIDGE * weighted / all_room / max(min(-unknown.low, unknown.high), _FLATTEST)
        )
        unknown.weight = 1 / (1 / unknown.weight + unknown.ridge)


@step
def newton_shifts(
    swaps: Swaps, links: LinkStates, cost: Floats, is_careful: bool
) -> Records[Unknown]:
    """Their values are further shifts, within the bounds, that nearly balance the swaps."""
    system = _linearise(swaps, links, cost)
    unknowns = system.unknown
    for k in range(len(unknowns)):
        unknowns[k].residual -= swaps.swap[unknowns[k].swap].surcharge
    is_careful |= len(unknowns) <= _MOST_CAREFUL
    if not is_careful:
        _add_ridge(unknowns)
    size = _advance(unknowns, 0.0)
    enough, steps = size * _REDUCTION**2, _CAREFUL_STEPS if is_careful else _STEPS_PER_RUN
    for _ in range(_MOST_RUNS):
        _conjugate_gradients(system, size, enough, int64(steps), is_careful)
        if is_careful or not _fix_at_bounds(system):
            break
        size = _advance(unknowns, 1.0)
    return unknowns


@step
def flows_of(swaps: Swaps, unknowns: Records[Unknown], n_links: int) -> Floats:
    """What the unknowns' values add to each link."""
    flows = np.zeros(n_links)
    for k in range(len(unknowns)):
        swap, amount = swaps.swap[unknowns[k].swap], unknowns[k].value
        for i in range(swap.start, swap.split):
            flows[swaps.link[i]] += amount
        for i in range(swap.split, swap.stop):
            flows[swaps.link[i]] -= amount
    return flows


@kernel
def flow_response(swaps: Swaps, links: LinkStates, extra_cost: Floats, reduction: float) -> Floats:
    """How link flows change, to first order and with fixed demand, when links cost more.

    It stops once the routes' imbalance has shrunk to the share `reduction`.
    """
    system = _linearise(swaps, links, extra_cost)
    size = _advance(system.unknown, 0.0)
    steps = min(_RESPONSE_STEPS_PER_SWAP * len(system.unknown), _MOST_RESPONSE_STEPS)
    _conjugate_gradients(system, size, size * reduction**2, steps, flag(False))
    return flows_of(swaps, system.unknown, len(links))
