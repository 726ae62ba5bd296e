"""A cloud of samples that follows their average, and so sees a slope through noise.

That it grows when noise hides its progress is after Hellwig and Beyer, "Evolution under Strong
Noise" (2016).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.ways.covariance import Distribution
from cro_core.chemistry.ways.way import Coordinates

# Progress is judged over so many rounds, and a cloud that made none grows by these factors: in its
# samples, and in its width, since a wider cloud sees greater differences.
_WINDOW, _WINDOW_PER_VARIABLE, _GROWTH, _WIDENING = 6, 0.6, 1.5, 1.5
_CLEAR_PROGRESS = 2.0  # In standard errors.
_FEWEST_ROUNDS_LEFT = 12  # It never grows so much that fewer remain.


class NoisyCloud:
    """`draw` gives rows of samples, and `learn` takes them back, the best first."""

    def __init__(self, centre: Coordinates, widths: Coordinates, multiple: int) -> None:
        self._distribution, self._multiple = Distribution(centre, widths), multiple
        self._levels: list[float] = []
        self._centres = [centre]  # Since it last made progress.
        self._count = self._fitted(4 + 3 * math.log(len(centre)))

    def _fitted(self, count: float) -> int:
        return math.ceil(count / self._multiple) * self._multiple

    @property
    def answer(self) -> Coordinates:
        """Without progress the centre only wanders, so its mean is the better guess."""
        return np.asarray(np.mean(self._centres, axis=0))

    def draw(self, rng: Generator) -> Coordinates:
        return self._distribution.draw(self._count, rng)

    def learn(self, ranked: Coordinates, values: Sequence[float], evaluations_left: float) -> None:
        self._distribution.follow(ranked)
        centre = self._distribution.centre
        self._levels.append(float(np.median(values)))
        self._centres.append(centre)
        window = int(_WINDOW + _WINDOW_PER_VARIABLE * len(centre))
        if not self._has_stalled(window):
            self._centres = [centre]
        elif len(self._levels) >= window:
            self._levels.clear()
            if (
                grown := self._fitted(_GROWTH * self._count)
            ) * _FEWEST_ROUNDS_LEFT < evaluations_left:
                self._count = grown
                self._distribution.size *= _WIDENING

    def _has_stalled(self, window: int) -> bool:
        """By Kendall's test of a trend in the rounds' medians, which no scale of values affects."""
        levels = np.array(self._levels[-window:])
        if len(levels) < window:
            return len(self._centres) > len(levels) + 1
        trend = np.triu(levels[:, None] > levels).sum() - np.triu(levels[:, None] < levels).sum()
        return bool(
            trend < _CLEAR_PROGRESS * math.sqrt(window * (window - 1) * (2 * window + 5) / 18)
        )
