"""Steps by a learnt covariance. A cloud of them sees the trend through ripples, kinks and steps."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.covariance import Distribution
from cro_core.chemistry.ways.way import ROUNDING, Coordinates, Part, Way

_NARROWEST, _WIDEST = 1e-13, 1e6  # Of the range. Rounding ends the one; the other has run away.
_FLATTEST_GIFT = 0.03  # Of a given shape's variances. A flatter one is slow to unlearn if wrong.
_RECENT = 8  # Rounds over which gains are counted.
# It ends if so many rounds, with so many evaluations more, are no better than as many before.
_PATIENCE, _PATIENCE_PER_VARIABLE = 30, 30


class Cloud(Way):
    """So many samples a round, at first spread over the share `width` of each range."""

    def __init__(
        self,
        part: Part,
        start: Structure,
        count: int,
        width: float,
        rng: Generator,
        shape: Coordinates | None = None,
    ) -> None:
        super().__init__(part, start)
        self.count, self._first_width = count, width
        self._distribution = Distribution(self._x, width * self._reach)
        if shape is not None:
            self._distribution.take_shape(shape, _FLATTEST_GIFT)
        self._margin = 0.5 * part.is_whole  # So that the first and last values have a full share.
        self._medians: list[tuple[bool, float, float]] = []
        self._patience = int(_PATIENCE + _PATIENCE_PER_VARIABLE * len(self._x) / count)
        self._draw(rng)

    @property
    def width(self) -> float:
        return self._first_width * self._distribution.width

    @property
    def shape(self) -> Coordinates | None:
        return self._distribution.shape

    def _draw(self, rng: Generator) -> None:
        """The bounds are mirrors. Samples that were cut off at them would bend the shape."""
        self._drawn = rows = self._distribution.draw(self.count, rng)
        low, high = self._low - self._margin, self._high + self._margin
        if ((rows < low) | (rows > high)).any():
            span = high - low
            mirrored = high - np.abs((rows - low) % (2 * span) - span)
            near = np.where(
                rows < low, 2 * low - rows, np.where(rows > high, 2 * high - rows, rows)
            )
            rows = np.where(
                (low <= near) & (near <= high), near, mirrored
            )  # `near` is the more exact.
        self.wanted = rows

    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        ranks = [own.rank for own in found]
        order = sorted(range(len(ranks)), key=ranks.__getitem__)
        self._distribution.follow(self._drawn[order])
        best, median = ranks[order[0]], ranks[order[len(order) // 2]]
        self._medians.append(median)
        recent = self._medians[-_RECENT:]
        if len(recent) == _RECENT and max(recent)[:2] == (False, 0):
            self.promise = max(recent)[2] - best[2]
        is_flat = not self.promise > ROUNDING * abs(best[2]) and math.isfinite(best[2])
        if is_flat or self._has_stalled() or not _NARROWEST < self.width < _WIDEST:
            self.wanted = None
        else:
            self._draw(rng)

    def _has_stalled(self) -> bool:
        """The latest rounds are typically no better than those before them."""
        count, span = len(self._medians), self._patience
        if count < 2 * span or count % _RECENT:
            return False
        earlier, later = sorted(self._medians[-2 * span : -span]), sorted(self._medians[-span:])
        return later[span // 2] >= earlier[span // 2]
