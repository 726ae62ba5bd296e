"""What the links offer to traffic: all that the equilibrium needs to know of their costs."""

from typing import NamedTuple

from esndp_problem.model.arrays import Floats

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
