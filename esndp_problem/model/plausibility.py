"""Signs that a network's units are wrong."""

import warnings

import numpy as np

from cro_core import CROWarning
from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Network
from esndp_problem.model.units import name_unit

_SPEEDS_MPH = (4.0, 100.0)
_LINK_MILES = (0.002, 60.0)


def free_speeds_mph(network: Network) -> Floats:
    """The speeds of the open roads that have a length and a time."""
    links, miles = network.links, network.miles
    roads = links.is_open & ~links.connector & (miles > 0) & (links.free_time > 0)
    return miles[roads] / (links.free_time[roads] * network.hours_per_unit)


def unit_warnings(network: Network) -> list[str]:
    if network.time_unit is None or network.length_unit is None:
        return []
    speeds, miles = free_speeds_mph(network), network.miles
    if not len(speeds):
        return ["No road has both a length and a time, so none has emissions or noise."]
    length_unit = name_unit("length", network.length_unit)
    units = f"length_unit ({length_unit}) and time_unit ({name_unit('time', network.time_unit)})"
    doubts, typical = [], float(np.median(miles[miles > 0]))
    if not _LINK_MILES[0] <= typical <= _LINK_MILES[1]:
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
    elif speeds.max() > 1.5 * _SPEEDS_MPH[1]:
        doubts.append(
            f"{(speeds > 1.5 * _SPEEDS_MPH[1]).sum()} roads have absurd speeds, up to "
            f"{speeds.max():,.0f} mph, which inflates emissions and noise. "
            "Check their lengths and times."
        )
    return doubts


def warn_about_units(network: Network) -> None:
    for doubt in unit_warnings(network):
        warnings.warn(doubt, CROWarning, stacklevel=3)
