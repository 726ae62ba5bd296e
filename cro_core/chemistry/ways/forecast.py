"""Steps by a model of all that has been seen, for runs so short that each evaluation counts.

Many neighbours of the best solutions are drawn, and the one evaluated is the lowest by the model,
less a multiple of its doubt (Cox and John, "A Statistical Method for Global Optimization", 1992).
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from threadpoolctl import ThreadpoolController

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.scoring import LARGEST
from cro_core.chemistry.ways.process import CHOICE_GAP, Process
from cro_core.chemistry.ways.way import Coordinates, Part, Way

# Random solutions before the model leads, up to a share of the run. Fewer miss more basins.
_BLIND, _MOST_BLIND_SHARE = 25, 0.15
_MOST_MODELLED = 100  # The nearest to the best. The work grows with the cube of their number.
_MOST_KNOWN = 300  # After so many, cheaper steps do as well.
_NEW = 1e-4  # Of the ranges. Another molecule's solution that is nearer a known one adds nothing.
_SOFTENED = 0.3  # Above this quantile, values count by their logarithm.
_DRAWN, _REFINED = 100, 40  # Neighbours of good solutions, and then of the best neighbour.
_LONGEST, _DECADES = (
    0.5,
    2.5,
)  # A neighbour's distance in ranges, and how far below that it spreads.
_MOST_DARING = 3.0  # In deviations. Each choice takes a random share of it.


@functools.cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # It brings a library of its own.

    return ThreadpoolController()


def _heights(found: Sequence[Structure]) -> Coordinates:
    """A few huge values must not flatten the rest. Unusable solutions lie above all others."""
    values = np.array([own.objective if own.violation == 0 else math.nan for own in found])
    is_usable, heights = np.abs(values) < LARGEST, np.zeros(len(values))
    rises = values[is_usable] - values[is_usable].min(initial=math.inf)
    if rises.any():
        heights[is_usable] = np.log1p(rises / np.quantile(rises[rises > 0], _SOFTENED))
    if not is_usable.all():
        excesses = [own.violation or math.inf for own in found]
        places = np.unique(np.compress(~is_usable, excesses), return_inverse=True)[1]
        heights[~is_usable] = heights.max() + (1 + places) / (1 + places.max())
    return heights


class Forecast(Way):
    """`count` solutions a round, in a run of `budget` evaluations."""

    def __init__(
        self, part: Part, start: Structure, count: int, budget: float, rng: Generator
    ) -> None:
        super().__init__(part, start)
        self._part, self._count, self._process = part, count, Process(part.is_unordered)
        self._unit = np.where(part.is_unordered, 1.0, self._reach)
        self._n_blind = min(_BLIND, _MOST_BLIND_SHARE * budget)
        self._rows, self._found = self._x[None], [start]
        self._corner = np.maximum(part.low, self._x - self._reach)
        self._extent = np.minimum(part.high, self._x + self._reach) - self._corner + part.is_whole
        self._choose(rng)

    def note(self, found: Structure) -> None:
        """Learn from another molecule's step."""
        row = self._part.read(found.x)
        if (
            self.wanted is not None
            and (np.abs(self._rows - row) > _NEW * self._unit).any(axis=1).all()
        ):
            self._rows = np.vstack([self._rows, row])
            self._found.append(found)

    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        assert self.wanted is not None
        self._rows, self.wanted = np.vstack([self._rows, self.wanted]), None
        self._found += found
        if len(self._found) < _MOST_KNOWN:
            self._choose(rng)

    def _anywhere(self, count: int, rng: Generator) -> Coordinates:
        rows = self._corner + self._extent * rng.random((count, len(self._x)))
        return np.asarray(np.where(self._part.is_whole, np.floor(rows), rows))

    def _near(self, rows: Coordinates, rng: Generator) -> Coordinates:
        """Each changes a random share of its variables, by a length of any order."""
        part, (count, n) = self._part, rows.shape
        lengths = _LONGEST * 10 ** (-_DECADES * rng.random((count, 1)))
        steps = lengths * self._reach * rng.standard_normal(rows.shape)
        steps = np.where(part.is_whole, np.copysign(np.ceil(np.abs(steps)), steps), steps)
        moved = np.where(part.is_unordered, self._anywhere(count, rng), rows + steps)
        # A whole variable cannot change a little, so it changes half as often.
        is_changed = rng.random(rows.shape) * (1 + part.is_whole) < rng.random((count, 1))
        is_changed[np.arange(count), rng.integers(n, size=count)] = True
        return np.where(is_changed, moved, rows).clip(self._low, self._high)

    def _choose(self, rng: Generator) -> None:
        heights = _heights(self._found)
        if len(heights) < self._n_blind or not heights.any():
            self.wanted = self._anywhere(self._count, rng)
            return
        rows = self._in_units(self._rows)
        apart = np.abs(rows - rows[heights.argmin()])
        apart = np.where(self._part.is_unordered, CHOICE_GAP * (apart > 0), apart).sum(axis=1)
        near = apart.argsort(kind="stable")[:_MOST_MODELLED]
        with _libraries().limit(limits=1, user_api="blas"):  # Threads only slow such small work.
            self._process.fit(rows[near], heights[near])
            self.wanted = self._most_promising(heights, rng)

    def _most_promising(self, heights: Coordinates, rng: Generator) -> Coordinates:
        ranked, known = (
            self._rows[heights.argsort(kind="stable")],
            {r.tobytes() for r in self._rows},
        )
        chosen = []
        for _ in range(self._count):
            daring = _MOST_DARING * rng.random()
            # Half are the best. For the others, each tenfold of ranks is as likely as the next.
            places = len(ranked) ** np.maximum(rng.uniform(-1, 1, _DRAWN), 0) - 1
            best = self._lowest(self._near(ranked[places.astype(int)], rng), daring, known)
            rows = np.vstack([best, self._near(np.tile(best, (_REFINED, 1)), rng)])
            chosen.append(self._lowest(rows, daring, known))
            known.add(chosen[-1].tobytes())
        return np.array(chosen)

    def _in_units(self, rows: Coordinates) -> Coordinates:
        return (rows - self._x) / self._unit

    def _lowest(self, rows: Coordinates, daring: float, known: set[bytes]) -> Coordinates:
        means, deviations = self._process.predict(self._in_units(rows))
        ranked = rows[(means - daring * deviations).argsort(kind="stable")]
        return np.asarray(next((row for row in ranked if row.tobytes() not in known), ranked[0]))
