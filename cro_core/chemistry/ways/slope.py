"""Steps by a local model: slopes from differences, and a curvature learnt from their changes.

It is the BFGS method, kept as a factor of the inverse Hessian. With constraints it is sequential
quadratic programming, with the damping and the merit function of Powell, "A Fast Algorithm for
Nonlinearly Constrained Optimization Calculations" (1978).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.line_search import LineSearch
from cro_core.chemistry.ways.subproblem import nearest_within
from cro_core.chemistry.ways.way import ROUNDING, Coordinates, Part, Way

# Differences, as shares of the range. One side costs half as much as two, and serves until a step
# fails. The coarse one is for values with few digits, which the first leaves unchanged.
_ONE_SIDED, _TWO_SIDED, _COARSE = 1e-8, 1e-7, 3e-4
_FINER, _FINEST = 1e-3, 1e-12  # While two sides still help, they shrink: a range may be very wide.
_LEAST_NUDGE = 1e-13  # Of a coordinate, so that rounding leaves some of it.
_FIRST_STEP = 0.1  # Of the ranges.
# A model that is too flat is put right in far fewer steps than one that is too steep, so it starts
# this many times too flat. With constraints it does not, since full steps must then be taken.
_FLATNESS = 1e5
_MOST_GROWTH = 100  # Of all the model's lengths, in one step.
_HOPE = 4  # A step is first tried so long that its slope promises this multiple of the last gain.
_LEAST_CURVATURE = 0.2  # Of the model's, along a step. Powell's value.
_MARGIN = 1e-10  # Of the ranges: how far inside the constraints a step aims, to end feasible.
_RESTORED_SHARES = (1.0, 0.3, 0.03)  # Of the violations, tried until the limits allow a step.
_RECENT, _RECENT_PER_VARIABLE = 2, 0.3  # Steps over which gains are counted.
_MOST_DECADES = 1.5  # If a variable with no useful bounds changes by more, the model starts anew.
_USUAL_STEPS, _USUAL_STEPS_PER_VARIABLE = 25, 4
_SHORTEST = 1e-14  # Of the ranges.


def _values(own: Structure) -> list[float]:
    """The objective, and then by how much each constraint is broken."""
    return [own.objective, *own.excesses]


class Slope(Way):
    """Descends to the nearest optimum. Lengths are in units of the variables' reach."""

    def __init__(self, part: Part, start: Structure) -> None:
        super().__init__(part, start)
        self._at, self._reach_at = np.array(_values(start)), part.reach
        self._is_constrained, self._n_steps = len(start.excesses) > 0, 0
        self._next: Callable[[Coordinates], None]
        self._begin()
        if not np.isfinite(self._at).all():
            self.wanted = None

    def _begin(self) -> None:
        n, self._reach = len(self._x), self._reach_at(self._x)
        self._nudge, self._is_two_sided, self._faltered_at = _ONE_SIDED, False, 0
        self._factor, self._slopes = np.eye(n), np.empty((0, n))
        self._multipliers, self._penalties = np.zeros((2, len(self._at) - 1))
        self._plain: Coordinates | None = None  # The last step, where the model is a sphere.
        self._step, self._gains = np.zeros(n), list[float]()
        self._feel()

    @property
    def shape(self) -> Coordinates | None:
        """The inverse of the curvature, if it has taken enough steps to know it."""
        with np.errstate(all="ignore"):
            shape = self._factor @ self._factor.T
        is_sound = np.isfinite(shape).all() and shape.any()
        return shape if is_sound and len(self._gains) >= len(self._x) else None

    @property
    def lateness(self) -> float:
        """Its steps so far, over as many as a smooth function usually takes."""
        return self._n_steps / (_USUAL_STEPS + _USUAL_STEPS_PER_VARIABLE * len(self._x))

    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        unknown = [math.nan] * len(self._at)
        rows = [_values(own) if own.violation < math.inf else unknown for own in found]
        self.wanted = None
        self._next(np.array(rows))

    def _feel(self) -> None:
        """Ask for the differences, each on a side where the bounds leave room."""
        x = self._x
        nudge = np.maximum(self._nudge * self._reach, _LEAST_NUDGE * np.abs(x))
        nudge = np.where(x + nudge <= self._high, nudge, -nudge)
        sides = [x + nudge, x - nudge][: 1 + self._is_two_sided]
        self._nudged = np.minimum(np.maximum(sides, self._low), self._high)
        self._is_asked = self._nudged != x
        places = self._is_asked.nonzero()[1]
        if len(places):
            self.wanted, self._next = np.tile(x, (len(places), 1)), self._take_differences
            self.wanted[np.arange(len(places)), places] = self._nudged[self._is_asked]

    def _take_differences(self, values: Coordinates) -> None:
        rises = np.full((*self._nudged.shape, len(self._at)), np.nan)
        rises[self._is_asked] = values - self._at
        is_known = np.isfinite(rises).all(axis=2)
        runs = (self._nudged - self._x) / self._reach * is_known
        rises[~is_known] = 0.0
        if self._nudge < _COARSE and not self._gains and not rises.any():
            self._nudge = _COARSE
            return self._feel()
        # Of two sides of unequal length, the shorter counts the more. That is exact on a parabola.
        weights = np.divide(1.0, np.abs(runs), out=np.zeros(runs.shape), where=runs != 0)
        shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
        slopes = np.einsum("sv,svc->cv", shares * weights * np.sign(runs), rises)
        if not len(self._slopes):
            length = _FIRST_STEP * (1 if self._is_constrained else _FLATNESS)
            self._factor *= math.sqrt(length / (math.hypot(*slopes[0]) or 1.0))
        elif self._plain is not None:
            change = slopes - self._slopes
            self._bend(self._plain, change[0] + self._multipliers @ change[1:])
        self._slopes, self._plain = slopes, None
        return self._aim()

    def _bend(self, plain: Coordinates, change: Coordinates) -> None:
        """Make the model's slope change along the last step as the true one did."""
        change, modelled = change @ self._factor, plain @ plain
        curvature = change @ plain
        if curvature <= _LEAST_CURVATURE * modelled * self._is_constrained:
            share = (1 - _LEAST_CURVATURE) * modelled / (modelled - curvature)
            change, curvature = share * change + (1 - share) * plain, _LEAST_CURVATURE * modelled
        if (growth := min(float(np.sqrt(curvature / (change @ change))), _MOST_GROWTH)) > 1:
            self._factor *= growth  # It was too timid, and probably is so in other directions too.
            change, plain, modelled = change * growth, plain / growth, modelled / growth**2
        turn = plain / np.sqrt(modelled * curvature) - change / curvature
        self._factor += (self._factor @ plain)[:, None] * turn

    def _best_step(self, restored: float) -> Coordinates | None:
        """Within the constraints' tangents and the bounds, of which only those in the way count."""
        factor, excesses, tangents = self._factor, self._at[1:], self._slopes[1:]
        free = plain = -self._slopes[0] @ factor
        up, down = (self._high - self._x) / self._reach, (self._x - self._low) / self._reach
        margin = _MARGIN * np.abs(tangents).sum(axis=1)
        limits = -np.where(excesses > 0, restored * excesses, excesses) - margin
        tops = bottoms = np.zeros(len(free), bool)
        while True:
            if len(limits) or tops.any() or bottoms.any():
                rows = np.vstack([tangents @ factor, factor[tops], -factor[bottoms]])
                found = nearest_within(free, rows, np.hstack([limits, up[tops], down[bottoms]]))
                if found is None:
                    return None
                plain, self._multipliers = found[0], found[1][: len(limits)]
            step = factor @ plain
            over, under = (step > up) & ~tops, (-step > down) & ~bottoms
            if not (over.any() or under.any()):
                return np.asarray(plain)
            tops, bottoms = tops | over | (up == 0), bottoms | under | (down == 0)

    def _merit(self, values: Coordinates) -> float:
        return float(values[0] + self._penalties @ np.maximum(values[1:], 0))

    def _aim(self) -> None:
        plain = next(
            (own for own in map(self._best_step, _RESTORED_SHARES) if own is not None), None
        )
        if plain is None:
            return None
        self._aimed, self._step = plain, self._factor @ plain
        self._penalties = np.maximum(2 * self._multipliers, self._penalties / 2 + self._multipliers)
        merit = self._merit(self._at)
        fall = merit - self._merit(self._at + self._slopes @ self._step)
        if not (fall > ROUNDING * abs(merit) and np.abs(self._step).max() > _SHORTEST):
            return self._falter()
        self._tried: dict[float, Coordinates] = {}
        if self._is_constrained:
            self._line = LineSearch(merit, fall, 1.0, is_exact=False)
            return self._try(1.0)
        room = np.where(self._step > 0, self._high - self._x, self._x - self._low)
        longest = np.nanmin(room / np.abs(self._step * self._reach), initial=np.inf)
        self._line = LineSearch(merit, fall, max(longest, 1.0), is_exact=True)
        if self._gains:
            return self._try(min(1.0, _HOPE * self._gains[-1] / fall))
        return self._try(min(1.0, _FIRST_STEP / math.hypot(*self._step)))

    def _moved(self, length: float) -> Coordinates:
        moved = self._x + length * self._step * self._reach
        hair = _SHORTEST * self._reach  # A step that was aimed at a bound lands on it exactly.
        return np.where(
            moved < self._low + hair,
            self._low,
            np.where(moved > self._high - hair, self._high, moved),
        )

    def _try(self, length: float) -> None:
        self._length, self.wanted, self._next = length, self._moved(length)[None], self._take_trial

    def _take_trial(self, values: Coordinates) -> None:
        self._tried[self._length] = values[0]
        if (further := self._line.after(self._length, self._merit(values[0]))) is not None:
            return self._try(further)
        if not (length := self._line.best):
            return self._falter()
        self._n_steps += 1
        self._gains.append(self._merit(self._at) - self._merit(self._tried[length]))
        self._x, self._at, self._plain = (
            self._moved(length),
            self._tried[length],
            length * self._aimed,
        )
        if np.abs(np.log10(self._reach_at(self._x) / self._reach)).max() > _MOST_DECADES:
            return self._begin()
        recent = int(_RECENT + _RECENT_PER_VARIABLE * len(self._x))
        if len(self._gains) >= recent:
            self.promise = sum(self._gains[-recent:])
        return self._feel()

    def _falter(self) -> None:
        """No step helped. Finer slopes may find one; otherwise this is the end."""
        if not self._is_two_sided:
            self._is_two_sided, self._nudge = True, max(self._nudge, _TWO_SIDED)
        elif self._n_steps > self._faltered_at and _FINEST < self._nudge < _COARSE:
            self._nudge *= _FINER
        else:
            return
        self._faltered_at = self._n_steps
        self._feel()
