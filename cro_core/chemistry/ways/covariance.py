"""A normal distribution that follows its best samples.

The rules are those of the CMA-ES with an active update, numbered as in Hansen, "The CMA Evolution
Strategy: A Tutorial" (2016).
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.ways.way import Coordinates

_FLATTEST = 1e-14  # The least ratio of the shape's variances; less is lost in rounding.
_MOST_SHAPED = 200  # Variables. With more, a shape takes too many evaluations to learn.
_STALE_SHARE = 0.02  # The axes are found again once so much of the shape is new.


class _Rates(NamedTuple):
    good: Coordinates
    bad: Coordinates
    mass: float
    size: float
    path: float
    damping: float
    by_path: float
    by_steps: float


@functools.lru_cache(64)
def _rates(count: int, n: int) -> _Rates:
    raw = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))  # [49]
    good, bad = raw.clip(min=0) / raw.clip(min=0).sum(), raw.clip(max=0) / -raw.clip(max=0).sum()
    mass = float(1 / (good @ good))
    size, path = (mass + 2) / (n + mass + 5), (4 + mass / n) / (n + 4 + 2 * mass / n)
    damping = 1 + size + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)  # [55]
    by_path = 2 / ((n + 1.3) ** 2 + mass)  # [57]
    by_steps = min(1 - by_path, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))  # [58]
    bad *= min(1 + by_path / by_steps, (1 - by_path - by_steps) / (n * by_steps))  # [50, 52]
    return _Rates(good, bad, mass, size, path, damping, by_path, by_steps)


def usual_count(n: int) -> int:
    """The samples of a round that descend quickest on a smooth function."""
    return 4 + int(3 * math.log(n))  # [48]


class Distribution:
    """Its deviations are `size` times `widths`, stretched by a `shape` that starts as a sphere."""

    def __init__(self, centre: Coordinates, widths: Coordinates) -> None:
        n, self.centre, self._widths, self.size = len(centre), centre, widths, 1.0
        self._is_shaped, self._renewed = n <= _MOST_SHAPED, 0.0
        self._shape = self._axes = np.eye(n if self._is_shaped else 0)
        self._lengths = np.ones(n)
        self._path, self._size_path = np.zeros((2, n))

    @property
    def width(self) -> float:
        """Along its longest axis, as a multiple of its first."""
        return self.size * float(self._lengths[-1])

    @property
    def shape(self) -> Coordinates | None:
        return self._shape if self._is_shaped else None

    def take_shape(self, shape: Coordinates, flattest: float) -> None:
        """Take a covariance's proportions, with no variance under this share of the largest."""
        if self._is_shaped:
            variances, self._axes = np.linalg.eigh(shape)
            self._lengths = np.sqrt((variances / variances[-1]).clip(min=flattest))
            self._shape = self._axes * self._lengths**2 @ self._axes.T

    def draw(self, count: int, rng: Generator) -> Coordinates:
        steps = rng.standard_normal((count, len(self.centre)))
        if self._is_shaped:
            steps = steps * self._lengths @ self._axes.T
        return np.asarray(self.centre + self.size * self._widths * steps)

    def follow(self, ranked: Coordinates) -> None:
        """Take the rows drawn, the best first."""
        steps = (ranked - self.centre) / (self.size * self._widths)
        n, rates = steps.shape[1], _rates(*steps.shape)
        mean = rates.good @ steps
        plain = steps @ self._axes / self._lengths if self._is_shaped else steps
        self.centre = self.centre + self.size * self._widths * mean  # [42]
        whitened = self._axes @ (rates.good @ plain) if self._is_shaped else mean
        self._size_path *= 1 - rates.size
        self._size_path += math.sqrt(rates.size * (2 - rates.size) * rates.mass) * whitened  # [43]
        stretch = math.sqrt(self._size_path @ self._size_path / n) / (1 - 1 / (4 * n))
        self.size *= math.exp(min(rates.size / rates.damping * (stretch - 1), 1))  # [44]
        if self._is_shaped:
            self._path *= 1 - rates.path
            if stretch < 1.4 + 2 / (n + 1):
                self._path += math.sqrt(rates.path * (2 - rates.path) * rates.mass) * mean  # [45]
            self._reshape(steps, plain, rates)

    def _reshape(self, steps: Coordinates, plain: Coordinates, rates: _Rates) -> None:
        squares = np.maximum(np.einsum("ij,ij->i", plain, plain), _FLATTEST)
        weights = rates.by_steps * (rates.good + rates.bad * len(self.centre) / squares)  # [46]
        kept = 1 - rates.by_path - rates.by_steps * (1 + rates.bad.sum())
        by_path = rates.by_path * self._path[:, None] * self._path
        self._shape = kept * self._shape + by_path + steps.T * weights @ steps  # [47]
        self._renewed += rates.by_path + rates.by_steps
        if self._renewed > _STALE_SHARE:
            variances, self._axes = np.linalg.eigh(self._shape)
            self._lengths = np.sqrt(np.maximum(variances, _FLATTEST * variances[-1]))
            self._renewed = 0.0
