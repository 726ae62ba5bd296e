"""Random steps whose size and shape are learnt from those accepted.

The rules follow the (1+1)-CMA-ES, in the form that updates a factor of the covariance and its
inverse. They need no objective values, so any search can use them.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_SUCCESS_RATE = 0.2  # The size settles where this share of steps is accepted.
_FIRST_LENGTH = 0.1  # Of the range. The size adapts within tens of steps, so it matters little.
_SMALLEST = 1e-20  # Far below rounding error, yet safe to divide by.
_LONGEST_PATH = 1e3  # Squared, for each variable. A fresh step's is about 1.
_FLATTEST = 1e9  # A shape with a greater ratio of lengths is lost in rounding, and starts anew.


class Gaussian:
    """Steps are in shares of each variable's range."""

    def __init__(self, n: int) -> None:
        self._shape, self._inverse, self._path = np.eye(n), np.eye(n), np.zeros(n)
        self._size, self._growth = _FIRST_LENGTH / math.sqrt(n), math.exp(1 / (1 + n / 2))
        self._path_rate, self._shape_rate = 2 / (n + 2), 2 / (n * n + 6)

    def draw(self, rng: Generator) -> Vector:
        step = self._size * (self._shape @ rng.standard_normal(len(self._path)))
        self._size = max(self._size / self._growth**_SUCCESS_RATE, _SMALLEST)
        return step

    def learn(self, step: Vector) -> None:
        """Grow, and lean towards the recent accepted steps, of which this is the latest."""
        rate = self._path_rate
        self._path = (1 - rate) * self._path + math.sqrt(rate * (2 - rate)) / self._size * step
        self._size = min(self._size * self._growth, 1.0)
        plain = self._inverse @ self._path
        if not 0 < (square := float(plain @ plain)) < _LONGEST_PATH * len(plain):
            self._path[:] = 0.0  # Rounding, or a step drawn long ago, must not warp the shape.
            return
        kept = math.sqrt(1 - self._shape_rate)
        stretch = math.sqrt(1 + square * self._shape_rate / kept**2)
        self._shape += np.outer((stretch - 1) / square * self._path, plain)
        self._inverse -= np.outer((1 - 1 / stretch) / square * plain, plain @ self._inverse)
        # The overall scale goes to the size, where it is bounded.
        scale = math.sqrt(float(np.vdot(self._shape, self._shape)) / len(plain))
        self._shape /= scale
        self._inverse *= scale
        self._path /= scale * kept
        self._size *= scale * kept
        if np.vdot(self._inverse, self._inverse) > _FLATTEST**2:
            self._shape, self._inverse = np.eye(len(plain)), np.eye(len(plain))
