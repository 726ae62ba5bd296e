"""New solutions from the members of a front, by whichever move has lately advanced it most."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.ways.way import Coordinates, Part

# Moves share the evaluations by their mean gains over about so many trials each, and keep a part.
_MEMORY, _KEPT_SHARE = 60, 0.3
_CROSSING_INDEX, _MUTATION_INDEX = 15, 20  # Deb's usual ones. Higher keeps nearer the parents.
_LEAST_STRIDE, _MOST_STRIDE = 0.2, 0.9  # Of the difference between two other solutions.
_FEW = 0.15  # The share of the variables that a short stride changes.
# The share of steps beyond a bound that land short of it. If all landed on it, many would be alike.
_BOUNCED_SHARE = 0.9

_Move = Callable[[Point, Point, Point, Generator], Point]


class Blends:
    """A move takes a solution, a partner and a third. The first `n_alone` use only the solution.

    With `numbers`, there are also the simulated binary crossover and polynomial mutation of Deb
    and Agrawal (1995), and the differences of Storn and Price (1997).
    """

    def __init__(
        self, operators: Operators, numbers: Part | None, alone: bool, together: bool
    ) -> None:
        self._operators, self._numbers = operators, numbers
        mutations: list[_Move] = [self._mutate]
        meetings: list[_Move] = [self._exchange, self._cross]
        if numbers:
            mutations.append(self._jolt)
            meetings = [self._spread, self._stride, self._stride_in_few]
        self.n_alone, self._moves = len(mutations) * alone, mutations * alone + meetings * together
        self._gains = np.zeros(len(self._moves))

    def choose(self, count: int, rng: Generator) -> list[int]:
        gains = self._gains if self._gains.any() else np.ones(len(self._gains))
        shares = _KEPT_SHARE / len(gains) + (1 - _KEPT_SHARE) * gains / gains.sum()
        return list(shares.cumsum()[:-1].searchsorted(rng.random(count)).tolist())

    def make(self, move: int, parents: Sequence[Point], rng: Generator) -> Point:
        return self._moves[move](parents[0], parents[1], parents[2], rng)

    def reward(self, move: int, gain: float) -> None:
        self._gains[move] += (gain - self._gains[move]) / _MEMORY

    def _mutate(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        return self._operators.mutation(x, rng)

    def _exchange(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        return self._operators.exchange(x, partner, rng)

    def _cross(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        return self._operators.crossover(x, partner, rng)

    def _jolted(self, row: Coordinates, is_moved: np.ndarray, rng: Generator) -> Coordinates:
        assert self._numbers
        draws = rng.uniform(-1, 1, len(row))
        steps = np.copysign(1 - np.abs(draws) ** (1 / (_MUTATION_INDEX + 1)), draws)
        return np.asarray(row + is_moved * steps * self._numbers.reach(row))

    def _jolt(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        assert self._numbers
        row = self._numbers.read(x)
        return self._numbers.write(
            x, self._jolted(row, _some(len(row), 0.5 / len(row), rng), rng)[None]
        )[0]

    def _written(self, x: Point, partner: Point, row: Coordinates, rng: Generator) -> Point:
        """Within the bounds. Any choices come from either."""
        assert self._numbers
        if rng.random() < _BOUNCED_SHARE:
            low, high, own = self._numbers.low, self._numbers.high, self._numbers.read(x)
            inside = row.clip(low, high)
            row = np.where(inside == row, row, own + rng.random() * (inside - own))
        base = x if self._numbers.is_all else self._operators.crossover(x, partner, rng)
        return self._numbers.write(base, row[None])[0]

    def _spread(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        assert self._numbers
        own, other = self._numbers.read(x), self._numbers.read(partner)
        draws, sides, crossed, jolted = rng.random((4, len(own)))
        spread = np.where(draws < 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (_CROSSING_INDEX + 1))
        mixed = (own + other + np.copysign(spread, sides - 0.5) * (own - other)) / 2
        row = np.where(crossed < 0.5, mixed, own)
        return self._written(x, partner, self._jolted(row, jolted < 1 / len(own), rng), rng)

    def _stride(
        self, x: Point, partner: Point, third: Point, rng: Generator, share: float = 1.0
    ) -> Point:
        assert self._numbers
        own, other, last = map(self._numbers.read, (x, partner, third))
        step = rng.uniform(_LEAST_STRIDE, _MOST_STRIDE) * (other - last)
        return self._written(x, partner, own + step * _some(len(own), share, rng), rng)

    def _stride_in_few(self, x: Point, partner: Point, third: Point, rng: Generator) -> Point:
        return self._stride(x, partner, third, rng, _FEW)


def _some(n: int, share: float, rng: Generator) -> np.ndarray:
    """About this share of so many places, and at least one."""
    draws = rng.random(n)
    return np.asarray(draws <= max(share, draws.min()))
