"""Telling whether a capacity column is for one lane or for the whole link."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from esndp_problem.model.arrays import Floats, Texts
from esndp_problem.model.notices import count
from esndp_problem.model.plausibility import means_unlimited

# Vehicles an hour in one lane: the most on any road, the least on any, and on a fast one.
_MOST, _LEAST, _LEAST_IF_FAST = 2600, 300, 1000
_FAST_KMH = 95
_NOTABLE_SHARE, _CLEAR_SHARE = 0.1, 0.8
_ALIKE = 0.25  # How near to 0 or to 1 the power must be by which capacity grows with lanes.
_MANY_ROADS, _EXACT = 20, 0.01  # Among fewer roads, only an exact pattern counts.
_FEWEST_ROADS = 5  # A pattern among fewer may be chance, so it overrules no format.


class Evidence(NamedTuple):
    per: str  # "lane" or "link".
    is_clear: bool
    reason: str


class Roads(NamedTuple):
    capacity: Floats
    lanes: Floats
    speed_kmh: Floats  # NaN where it is not known.
    kind: Texts


def _by_size(roads: Roads) -> Evidence | None:
    """One of the readings gives lanes that no real road has."""
    wide = roads.lanes > 1
    stated, shared = roads.capacity[wide], roads.capacity[wide] / roads.lanes[wide]
    narrow = roads.capacity[roads.lanes == 1]
    if len(narrow) and np.median(narrow) > _MOST:  # They are for more than an hour.
        return None
    too_large = stated > _MOST
    if too_large.mean() > _NOTABLE_SHARE and (shared[too_large] <= _MOST).mean() > _CLEAR_SHARE:
        return Evidence(
            "link", True, f"{np.median(stated[too_large]):,.0f} a lane is not plausible"
        )
    is_fast = roads.speed_kmh[wide] >= _FAST_KMH
    too_small = (
        (shared < np.where(is_fast, _LEAST_IF_FAST, _LEAST)) & (stated >= _LEAST) & ~too_large
    )
    if too_small.mean() > _CLEAR_SHARE or (
        is_fast.sum() >= _FEWEST_ROADS and too_small[is_fast].mean() > _CLEAR_SHARE
    ):
        reason = f"{np.median(shared[too_small]):,.0f} a lane is not plausible on such roads"
        return Evidence("lane", too_small.sum() >= _FEWEST_ROADS, reason)
    return None


def _by_growth(
    roads: Roads, groups: Iterable[Hashable], are_alike: bool, fewest: int
) -> Evidence | None:
    """Among roads that are otherwise alike, capacity grows in step with lanes, or not at all."""
    sizes: defaultdict[Hashable, defaultdict[float, list[float]]]
    sizes = defaultdict(lambda: defaultdict(list))
    for group, lanes, capacity in zip(
        groups, roads.lanes.tolist(), roads.capacity.tolist(), strict=True
    ):
        sizes[group][lanes].append(capacity)
    slack = _ALIKE if len(roads.lanes) >= _MANY_ROADS else _EXACT
    votes = {"lane": 0, "link": 0, "neither": 0}
    for by_lanes in sizes.values():
        usual = max(by_lanes, key=lambda lanes: len(by_lanes[lanes]))
        base = statistics.median(by_lanes[usual])
        for lanes in by_lanes.keys() - {usual}:
            power = math.log(statistics.median(by_lanes[lanes]) / base) / math.log(lanes / usual)
            vote = "lane" if abs(power) < slack else "link" if abs(power - 1) < slack else "neither"
            votes[vote] += len(by_lanes[lanes])
    per = max(("lane", "link"), key=votes.__getitem__)
    if votes[per] <= _CLEAR_SHARE * sum(votes.values()) or votes[per] < fewest:
        return None
    # Wider roads are often of a better class too, which can look like growth in step.
    is_clear = votes[per] >= _FEWEST_ROADS and (are_alike or per == "lane")
    growth = "does not grow with lanes" if per == "lane" else "grows in step with lanes"
    return Evidence(per, is_clear, f"it {growth} on {count(votes[per], 'road')}")


def weigh(roads: Roads) -> Evidence | None:
    """What the figures themselves suggest, if anything."""
    usable = (roads.capacity > 0) & (roads.lanes >= 1) & ~means_unlimited(roads.capacity)
    roads = Roads(*(column[usable] for column in roads))  # type: ignore[arg-type]
    if not (roads.lanes > 1).any():
        return None
    speeds = np.nan_to_num(roads.speed_kmh).round().tolist()
    is_described = any(speeds) or any(roads.kind)
    found = [
        _by_size(roads),
        _by_growth(roads, zip(roads.kind, speeds, strict=True), is_described, 1),
        _by_growth(roads, roads.kind, False, _FEWEST_ROADS),
    ]
    return max(filter(None, found), key=lambda evidence: evidence.is_clear, default=None)
