"""The delay functions: a link's cost at a flow, with its slope and its integral.

With `x` for flow over capacity, and `t0` for the free-flow time, they are

    BPR (1964)      t0 (1 + b x^power)
    Spiess (1990)   t0 (2 + sqrt(a^2 (1 - x)^2 + c^2) - a (1 - x) - c), with c = (2a - 1) / (2a - 2)
    Akcelik (1991)  t0 + km T / 4 (x - 1 + sqrt((x - 1)^2 + 8 J x / (capacity T))) hours

The last two are one hyperbola, differently placed. No other file knows these forms.
"""

import math

import numpy as np

from esndp_problem.equilibrium.compiling import leaf
from esndp_problem.equilibrium.records import Records, record_type
from esndp_problem.model.arrays import Floats
from esndp_problem.model.supply import DelayFunction

# Below this ratio of flow to capacity a cost is linear, as powers under 1 have no slope at 0.
_TINY_RATIO = 1e-30
_SHARPEST_BEND = 1e-12  # A corner would have no slope.
_HYPERBOLA = 0.0  # In place of a power, since a BPR curve of that power is kept as a constant.
_BPR, _CONICAL = int(DelayFunction.BPR), int(DelayFunction.CONICAL)


class LinkState:
    """A link's curve, and where it stands on it.

    With `u = flow per_capacity + offset`, its cost is `free + scale u^power`, or else
    `free + scale (u + sqrt(u^2 + bend))`.
    """

    free: float  # Infinite on a closed link.
    scale: float  # 0 if the cost is constant.
    per_capacity: float
    offset: float
    power: float
    flow: float  # In cars, without the background.
    cost: float
    slope: float
    change: float  # Room for a step under trial.
    bend: float


LINK_STATE = record_type(LinkState)
LinkStates = Records[LinkState]


@leaf
def set_curve(link: LinkState, row: Floats) -> None:
    """Give a link the curve of one row of a `Supply`, followed by one of `Curves`."""
    time, capacity, b, power, fixed = row[0], row[1], row[2], row[3], row[4]
    function, hour_a_km, background = row[5], row[6], row[7]
    link.free, link.scale, link.per_capacity, link.power = np.inf, 0.0, 1.0, 1.0
    link.offset = link.bend = 0.0
    if not (capacity > 0 and time < np.inf):
        return
    link.free = time * (1 + b if power == 0 and function == _BPR else 1) + fixed
    if capacity == np.inf:
        return
    if function == _BPR:
        if power > 0 and time * b > 0:
            link.scale, link.per_capacity, link.power = time * b, 1 / capacity, power
            link.offset = background / capacity
        return
    if function == _CONICAL:
        c = (2 * b - 1) / (2 * b - 2)
        scale, knee, bend, lift = time * b, 1.0, (c / b) ** 2, time * (1 - c)
    else:
        scale, half = hour_a_km * power / 4, 4 * b / (capacity * power)
        knee, bend, lift = 1 - half, half * (2 - half) + _SHARPEST_BEND, -scale * half
    if scale > 0:
        link.free, link.scale, link.per_capacity = link.free + lift, scale, 1 / capacity
        link.offset, link.bend, link.power = background / capacity - knee, bend, _HYPERBOLA


@leaf
def cost_and_slope(link: LinkState, flow: float, weight: float) -> tuple[float, float]:
    """The cost at a flow, and `weight` times its derivative by the flow."""
    ratio = flow * link.per_capacity + link.offset
    # The delay divided by the ratio gives both. The usual powers are far quicker multiplied out.
    if link.power == 4.0:
        rise = link.scale * ratio * ratio * ratio
    elif link.power == 1.0:
        rise = link.scale
    elif link.power == 2.0:
        rise = link.scale * ratio
    elif link.power == _HYPERBOLA:
        root = math.sqrt(ratio * ratio + link.bend)
        delay = link.scale * (ratio + root if ratio > 0.0 else link.bend / (root - ratio))
        return max(link.free + delay, 0.0), weight * delay / root * link.per_capacity
    else:
        rise = link.scale * max(ratio, _TINY_RATIO) ** (link.power - 1.0)
    return link.free + rise * ratio, weight * rise * link.power * link.per_capacity


def integral(links: LinkStates) -> float:
    """The sum over links of the cost's integral up to the present flow: Beckmann's function."""
    fields = ("flow", "free", "scale", "per_capacity", "offset", "power", "bend")
    flow, free, scale, per_capacity, offset, power, bend = (
        links[field][links["flow"] > 0] for field in fields
    )

    def area(u: Floats) -> Floats:
        with np.errstate(all="ignore"):  # Each form is also computed on the other's links.
            root = np.sqrt(u**2 + bend)
            height = np.where(u > 0, u + root, bend / (root - u))
            hyperbola = (u * height + bend * np.log(height)) / 2
            return np.where(power == _HYPERBOLA, hyperbola, u ** (power + 1) / (power + 1))

    delay = scale * (area(flow * per_capacity + offset) - area(offset)) / per_capacity
    return float(np.sum(flow * free + delay))
