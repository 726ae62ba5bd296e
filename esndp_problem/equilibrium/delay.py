"""The delay function: a link's cost at a flow, with its slope and its integral.

It is the Bureau of Public Roads' curve, `free_time (1 + b (flow / capacity)^power)`. No other file
knows that form.
"""

import numpy as np

from esndp_problem.equilibrium.compiling import leaf
from esndp_problem.equilibrium.records import Records, record_type
from esndp_problem.model.arrays import Floats
from esndp_problem.model.supply import Supply

# Below this ratio of flow to capacity a cost is linear, as powers under 1 have no slope at 0.
_TINY_RATIO = 1e-30


class LinkState:
    """A link's curve, `free + scale (flow per_capacity)^power`, and where it stands on it."""

    free: float  # The cost with no flow; infinite on a closed link.
    scale: float
    per_capacity: float
    power: float
    flow: float
    cost: float
    slope: float
    change: float  # Room for a step under trial. It brings a record to the size of a cache line.


LINK_STATE = record_type(LinkState)
LinkStates = Records[LinkState]


@leaf
def set_curve(
    link: LinkState, time: float, capacity: float, b: float, power: float, fixed: float
) -> None:
    """Give a link the curve of one row of a `Supply`."""
    link.free, link.scale, link.per_capacity, link.power = np.inf, 0.0, 1.0, 1.0
    if capacity > 0 and time < np.inf:
        link.free = time * (1 + b if power == 0 else 1) + fixed
        if power > 0 and time * b > 0 and capacity < np.inf:
            link.scale, link.per_capacity, link.power = time * b, 1 / capacity, power


@leaf
def cost_and_slope(link: LinkState, flow: float, weight: float) -> tuple[float, float]:
    """The cost at a flow, and `weight` times its derivative by the flow."""
    ratio = flow * link.per_capacity
    # The delay divided by the ratio gives both. The usual powers are far quicker multiplied out.
    if link.power == 4.0:
        rise = link.scale * ratio * ratio * ratio
    elif link.power == 1.0:
        rise = link.scale
    elif link.power == 2.0:
        rise = link.scale * ratio
    else:
        rise = link.scale * max(ratio, _TINY_RATIO) ** (link.power - 1.0)
    return link.free + rise * ratio, weight * rise * link.power * link.per_capacity


def integral(links: LinkStates) -> float:
    """The sum over links of the cost's integral up to the present flow: Beckmann's function."""
    used = links["flow"] > 0
    flow, free, cost, power = (links[field][used] for field in ("flow", "free", "cost", "power"))
    return float(np.sum(flow * (free + (cost - free) / (power + 1))))


def times(supply: Supply, flow: Floats) -> Floats:
    """Travel times at given flows, without fixed costs, for a supply that no solver has seen."""
    ratio = flow / supply.capacity
    return supply.free_time * (1 + supply.b * ratio**supply.power)


def flow_times_slope(supply: Supply, time: Floats) -> Floats:
    """How links that take `time` slow down as their flows grow by a share, per unit of it."""
    return (time - supply.free_time) * supply.power
