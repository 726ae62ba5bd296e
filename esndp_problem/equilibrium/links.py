"""Links as the kernels see them: a BPR cost function and its value at the present flow."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from esndp_problem.equilibrium.compiling import kernel, leaf

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uint32]  # Unsigned, so Numba emits no test for negative indices.
Links: TypeAlias = Any  # An array of LINK records.

# Numba keeps a counter's sign and width only if told. To a type checker these are still `int`.
int32: Callable[[Any], int] = cast(Any, np.int32)
int64: Callable[[Any], int] = cast(Any, np.int64)

# cost = base + scale (flow / capacity)^power. A closed link has an infinite base. `change` is
# room for a step under trial, and brings a record to the size of one cache line.
LINK = np.dtype(
    [
        (field, np.float64)
        for field in ("base", "scale", "per_capacity", "power", "flow", "cost", "slope", "change")
    ]
)

# Below this ratio of flow to capacity a cost is linear, as powers under 1 have no slope at 0.
_TINY_RATIO = 1e-30
_LARGEST_COST = 1e250  # Sums over links must not overflow.


@leaf
def _rise(link: Any, ratio: float) -> Any:
    """The delay divided by `ratio`, which gives both the cost and its slope."""
    if link.power == 4.0:
        return link.scale * ratio * ratio * ratio
    if link.power == 1.0:
        return link.scale
    if link.power == 2.0:
        return link.scale * ratio
    return link.scale * max(ratio, _TINY_RATIO) ** (link.power - 1.0)


@leaf
def set_flow(link: Any, flow: float) -> None:
    link.flow = max(flow, 0.0)
    ratio = link.flow * link.per_capacity
    rise = _rise(link, ratio)
    link.cost = link.base + rise * ratio
    link.slope = rise * link.power * link.per_capacity


@kernel
def pack(parameters: Floats, most_flow: float) -> tuple[Links, int]:
    """Make empty links from rows of free time, capacity, b, power and fixed cost.

    Also returns the first link whose parameters the kernels could not bear, or -1.
    """
    links = np.empty(parameters.shape[1], LINK)
    for a in range(len(links)):
        time, capacity, b, power, fixed = parameters[:, a]
        if not (time >= 0 and capacity >= 0 and b >= 0 and power >= 0 and fixed >= 0):
            return links, a
        link = links[a]
        link.base, link.scale, link.per_capacity, link.power = np.inf, 0.0, 1.0, 1.0
        link.change = 0.0
        if capacity > 0 and time < np.inf:
            link.base = time * (1 + b if power == 0 else 1) + fixed
            if power > 0 and time * b > 0 and capacity < np.inf:
                link.scale, link.per_capacity, link.power = time * b, 1 / capacity, power
            set_flow(link, most_flow)
            if not link.cost * (1 + most_flow) + link.slope + b + power < _LARGEST_COST:
                return links, a
        set_flow(link, 0.0)
    return links, -1


@kernel
def set_flows(links: Links, flows: Floats) -> None:
    for a in range(len(links)):
        set_flow(links[a], flows[a])


@leaf
def total_cost(links: Links) -> float:
    total = 0.0
    for a in range(len(links)):
        if links[a].flow > 0.0:
            total += links[a].flow * links[a].cost
    return total


@kernel
def relative_gap(links: Links, shortest: Floats) -> float:
    """The gap, given what each block's trips would cost on their shortest routes."""
    least = 0.0
    for block in range(len(shortest)):
        least += shortest[block]
    if not least < np.inf:
        return np.inf
    total = total_cost(links)
    return max(0.0, 1.0 - least / total) if total > 0.0 else 0.0


@leaf
def _derivatives(links: Links, length: float) -> tuple[float, float]:
    """Slope and curvature of the Beckmann function, `length` along the links' `change`."""
    slope = curvature = 0.0
    for a in range(len(links)):
        link = links[a]
        if link.change != 0.0:
            ratio = max(link.flow + length * link.change, 0.0) * link.per_capacity
            rise = _rise(link, ratio)
            slope += link.change * (link.base + rise * ratio)
            curvature += link.change**2 * rise * link.power * link.per_capacity
    return slope, curvature


@leaf
def line_search(links: Links, tolerance: float) -> float:
    """Move the flows along `change` to the least Beckmann value; return the length, 0 to 1."""
    low, high, length = 0.0, 1.0, 1.0
    for _ in range(100):
        slope, curvature = _derivatives(links, length)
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


def beckmann(links: Links) -> float:
    """The sum over links of the cost's integral up to the flow."""
    used = links[links["flow"] > 0]
    delay = used["cost"] - used["base"]
    return float(np.sum(used["flow"] * (used["base"] + delay / (used["power"] + 1))))
