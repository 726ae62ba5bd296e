"""Steps along the axes, for functions whose variables have nearly separate effects.

Each variable's whole range is searched, by halving the interval most likely to hide a lower value
or by a parabola's lowest point. The method is that of Baudis and Posik, "Global Line Search
Algorithm Hybridized with Quadratic Interpolation and Its Extension to Separable Functions" (2015).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.way import ROUNDING, Coordinates, Part, Way

_SOUGHT_GAIN = 1e-3  # Of a line's typical rise. Less halves more often beside the best point.
_LEAST_GAIN = 1e-6  # Likewise: what a parabola must promise.
# The gains of several variables are taken together. If they miss their sum by more than this share
# so many times, the variables depend on each other.
_SURPRISE, _MOST_SURPRISES = 0.3, 2
_EXACT = 1e-6  # If they miss it by less than this share, the variables are separate.
# It ends after as many rounds without a gain as came before, and so many more. A round's work
# grows with their number.
_PATIENCE, _MOST_ROUNDS = 60, 400


class Axes(Way):
    """Keeps, for each variable, the places tried and how much higher they were than the best."""

    def __init__(self, part: Part, start: Structure) -> None:
        super().__init__(part, start)
        self._value, self._surprises, self._last_gain = start.objective, 0, 0
        self._places, self._rises = self._x[:, None].copy(), np.zeros((len(self._x), 1))
        self._gains: Coordinates | None = None  # Of each variable alone, while their sum is tried.
        self.is_separable = False
        if math.isfinite(self._value):
            self._ask(np.maximum(self._x - self._reach, self._low))

    def _ask(self, places: Coordinates) -> None:
        self._asked, self.wanted = places, np.tile(self._x, (len(places), 1))
        np.fill_diagonal(self.wanted, places)

    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        values = np.array(
            [own.objective if math.isfinite(own.objective) else math.nan for own in found]
        )
        if self._gains is None:
            self._take_round(values - self._value)
        else:
            self._take_sum(self._gains, float(values[0]))

    def _take_round(self, rises: Coordinates) -> None:
        rises = np.where(np.isnan(rises), 2 * self._rises.max(axis=1), rises)
        places = np.column_stack([self._places, self._asked])
        order = np.arange(len(places))[:, None], places.argsort(axis=1, kind="stable")
        self._places, self._rises = places[order], np.column_stack([self._rises, rises])[order]
        gains = np.maximum(-rises, 0.0)
        if np.count_nonzero(gains) > 1:
            self._gains, self.wanted = gains, np.where(gains > 0, self._asked, self._x)[None]
        else:
            self._move(gains, self._value - gains.sum())

    def _take_sum(self, gains: Coordinates, value: float) -> None:
        self._gains, error = None, abs(self._value - gains.sum() - value)
        others = gains.sum() - gains.max()
        if others * _EXACT > ROUNDING * abs(self._value):
            self.is_separable = error < _EXACT * others
            self._surprises += not error < _SURPRISE * others
        if not value < self._value - gains.max():
            gains, value = (
                gains * (np.arange(len(gains)) == gains.argmax()),
                self._value - gains.max(),
            )
        self._move(gains, value)

    def _move(self, gains: Coordinates, value: float) -> None:
        self._x, self._value = np.where(gains > 0, self._asked, self._x), value
        self._rises = np.maximum(self._rises + gains[:, None], 0.0)
        rounds, typical = self._places.shape[1], self._rises.mean(axis=1, keepdims=True)
        if (gains > _SOUGHT_GAIN * typical[:, 0]).any():
            self._last_gain = rounds
        is_spent = rounds > min(2 * self._last_gain + _PATIENCE, _MOST_ROUNDS)
        if is_spent or self._surprises >= _MOST_SURPRISES:
            self.wanted = None
        elif rounds == 2:
            self._ask(np.minimum(self._x + self._reach, self._high))
        else:
            self._ask(self._next_places(typical))

    def _next_places(self, typical: Coordinates) -> Coordinates:
        places, rises, each = self._places, self._rises, np.arange(len(self._x))
        widths = np.diff(places)
        depths = np.sqrt(rises + _SOUGHT_GAIN * typical + 1e-300)
        easiest = (widths / (depths[:, 1:] + depths[:, :-1])).argmax(axis=1)
        halves = places[each, easiest] + widths[each, easiest] / 2
        slopes = np.diff(rises) / widths
        left, right = slopes[:, :-1], slopes[:, 1:]
        bends = (right - left) / (widths[:, :-1] + widths[:, 1:])
        at_middle = left + bends * widths[:, :-1]
        lowest = np.where(
            (left < 0) & (right > 0), rises[:, 1:-1] - at_middle**2 / (4 * bends), 0.0
        )
        best = np.nan_to_num(lowest).argmin(axis=1)
        bottoms = places[each, best + 1] - at_middle[each, best] / (2 * bends[each, best])
        is_promising = lowest[each, best] < -_LEAST_GAIN * typical[:, 0]
        return np.asarray(np.where(is_promising, bottoms, halves))
