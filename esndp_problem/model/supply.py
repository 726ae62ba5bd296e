"""What the links offer to traffic: all that the equilibrium needs to know of their costs."""

from enum import IntEnum
from typing import NamedTuple

from esndp_problem.model.arrays import Floats, Integers

# The Bureau of Public Roads' own values (1964), for links that state none.
BPR_B, BPR_POWER = 0.15, 4.0


class Supply(NamedTuple):
    """Link costs: `free_time (1 + b (flow / capacity)^power) + fixed_cost`.

    Attributes:
        free_time: In the network's unit of time. An infinite one closes the link.
        capacity: Vehicles an hour. A capacity of 0 closes the link.
        b: The delay at capacity, as a share of `free_time`.
        power: How steeply the delay grows with the flow.
        fixed_cost: What drivers count for tolls and distance, in the unit of time.
    """

    free_time: Floats
    capacity: Floats
    b: Floats
    power: Floats
    fixed_cost: Floats


class DelayFunction(IntEnum):
    BPR = 0
    CONICAL = 1  # A supply's `b` is its alpha.
    AKCELIK = 2  # A supply's `b` is its delay parameter J, and `power` the hours that a peak lasts.


class Curves(NamedTuple):
    """What no project changes about the links' delays.

    Attributes:
        function: A `DelayFunction` for each link.
        hour_a_km: The link's time at 1 km/h, since Akcelik's delay is for each km.
        background: Cars an hour that take room and never change route.
    """

    function: Integers
    hour_a_km: Floats
    background: Floats


class Turns(NamedTuple):
    """The turns that take time, in the network's unit. An infinite time bans one."""

    from_link: Integers
    to_link: Integers
    time: Floats
