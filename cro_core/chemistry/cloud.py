"""A cloud of samples that follows their average, and so sees a slope through noise.

The rules are those of the CMA-ES with an active update, numbered as in Hansen, "The CMA Evolution
Strategy: A Tutorial" (2016). That it grows when noise hides its progress is after Hellwig and
Beyer, "Evolution under Strong Noise" (2016).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Coordinates = NDArray[np.float64]

_FLATTEST = 1e-14  # The least ratio of the shape's variances; less is lost in rounding.
_MOST_SHAPED = 200  # Variables. With more, a shape cannot be learnt within any noisy budget.
# Progress is judged over so many rounds, and a cloud that made none grows by these factors: in its
# samples, and in its width, since a wider cloud sees greater differences.
_WINDOW, _WINDOW_PER_VARIABLE, _GROWTH, _WIDENING = 6, 0.6, 1.5, 1.5
_CLEAR_PROGRESS = 2.0  # In standard errors.
_FEWEST_ROUNDS_LEFT = 12  # It never grows so much that fewer remain.


class Cloud:
    """`draw` gives rows of samples, and `learn` takes them back, the best first."""

    def __init__(self, centre: Coordinates, widths: Coordinates, multiple: int) -> None:
        n, self.centre, self._widths = len(centre), centre, widths
        self._multiple, self._size = multiple, 1.0
        self._shape, self._axes, self._lengths = np.eye(n), np.eye(n), np.ones(n)
        self._path, self._size_path = np.zeros((2, n))
        self._levels: list[float] = []
        self._centres = [centre]  # Since it last made progress.
        self._count = self._fitted(4 + 3 * math.log(n))

    def _fitted(self, count: float) -> int:
        return math.ceil(count / self._multiple) * self._multiple

    @property
    def answer(self) -> Coordinates:
        """Without progress the centre only wanders, so its mean is the better guess."""
        return np.asarray(np.mean(self._centres, axis=0))

    def draw(self, rng: Generator) -> Coordinates:
        plain = rng.standard_normal((self._count, len(self.centre)))
        return np.asarray(
            self.centre + self._size * self._widths * (plain * self._lengths @ self._axes.T)
        )

    def learn(self, ranked: Coordinates, values: Sequence[float], evaluations_left: float) -> None:
        self._adapt((ranked - self.centre) / (self._size * self._widths))
        self._levels.append(float(np.median(values)))
        self._centres.append(self.centre)
        window = int(_WINDOW + _WINDOW_PER_VARIABLE * len(self.centre))
        if not self._has_stalled(window):
            self._centres = [self.centre]
        elif len(self._levels) >= window:
            self._levels.clear()
            if (
                grown := self._fitted(_GROWTH * self._count)
            ) * _FEWEST_ROUNDS_LEFT < evaluations_left:
                self._count, self._size = grown, self._size * _WIDENING

    def _has_stalled(self, window: int) -> bool:
        """By Kendall's test of a trend in the rounds' medians, which no scale of values affects."""
        levels = np.array(self._levels[-window:])
        if len(levels) < window:
            return len(self._centres) > len(levels) + 1
        trend = np.triu(levels[:, None] > levels).sum() - np.triu(levels[:, None] < levels).sum()
        return bool(
            trend < _CLEAR_PROGRESS * math.sqrt(window * (window - 1) * (2 * window + 5) / 18)
        )

    def _adapt(self, steps: Coordinates) -> None:
        count, n = steps.shape
        raw = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))  # [49]
        good, bad = (
            raw.clip(min=0) / raw.clip(min=0).sum(),
            raw.clip(max=0) / -raw.clip(max=0).sum(),
        )
        mass = 1 / (good @ good)
        size_rate, path_rate = (mass + 2) / (n + mass + 5), (4 + mass / n) / (n + 4 + 2 * mass / n)
        damping = 1 + size_rate + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)  # [55]
        by_path = 2 / ((n + 1.3) ** 2 + mass)  # [57]
        by_steps = min(1 - by_path, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))  # [58]

        mean, plain = good @ steps, steps @ self._axes / self._lengths
        self.centre = self.centre + self._size * self._widths * mean  # [42]
        self._size_path *= 1 - size_rate
        self._size_path += math.sqrt(size_rate * (2 - size_rate) * mass) * (
            self._axes @ (good @ plain)
        )  # [43]
        stretch = math.hypot(*self._size_path) / (math.sqrt(n) * (1 - 1 / (4 * n)))
        self._size *= math.exp(min(size_rate / damping * (stretch - 1), 1))  # [44]
        if n > _MOST_SHAPED:
            return
        self._path *= 1 - path_rate
        self._path += (
            (stretch < 1.4 + 2 / (n + 1)) * math.sqrt(path_rate * (2 - path_rate) * mass) * mean
        )  # [45]
        bad *= min(1 + by_path / by_steps, (1 - by_path - by_steps) / (n * by_steps))  # [50, 52]
        weights = good + bad * n / np.maximum((plain**2).sum(axis=1), _FLATTEST)  # [46]
        self._shape *= 1 - by_path - by_steps * (1 + bad.sum())
        self._shape += (
            by_path * np.outer(self._path, self._path) + by_steps * (steps.T * weights) @ steps
        )  # [47]
        variances, self._axes = np.linalg.eigh(self._shape)
        self._lengths = np.sqrt(variances.clip(min=_FLATTEST * variances.max()))
