"""Real and integer variables."""

import itertools
import math
from collections import deque
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.operators.gaussian import Vector
from cro_core.operators.joint import MOST_VARIABLES, JointSteps
from cro_core.operators.spaces import Notes, Space, pick
from cro_core.support.errors import InputError

_Trail: TypeAlias = tuple[np.ndarray, ...]  # A solution and its accepted ancestors, latest first.

_LEAP = 0.02  # A step over this share of the range may cross to another basin.
_UNBOUNDED_SPAN = 20.0  # Where a bound is missing, first solutions are drawn from this width.
WIDEST_LISTED = 1e7  # Values of one variable; nobody could wait for more to be tried.

# Recent solutions on which notes are kept. Too few lose what a waiting molecule has learnt.
_PARENT_NOTES, _TRAIL_NOTES, _LEAP_NOTES = 256, 128, 64
_LEAPS_KEPT = 16  # Lengths that paid. More cover more spacings of basins, and dilute the right one.
# A longer trail shows a valley's direction through the zigzag, and lags behind its bends.
_TRAIL, _TRAIL_PER_VARIABLE, _LONGEST_TRAIL = 20, 4, 200
_SHORTEST_USEFUL_TRAIL = 4

# Steps along the trail follow valleys, and are wasted where the variables are independent.
_ALONG_SHARE = 0.35
_FORWARD_BIAS = 0.1  # In deviations: going on is a little likelier to pay than turning back.
_SIDEWAYS_SHARE, _SIDEWAYS_SIZE = 0.5, 0.3  # A second direction, so that steps leave the line.
_TOWARDS_PARTNER_SHARE = 0.4  # Of exchanges, those along the line between the two solutions.
# The chance of changing one more variable. Integers have no trail to move them together.
_FURTHER_REAL, _FURTHER_WHOLE = 0.1, 0.35

# One draw from 0 to 1 chooses a step's size: long ones find other basins, and ones like the recent
# ones refine this basin. Above the last threshold, any size between the two is as likely.
_KNOWN_LEAP_BELOW, _LONG_BELOW, _RECENT_BELOW = 0.15, 0.35, 0.85
_LEAP_JITTER = 0.1  # Basins are seldom spaced exactly alike.
_LONGEST, _LONG_DECADES = 0.4, 1.2  # A share of the range, and how far below it sizes spread.
_MOST_GROWTH, _RECENT_DECADES = 3, 1.5  # Likewise, as a multiple of the recent change.
_UNKNOWN_DECADES = 9  # Below the range, for a variable that has not changed along the trail.
# A trail goes stale when a long step lands next to the optimum, as on a bound or among integers.
# So a share of steps is of any size below the recent one; elsewhere a few, to be safe.
_FINE_SHARE, _RARE_FINE_SHARE = 0.25, 0.02

_LARGEST_REAL, _LARGEST_WHOLE = (
    1e300,
    2.0**53,
)  # Beyond them, sums overflow or integers are skipped.
# A range wider than this, and far wider than its distance from 0, mostly stands for "no bound". A
# share of steps then changes the order of magnitude, down to so many decades below 1.
_VAST, _VAST_SHARE, _DECADES_BELOW_ONE = 1e9, 0.3, 2


class Box(Space[np.ndarray]):
    """Numbers within bounds; `whole` ones are integers, and `unordered` ones are categories.

    Each solution carries a trail of its accepted ancestors. The trail gives the size of step
    that works lately, and directions along valleys and constraint boundaries. The lengths of
    long steps that were accepted are tried again, as they tell how far apart basins lie.
    """

    def __init__(
        self,
        low: Vector,
        high: Vector,
        whole: NDArray[np.bool_],
        unordered: NDArray[np.bool_] | bool = False,
    ) -> None:
        super().__init__(len(low))
        largest = np.where(whole, _LARGEST_WHOLE, _LARGEST_REAL)
        has_low, has_high = low >= -largest, high <= largest
        self.low = np.maximum(np.where(whole, np.ceil(low), low), -largest)
        self.high = np.minimum(np.where(whole, np.floor(high), high), largest)
        self._is_open = ~(has_low & has_high)
        if (is_empty := ~(self.low <= self.high)).any():
            place = is_empty.argmax()
            if max(low[place], -high[place]) > largest[place]:
                raise InputError(
                    f"Variable {place} must be able to lie within {largest[place]:.3g} of 0, "
                    "where arithmetic on it is exact enough. Shift or scale it."
                )
            raise InputError(f"No value lies within the bounds of variable {place}. Check xl, xu.")
        self.kind = "integer" if whole.all() else "real"
        self.whole, self.unordered = whole, np.broadcast_to(unordered, self.size)
        self._all_real = not whole.any()
        self._dtype = np.int64 if whole.all() else np.float64
        self.span = np.where(self._is_open, _UNBOUNDED_SPAN, self.high - self.low)
        fallback = np.where(has_high, self.high - self.span, -self.span / 2)
        self._corner = np.where(has_low, self.low, fallback)
        self._smallest = np.clip(0.0, self.low, self.high)
        extent = np.maximum(np.abs(self.low) * has_low, np.abs(self.high) * has_high)
        self._is_vast = extent / _VAST > np.maximum(np.abs(self._smallest), 1)
        if (whole | (self.span == 0)).all() and not self._is_open.any():
            self.count = math.prod(int(span) + 1 for span in self.span)
        self._free = np.flatnonzero(self.span > 0).tolist() or [0]
        self.real = real = np.flatnonzero(~whole & (self.span > 0))
        self._glides = len(real) > 0
        self._joint = JointSteps(real, self.span) if 1 < len(real) <= MOST_VARIABLES else None
        self._parents: Notes[_Trail] = Notes(_PARENT_NOTES)
        self._trails: Notes[_Trail] = Notes(_TRAIL_NOTES)
        self._leaps_tried: Notes[float] = Notes(_LEAP_NOTES)
        self._leaps: deque[float] = deque(maxlen=_LEAPS_KEPT)
        self._trail_length = min(_TRAIL + _TRAIL_PER_VARIABLE * self.size, _LONGEST_TRAIL)

    def settle(self, vector: Vector) -> np.ndarray:
        inside: Vector = np.minimum(np.maximum(vector, self.low), self.high)
        if self._all_real:
            return inside
        return np.where(self.whole, np.rint(inside), inside).astype(self._dtype, copy=False)

    def reach(self, places: NDArray[np.intp], values: Vector) -> Vector:
        """These variables' ranges. Where one is open or vast, a length that suits its value."""
        is_unscaled = (self._is_open | self._is_vast)[places]
        return np.where(is_unscaled, np.maximum(_UNBOUNDED_SPAN, np.abs(values)), self.span[places])

    def sample(self, rng: Generator) -> np.ndarray:
        return self._at(rng.random(self.size))

    def at_shares(self, shares: np.ndarray) -> np.ndarray:
        if self._is_open.any():
            raise InputError("This algorithm needs finite bounds on every variable. Give them.")
        return self._at(shares)

    def _at(self, shares: np.ndarray) -> np.ndarray:
        drawn = self._corner + shares * (self.span + self.whole)
        return self.settle(np.where(self.whole, np.floor(drawn), drawn))

    def _trail(self, x: np.ndarray) -> _Trail:
        trail = self._trails.take(x)
        if trail is None:
            trail = (x, *(self._parents.take(x) or ()))[: self._trail_length]
            if leap := self._leaps_tried.take(x):
                self._leaps.append(leap)
            if self._joint:
                self._joint.follow(trail, bool(leap))
        self._trails.put(x, trail)
        return trail

    def mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        return self._mutate(x, rng, any_size=True)

    def published_mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        return self._mutate(x, rng, any_size=False)

    def _mutate(self, x: np.ndarray, rng: Generator, any_size: bool) -> np.ndarray:
        trail = self._trail(x)
        if self._joint and rng.random() < self._joint.share:
            child = self._joint.step(x, self.settle, rng)
        elif self._glides and len(trail) >= _SHORTEST_USEFUL_TRAIL and rng.random() < _ALONG_SHARE:
            child = self.settle(x + self._along(trail, rng) * ~self.unordered)
        else:
            child = x.copy()
            leap = self._step(child, trail[-1], rng, any_size)
            while rng.random() < (_FURTHER_REAL if self._glides else _FURTHER_WHOLE):
                self._step(child, trail[-1], rng, any_size)
            if leap > _LEAP:
                self._leaps_tried.put(child, leap)
        self._parents.put(child, trail)
        return child

    def _along(self, trail: _Trail, rng: Generator) -> np.ndarray:
        """A step in a direction that the ancestors took."""
        older = int(len(trail) ** math.sqrt(rng.random()))
        step: Vector = (trail[0] - trail[older]) * (_FORWARD_BIAS + rng.standard_normal())
        step *= 10 ** -rng.random()
        if rng.random() < _SIDEWAYS_SHARE:
            sideways = trail[pick(len(trail), rng)] - trail[-1]
            step += sideways * _SIDEWAYS_SIZE * rng.standard_normal()
        return step

    def _step(
        self, child: np.ndarray, ancestor: np.ndarray, rng: Generator, any_size: bool
    ) -> float:
        """Change one variable, by any order between the recent and the largest amount.

        Returns the step as a share of the variable's range, or 0 if it has no length.
        """
        i = self._free[pick(len(self._free), rng)]
        value, span = float(child[i]), float(self.span[i])
        low, high = float(self.low[i]), float(self.high[i])
        if span == 0:
            return 0.0
        if self.unordered[i]:
            child[i] = (value + 1 + pick(int(span), rng)) % (span + 1)
            return 0.0
        if any_size and self._is_vast[i] and rng.random() < _VAST_SHARE:
            child[i] = self._of_other_magnitude(i, value, rng)
            return 0.0
        is_unscaled = self._is_open[i] or (any_size and self._is_vast[i])
        reach = max(_UNBOUNDED_SPAN, abs(value)) if is_unscaled else span
        recent = abs(value - float(ancestor[i])) or reach * 10 ** (-_UNKNOWN_DECADES * rng.random())
        recent = recent or reach  # A tiny range underflows.
        choice = rng.random()
        if choice < _LONG_BELOW:
            size = _LONGEST * reach * 10 ** (-_LONG_DECADES * rng.random())
        elif choice < _RECENT_BELOW:
            size = _MOST_GROWTH * recent * 10 ** (-_RECENT_DECADES * rng.random())
        else:
            size = recent * (reach / recent) ** rng.random()
        step = size * rng.standard_normal()
        if choice < _KNOWN_LEAP_BELOW and self._leaps:
            step = math.copysign(reach * self._leaps[pick(len(self._leaps), rng)], step)
            step *= 1 + _LEAP_JITTER * rng.standard_normal()
        is_prone = self.whole[i] or value in (low, high)
        if any_size and rng.random() < (_FINE_SHARE if is_prone else _RARE_FINE_SHARE):
            finest = 1 / recent if self.whole[i] else recent * 10**-_UNKNOWN_DECADES
            step = math.copysign(
                recent * (finest / recent) ** rng.random(), step
            )  # Half are 1, if whole.
        if self.whole[i]:
            step = math.copysign(max(1, round(abs(step))), step)
        moved = min(max(value + step, low), high)
        child[i] = moved if moved != value else min(max(value - step, low), high)
        return abs(step) / reach

    def _of_other_magnitude(self, i: int, value: float, rng: Generator) -> float:
        """Mostly a lower one than the present, on either side of 0."""
        top = float(self.span[i]) if rng.random() < _VAST_SHARE else abs(value)
        decades = rng.uniform(-_DECADES_BELOW_ONE, math.log10(max(top, _UNBOUNDED_SPAN)))
        size = math.ceil(10**decades) if self.whole[i] else 10**decades
        step = size if rng.random() < 0.5 else -size
        is_inside = self.low[i] <= self._smallest[i] + step <= self.high[i]
        moved = self._smallest[i] + (step if is_inside else -step)
        return float(min(max(moved, self.low[i]), self.high[i]))

    def exchange(self, x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
        if self._glides and rng.random() < _TOWARDS_PARTNER_SHARE and (x != partner).any():
            share = rng.standard_normal() * 10 ** -rng.random()
            child = self.settle(x + share * (partner - x) * ~self.unordered)
        else:
            child = super().exchange(x, partner, rng)
        self._parents.put(child, self._trail(x))
        return child

    def merge(
        self, origin: np.ndarray, x: np.ndarray, other: np.ndarray, rng: Generator
    ) -> np.ndarray:
        if self._joint:
            self._joint.learn(other)
        moved = x + (other - origin)
        if not self._all_real:
            moved = np.where(self.unordered & (other != origin), other, moved)
        self._parents.put(child := self.settle(moved), self._trail(x))
        return child

    def admit(self, x: object) -> np.ndarray:
        vector = self._as_vector(x)
        if not np.isfinite(vector).all() or not np.array_equal(self.settle(vector), vector):
            raise InputError(f"A solution must keep to its variables' bounds and types; got {x!r}.")
        return self.settle(vector)

    def solutions(self) -> Iterable[np.ndarray]:
        if self.count == math.inf or (self.span >= WIDEST_LISTED).any():
            raise InputError(
                "Only discrete variables with narrow bounds can be listed. Use another algorithm."
            )
        values = [low + np.arange(span + 1) for low, span in zip(self.low, self.span, strict=True)]
        return (np.array(x, self._dtype) for x in itertools.product(*values))
