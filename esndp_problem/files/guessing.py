"""Likely values for the settings that a network's files leave open. Only `cro init` guesses."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esndp_problem.files.gaps import GapsError
from esndp_problem.files.networks import read_network
from esndp_problem.files.sources import Sources
from esndp_problem.model.network import Network
from esndp_problem.model.plausibility import LINK_MILES, free_speeds_mph
from esndp_problem.model.sections import validate
from esndp_problem.model.settings import NetworkSettings
from esndp_problem.model.units import KM_PER_MILE, UnknownUnitError, parse_unit

_STAND_INS = {"length": "km", "speed": "km/h", "time": "min"}
_METRIC, _IMPERIAL = ("m", "km"), ("ft", "mi")
_TYPICAL_MILES, _TYPICAL_MPH = 0.3, 35  # Of a link in a planning model.
_SPEED_WEIGHT = 4  # Typical speeds vary far less among networks than typical lengths do.
_DETOUR = 1.1  # A typical link's length over the straight line between its ends.
_DETOUR_SLACK = 1.26  # The root of 1.6, so that kilometres and miles cannot both fit.
_FASTEST_MPH, _SHARE_OF_FIVES = 85, 0.3  # Limits in mph often end in 5, and those in km/h seldom.


class Guess(NamedTuple):
    value: str | bool
    reason: str


def _read(keys: Mapping[str, object], guesses: dict[str, Guess]) -> Network:
    """Read the network, adding to `guesses` whatever it cannot be read without."""
    while True:
        values = {**keys, **{key: guess.value for key, guess in guesses.items()}}
        try:
            return read_network(validate(NetworkSettings, values, "init"), Sources(Path()))[0]
        except UnknownUnitError as error:
            if (key := f"{error.quantity}_unit") in values:
                raise
            guesses[key] = Guess(_STAND_INS[error.quantity], "the files do not say")
        except GapsError as error:
            if not error.can_fill or "fill_missing" in values:
                raise
            guesses["fill_missing"] = Guess(True, "some roads lack lanes, a speed or a capacity")


def _in_units(network: Network, length: str | None, time: str | None = None) -> Network:
    return dataclasses.replace(
        network,
        length_unit=parse_unit("length", length) if length else network.length_unit,
        time_unit=parse_unit("time", time) if time else network.time_unit,
    )


def _typical_miles(network: Network) -> float:
    miles = network.miles[network.miles > 0]
    return float(np.median(miles)) if len(miles) else _TYPICAL_MILES


def _by_coordinates(network: Network) -> str | None:
    position = network.nodes.position
    if network.nodes.is_lon_lat is False or not (np.abs(position) <= [180, 90]).all(axis=1).any():
        return None
    straight = network.straight_miles
    both = (straight > 0) & (network.links.length > 0)
    for unit in (*_METRIC, *_IMPERIAL) if both.any() else ():
        detour = np.median(_in_units(network, unit).miles[both] / straight[both])
        if 1 / _DETOUR_SLACK < detour / _DETOUR < _DETOUR_SLACK:
            return unit
    return None


def _strangeness(network: Network, has_times: bool) -> float:
    speeds = free_speeds_mph(network) if has_times else np.empty(0)
    of_speed = abs(math.log(np.median(speeds) / _TYPICAL_MPH)) if len(speeds) else 0.0
    return abs(math.log(_typical_miles(network) / _TYPICAL_MILES)) + _SPEED_WEIGHT * of_speed


def _looks_like_mph(network: Network) -> bool:
    """The network was read as if its speeds were in km/h."""
    speeds = (free_speeds_mph(network) * KM_PER_MILE).round()
    is_slow = len(speeds) > 0 and np.quantile(speeds, 0.99) <= _FASTEST_MPH
    return bool(is_slow and np.mean(speeds % 10 == 5) > _SHARE_OF_FIVES)


def guess_settings(keys: Mapping[str, object]) -> dict[str, Guess]:
    """What to add to the keys of [network], so that it makes a scenario."""
    guesses: dict[str, Guess] = {}
    network = _read(keys, guesses)
    is_absurd = not LINK_MILES[0] <= _typical_miles(network) <= LINK_MILES[1]
    wants_length = "length_unit" not in keys and (
        "length_unit" in guesses or network.length_unit is None or is_absurd
    )
    wants_time = network.time_unit is None or "time_unit" in guesses
    wants_speed, speed_unit = "speed_unit" in guesses, network.speed_unit
    is_mph = _looks_like_mph(network) if wants_speed else speed_unit == parse_unit("speed", "mph")
    has_times = wants_time or speed_unit is None
    measured = _by_coordinates(network) if wants_length else None
    likely = _IMPERIAL if is_mph else _METRIC + _IMPERIAL * has_times
    lengths: tuple[str | None, ...] = (measured,) if measured or not wants_length else likely
    pairs = itertools.product(lengths, ("min", "s", "h") if wants_time else (None,))
    length, time = min(pairs, key=lambda units: _strangeness(_in_units(network, *units), has_times))
    if length:
        reason = "it fits the coordinates" if measured else "it gives links of a usual length"
        guesses["length_unit"] = Guess(length, reason)
    if time:
        guesses["time_unit"] = Guess(time, "it gives usual speeds")
    if wants_speed:
        imperial = [parse_unit("length", unit) for unit in _IMPERIAL]
        is_imperial = is_mph or _in_units(network, length).length_unit in imperial
        reason = "many speeds end in 5" if is_mph else "it goes with the unit of length"
        guesses["speed_unit"] = Guess("mph" if is_imperial else "km/h", reason)
    return guesses
