"""Equilibrium among the routes already known: the least Beckmann value over the swaps.

Sweeps of single pairwise steps find which swaps end at a bound. They crawl where swaps share a
congested link, so Newton steps by conjugate gradients then move the others together.
"""

import numpy as np

from esndp_problem.equilibrium.compiling import leaf, step
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.links import line_search, set_flow
from esndp_problem.equilibrium.newton import flows_of, newton_shifts
from esndp_problem.equilibrium.records import Indices, flag
from esndp_problem.equilibrium.swaps import Swap, Swaps

# Balancing the known routes exactly is wasted while shorter ones are still to be found.
_MOST_CYCLES = 12
_SWEEPS_PER_CYCLE = 2
_POOR_STEP = 0.1  # After a shorter share of a bold Newton step comes a careful one.
_LINE_TOLERANCE = 0.1
_NEGLIGIBLE_SHARE = 0.1  # Of the tolerance, for all the swaps that a sweep passes over.

_MOST_OVERSHOOT = 0.9  # A step that leaves the other side this much dearer would swing for ever.
_MOST_HALVINGS = 40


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


@step
def _newton_step(swaps: Swaps, links: LinkStates, is_careful: bool) -> float:
    """Returns the share of it that was taken."""
    cost = np.empty(len(links))
    for a in range(len(links)):
        cost[a] = links[a].cost
    unknowns, surcharges = newton_shifts(swaps, links, cost, is_careful), 0.0
    change = flows_of(swaps, unknowns, len(links))
    for a in range(len(links)):
        links[a].change = change[a]
        if not np.isfinite(change[a]):
            return 0.0
    for k in range(len(unknowns)):
        surcharges += unknowns[k].value * swaps.swap[unknowns[k].swap].surcharge
    length = line_search(links, _LINE_TOLERANCE, surcharges)
    for k in range(len(unknowns)):
        swap = swaps.swap[unknowns[k].swap]
        swap.shift = min(max(swap.shift + length * unknowns[k].value, swap.low), swap.high)
    return length


@step
def balance(swaps: Swaps, links: LinkStates, tolerance: float) -> None:
    """Shift flow until what is wasted on dearer routes costs no more than `tolerance`."""
    negligible = _NEGLIGIBLE_SHARE * tolerance / max(len(swaps.swap), 1)
    is_careful = flag(False)
    for _ in range(_MOST_CYCLES):
        for _ in range(_SWEEPS_PER_CYCLE):
            if _sweep(swaps, links, negligible) <= tolerance:
                return
        is_careful = _newton_step(swaps, links, is_careful) < _POOR_STEP and not is_careful
