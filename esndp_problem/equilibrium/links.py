"""The links during a solve: setting their flows, and measuring how far from balance they are."""

import numpy as np

from esndp_problem.equilibrium.compiling import kernel, leaf
from esndp_problem.equilibrium.delay import (
    LINK_STATE,
    LinkState,
    LinkStates,
    cost_and_slope,
    set_curve,
)
from esndp_problem.model.arrays import Floats

# A search totals three costs for each block: of its trips on their shortest routes; on their
# present ones, if it keeps routes; and what trips too many or too few lose.
SHORTEST, SPENT, MISPLACED, N_TOTALS = range(4)

_LARGEST_COST = 1e250  # Sums over links must not overflow.
_MOST_BISECTIONS = 100  # More than a float has bits.


@leaf
def set_flow(link: LinkState, flow: float) -> None:
    link.flow = max(flow, 0.0)
    link.cost, link.slope = cost_and_slope(link, link.flow, 1.0)


@kernel
def empty_links(parameters: Floats, most_flow: float) -> tuple[LinkStates, int]:
    """Make links with no flow from the rows of a `Supply` and of `Curves`.

    Also returns the first link whose parameters the kernels could not bear, or -1.
    """
    links: LinkStates = np.empty(parameters.shape[1], LINK_STATE)
    for a in range(len(links)):
        row = parameters[:, a]
        time, capacity, b, power, fixed = row[0], row[1], row[2], row[3], row[4]
        if not (time >= 0 and capacity >= 0 and b >= 0 and power >= 0 and fixed >= 0):
            return links, a
        link = links[a]
        link.change = 0.0
        set_curve(link, row)
        if capacity > 0 and time < np.inf:
            set_flow(link, most_flow)
            if not link.cost * (1 + most_flow) + link.slope + b + power < _LARGEST_COST:
                return links, a
        set_flow(link, 0.0)
    return links, -1


@kernel
def costs_at(parameters: Floats, flows: Floats) -> Floats:
    """The costs at these flows of links that no solve has seen."""
    links: LinkStates = np.empty(1, LINK_STATE)
    costs = np.empty(len(flows))
    for a in range(len(flows)):
        set_curve(links[0], parameters[:, a])
        costs[a] = cost_and_slope(links[0], flows[a], 1.0)[0]
    return costs


@kernel
def set_flows(links: LinkStates, flows: Floats) -> None:
    for a in range(len(links)):
        set_flow(links[a], flows[a])


@kernel
def take_flows(links: LinkStates, earlier: LinkStates) -> bool:
    """Load another solve's flows. False, with nothing loaded, if a link has closed since."""
    for a in range(len(links)):
        if links[a].free == np.inf and earlier[a].free < np.inf:
            return False
    for a in range(len(links)):
        set_flow(links[a], earlier[a].flow)
    return True


@kernel
def total_cost(links: LinkStates) -> float:
    total = 0.0
    for a in range(len(links)):
        if links[a].flow > 0.0:
            total += links[a].flow * links[a].cost
    return total


@kernel
def relative_gap(links: LinkStates, totals: Floats) -> float:
    """The gap, given each block's totals."""
    least = spent = misplaced = 0.0
    for block in range(len(totals)):
        least += totals[block, SHORTEST]
        spent += totals[block, SPENT]
        misplaced += totals[block, MISPLACED]
    if not least < np.inf:
        return np.inf
    total = spent if spent > 0.0 else total_cost(links)
    return max(0.0, 1.0 - least / total) + misplaced / total if total > 0.0 else 0.0


@leaf
def _derivatives(links: LinkStates, length: float) -> tuple[float, float]:
    """Slope and curvature of the Beckmann function, `length` along the links' `change`."""
    slope = curvature = np.float64(0.0)  # Unlike Python's float, it may be divided by 0.
    for a in range(len(links)):
        link = links[a]
        if link.change != 0.0:
            flow = max(link.flow + length * link.change, 0.0)
            cost, bend = cost_and_slope(link, flow, link.change**2)
            slope += link.change * cost
            curvature += bend
    return slope, curvature


@leaf
def line_search(links: LinkStates, tolerance: float, surcharges: float) -> float:
    """Move the flows along `change` to the least Beckmann value; return the length, 0 to 1.

    The whole step would add `surcharges` to what the classes pay.
    """
    low, high, length = 0.0, 1.0, 1.0
    for _ in range(_MOST_BISECTIONS):
        slope, curvature = _derivatives(links, length)
        slope += surcharges
        if slope > 0.0:
            high = length
        else:
            low = length
        guess = length - slope / curvature
        if low == 1.0 or slope == 0.0 or abs(guess - length) <= tolerance * length:
            break
        length = guess if low < guess < high else 0.5 * (low + high)
    for a in range(len(links)):
        if links[a].change != 0.0:
            set_flow(links[a], links[a].flow + length * links[a].change)
    return length
