"""Signs that a network's units, capacities or demand are not what they were taken for."""

import numpy as np

from esndp_problem.model.arrays import Flags, Floats
from esndp_problem.model.network import Network
from esndp_problem.model.notices import count
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.supply import Supply
from esndp_problem.model.units import name_unit

_SPEEDS_MPH = (4.0, 100.0)
# The paper's curves grow exponentially, so they end here: just above its own fastest link.
FASTEST_MPH = 105.0
LINK_MILES = (0.002, 60.0)  # The median link of any real network lies between these.
# Vehicles an hour. The best motorway lanes carry 2,400, and a lane at a poor junction 300.
_LANE_CAPACITIES = (100.0, 3000.0)
_WIDEST_ROAD = 15_000  # Seven motorway lanes.
_UNLIMITED = 49_000  # Modellers write so large a capacity, or a row of nines, to mean "any".
_USUAL_B = 0.01  # Below this, a file has folded its capacities into b.

# Demand for a whole day puts much of the travel on links that are this full, and this slow.
_OVERLOAD, _SLOWDOWN, _OVERLOADED_SHARE = 2.5, 5.0, 0.25


def free_speeds_mph(network: Network) -> Floats:
    """The speeds of the open roads that have a length and a time."""
    links, miles = network.links, network.miles
    roads = links.is_open & ~links.connector & (miles > 0) & (links.free_time > 0)
    return miles[roads] / (links.free_time[roads] * network.hours_per_unit)


def _about_units(network: Network) -> list[str]:
    if network.time_unit is None or network.length_unit is None:
        return []
    speeds, miles = free_speeds_mph(network), network.miles
    if not len(speeds):
        return ["No road has both a length and a time, so none has emissions or noise."]
    length_unit = name_unit("length", network.length_unit)
    units = f"length_unit ({length_unit}) and time_unit ({name_unit('time', network.time_unit)})"
    doubts, typical = [], float(np.median(miles[miles > 0]))
    if not LINK_MILES[0] <= typical <= LINK_MILES[1]:
        likely = ("ft" if length_unit == "mi" else "m") if typical > 1 else "km"
        doubts.append(
            f"The typical link is {typical:,.4g} miles long, which is absurd, so the length unit "
            f"({length_unit}) is probably wrong. Set length_unit under [network], such as "
            f'"{likely}", or pass --length-unit; it overrules a GMNS config.csv.'
        )
    if not _SPEEDS_MPH[0] <= np.median(speeds) <= _SPEEDS_MPH[1]:
        doubts.append(
            f"The typical free-flow speed is {np.median(speeds):,.3g} mph, which is absurd, so a "
            f"unit is probably wrong. Check {units}."
        )
    elif speeds.max() > FASTEST_MPH:
        doubts.append(
            f"The speed of {count(int((speeds > FASTEST_MPH).sum()), 'link')} is absurd, up to "
            f"{speeds.max():,.0f} mph. Emissions and noise are computed with it held within their "
            f"curves' range, which is never above {FASTEST_MPH:g} mph. Check the lengths and times."
        )
    return doubts


def means_unlimited(capacity: Floats) -> Flags:
    unlimited: Flags = (capacity >= _UNLIMITED) | np.isin(capacity, (9999, 10_000))
    return unlimited


def _about_capacities(network: Network) -> list[str]:
    links = network.links
    roads = links.is_open & ~links.connector & (links.lanes >= 1) & (links.b >= _USUAL_B)
    per_lane = links.capacity / np.where(roads, links.lanes, 1)
    roads &= ~means_unlimited(links.capacity) & ~means_unlimited(per_lane)
    odd = roads & ((per_lane < _LANE_CAPACITIES[0]) | (per_lane > _LANE_CAPACITIES[1]))
    sizes = links.capacity[links.is_open & ~links.connector & ~means_unlimited(links.capacity)]
    if not odd.any() and len(sizes) and np.median(sizes) > _WIDEST_ROAD:
        return [
            f"The typical road's capacity is {np.median(sizes):,.0f}, which is not plausible for "
            "an hour. If it is for a day or a period, convert it and the trips to an hour's."
        ]
    if not odd.any():
        return []
    first = int(odd.argmax())
    return [
        f"The capacity of {count(int(odd.sum()), 'road')} is not plausible for an hour, such as "
        f"{per_lane[first]:,.0f} a lane on link {links.id[first]}. If it is for all lanes or for "
        "one, say so with capacity_per (--capacity-per link or lane). If it is for a day or a "
        "period, convert it to an hour's."
    ]


def _about_weights(network: Network, settings: NetworkSettings, prices_tolls: bool) -> list[str]:
    links, warnings = network.links, []
    tolled = int(((links.toll > 0) & links.is_open).sum())
    if tolled and not prices_tolls and "toll_weight" not in settings.model_fields_set:
        warnings.append(
            f"There are tolls on {count(tolled, 'link')}, but toll_weight is 0, so drivers ignore "
            "them. Set toll_weight (--toll-weight) to the time that a unit of toll is worth, or to "
            "0 to confirm."
        )
    if settings.distance_weight and not links.length.any():
        warnings.append("distance_weight has no effect, since no link has a length.")
    return warnings


def network_warnings(
    network: Network, settings: NetworkSettings, prices_tolls: bool = False
) -> list[str]:
    """With `prices_tolls`, a value of time weighs the tolls that have no `toll_weight`."""
    return (
        _about_units(network)
        + _about_capacities(network)
        + _about_weights(network, settings, prices_tolls)
    )


def overload_warnings(supply: Supply, flow: Floats, time: Floats, factor: float) -> list[str]:
    """Whether an equilibrium looks like more than an hour's demand.

    `factor` multiplied the trips. Congestion that the user asked for in that way is no sign.
    """
    used = (flow > 0) & (supply.free_time > 0)
    free_time, ratio = supply.free_time[used], flow[used] / supply.capacity[used]
    jammed = (ratio > _OVERLOAD * max(factor, 1.0)) & (time[used] > _SLOWDOWN * free_time)
    travel = flow[used] * free_time
    if not travel[jammed].sum() > _OVERLOADED_SHARE * travel.sum():
        return []
    return [
        f"Flow is far above capacity on {count(int(jammed.sum()), 'link')}, up to "
        f"{ratio[jammed].max():,.3g} times, so the demand is probably not hourly. Trips must be "
        "for one hour: scale them with demand under [network] (--demand), such as 0.1 for a day's. "
        "Or check capacity_per."
    ]
