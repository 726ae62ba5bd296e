"""The traffic on the links, and what a model of its effects must provide."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from esndp_problem.model.arrays import Floats

_STEP = 1e-6  # Of a finite difference: a longer one feels the curve, and a shorter one rounding.


class Load(NamedTuple):
    flow: Floats  # [period, class, link]: vehicles an hour.
    time: Floats  # [period, link], in the network's unit; 0 on a closed link.
    quieting: Floats  # By link: the dB that projects take off.


class Slopes(NamedTuple):
    """The derivatives of a yearly total by each part of a `Load`."""

    flow: Floats
    time: Floats
    quieting: Floats


class Environment(Protocol):
    """Its rows are its costs, the last being noise, and then its quantities; all for a year."""

    n_costs: int
    threshold_db: float  # Below it, noise costs nothing.
    bands_db: tuple[float, ...]  # For maps.
    level_name: str

    def by_link(self, load: Load) -> Floats: ...

    def slopes(self, load: Load, weights: Floats) -> Slopes:
        """Of the rows' weighted sum."""

    def noise_levels(self, load: Load, period: int) -> Floats:
        """At the nearest homes, and in this period unless the level is for all. 0 in silence."""


def local_slopes(total: Callable[[Load], Floats], load: Load) -> Slopes:
    """For a total by link that depends on that link alone, and not on the classes."""
    base, slopes = total(load), Slopes(*(np.zeros(part.shape) for part in load))
    for period, vehicles in enumerate(load.flow.sum(axis=1)):
        flow, time = load.flow.copy(), load.time.copy()
        flow[period] *= 1 + _STEP
        time[period] *= 1 + _STEP
        for slope, changed, size in (
            (slopes.flow, load._replace(flow=flow), vehicles),
            (slopes.time, load._replace(time=time), load.time[period]),
        ):
            slope[period] = (total(changed) - base) / np.where(size > 0, size * _STEP, np.inf)
    slopes.quieting[:] = (total(load._replace(quieting=load.quieting + _STEP)) - base) / _STEP
    return slopes
