"""Real and integer variables."""

import itertools
import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.operators.gaussian import Vector
from cro_core.operators.joint import MOST_VARIABLES, JointSteps
from cro_core.operators.spaces import Notes, Space, pick
from cro_core.support.errors import InputError

_LEAP = 0.02  # A step over this share of the range may cross to another basin.
_UNBOUNDED_SPAN = 20.0  # Where a bound is missing, first solutions are drawn from this width.


class Box(Space):
    """Numbers within bounds; `whole` ones are integers, and `unordered` ones are categories.

    Each solution carries a trail of its accepted ancestors. The trail gives the size of step
    that works lately, and directions along valleys and constraint boundaries. The lengths of
    long steps that were accepted are tried again, as they tell how far apart basins lie.
    """

    def __init__(
        self, low: Vector, high: Vector, whole: NDArray[np.bool_], unordered: Any = False
    ) -> None:
        super().__init__(len(low))
        self.low = np.where(whole, np.ceil(low), low)
        self.high = np.where(whole, np.floor(high), high)
        for place in np.flatnonzero(~(self.low <= self.high)):
            raise InputError(f"No value lies within the bounds of variable {place}. Check xl, xu.")
        self.kind = "integer" if whole.all() else "real"
        self._whole, self._unordered = whole, np.broadcast_to(unordered, self.size)
        self._all_real = not whole.any()
        self._dtype = np.int64 if whole.all() else np.float64
        self._span = np.where(np.isfinite(high - low), self.high - self.low, _UNBOUNDED_SPAN)
        fallback = np.where(np.isfinite(high), self.high - self._span, -self._span / 2)
        self._corner = np.where(np.isfinite(low), self.low, fallback)
        self._free = np.flatnonzero(self._span > 0).tolist() or [0]
        real = np.flatnonzero(~whole & (self._span > 0))
        self._glides = len(real) > 0
        self._joint = JointSteps(real, self._span) if 1 < len(real) <= MOST_VARIABLES else None
        self._parents: Notes[tuple[Any, ...]] = Notes(256)
        self._trails: Notes[tuple[Any, ...]] = Notes(128)
        self._leaps_tried: Notes[float] = Notes(64)
        self._leaps: deque[float] = deque(maxlen=16)
        self._trail_length = min(20 + 4 * self.size, 200)

    def _settle(self, vector: Vector) -> Any:
        inside = np.minimum(np.maximum(vector, self.low), self.high)
        if self._all_real:
            return inside
        return np.where(self._whole, np.rint(inside), inside).astype(self._dtype, copy=False)

    def sample(self, rng: Generator) -> Any:
        drawn = self._corner + rng.random(self.size) * (self._span + self._whole)
        return self._settle(np.where(self._whole, np.floor(drawn), drawn))

    def _trail(self, x: Any) -> tuple[Any, ...]:
        trail = self._trails.take(x)
        if trail is None:
            trail = (x, *(self._parents.take(x) or ()))[: self._trail_length]
            if leap := self._leaps_tried.take(x):
                self._leaps.append(leap)
            if self._joint:
                self._joint.follow(trail, bool(leap))
        self._trails.put(x, trail)
        return trail

    def mutate(self, x: Any, rng: Generator) -> Any:
        trail = self._trail(x)
        if self._joint and rng.random() < self._joint.share:
            child = self._joint.step(x, self._settle, rng)
        elif self._glides and len(trail) > 3 and rng.random() < 0.35:
            child = self._settle(x + self._along(trail, rng) * ~self._unordered)
        else:
            child = x.copy()
            leap = self._step(child, trail[-1], rng)
            while rng.random() < (0.1 if self._glides else 0.35):
                self._step(child, trail[-1], rng)
            if leap > _LEAP:
                self._leaps_tried.put(child, leap)
        self._parents.put(child, trail)
        return child

    def _along(self, trail: tuple[Any, ...], rng: Generator) -> Any:
        """A step in a direction that the ancestors took."""
        older = int(len(trail) ** math.sqrt(rng.random()))
        step = (trail[0] - trail[older]) * (0.1 + rng.standard_normal()) * 10 ** -rng.random()
        if rng.random() < 0.5:
            step += (trail[pick(len(trail), rng)] - trail[-1]) * 0.3 * rng.standard_normal()
        return step

    def _step(self, child: Any, ancestor: Any, rng: Generator) -> float:
        """Change one variable, by any order between the recent and the largest amount.

        Returns the step as a share of the variable's range, or 0 if it has no length.
        """
        i = self._free[pick(len(self._free), rng)]
        value, span = float(child[i]), float(self._span[i])
        low, high = float(self.low[i]), float(self.high[i])
        if span == 0:
            return 0.0
        if self._unordered[i]:
            child[i] = (value + 1 + pick(int(span), rng)) % (span + 1)
            return 0.0
        reach = max(span, abs(value)) if math.isinf(high - low) else span
        recent = abs(value - float(ancestor[i])) or reach * 10 ** (-9 * rng.random())
        choice = rng.random()
        if choice < 0.35:
            size = 0.4 * reach * 10 ** (-1.2 * rng.random())
        elif choice < 0.85:
            size = 3 * recent * 10 ** (-1.5 * rng.random())
        else:
            size = recent * (reach / recent) ** rng.random()
        step = size * rng.standard_normal()
        if choice < 0.15 and self._leaps:
            step = math.copysign(reach * self._leaps[pick(len(self._leaps), rng)], step)
            step *= 1 + 0.1 * rng.standard_normal()
        if self._whole[i]:
            step = math.copysign(max(1, round(abs(step))), step)
        moved = min(max(value + step, low), high)
        child[i] = moved if moved != value else min(max(value - step, low), high)
        return abs(step) / reach

    def exchange(self, x: Any, partner: Any, rng: Generator) -> Any:
        if self._glides and rng.random() < 0.4 and (x != partner).any():
            share = rng.standard_normal() * 10 ** -rng.random()
            child = self._settle(x + share * (partner - x) * ~self._unordered)
        else:
            child = super().exchange(x, partner, rng)
        self._parents.put(child, self._trail(x))
        return child

    def merge(self, origin: Any, x: Any, other: Any, rng: Generator) -> Any:
        if self._joint:
            self._joint.learn(other)
        moved = x + (other - origin)
        if not self._all_real:
            moved = np.where(self._unordered & (other != origin), other, moved)
        self._parents.put(child := self._settle(moved), self._trail(x))
        return child

    def admit(self, x: Any) -> Any:
        vector = self._as_vector(x)
        if not np.isfinite(vector).all() or not np.array_equal(self._settle(vector), vector):
            raise InputError(f"A solution must keep to its variables' bounds and types; got {x!r}.")
        return self._settle(vector)

    def solutions(self) -> Iterable[Any]:
        if not (self._whole.all() and (self.high - self.low < 1e7).all()):
            raise InputError(
                "Only discrete variables with narrow bounds can be listed. Use another algorithm."
            )
        ranges = [range(int(a), int(b) + 1) for a, b in zip(self.low, self.high, strict=True)]
        return map(np.array, itertools.product(*ranges))
