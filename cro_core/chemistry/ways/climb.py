"""Flips of bits that never go uphill, and favour the bits whose flips have cost little.

Such bits are the undecided ones. Flipping several of them crosses plateaus and small dips, which
flips of bits chosen evenly seldom do.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.scoring import LARGEST
from cro_core.chemistry.ways.way import Part, Way

_ROUND = 4  # More share pymoo's cost per call, but cannot build on each other.
_IN_TURN, _SINGLE = 0.3, 0.15  # The shares of flips of the next bit in turn, and of one cheap bit.
_TAIL = 1.5  # The chance of flipping k bits or more falls with this power of k.
_FOCUS = 4  # A higher power of a uniform draw keeps closer to the cheapest bits.
# Dear bits may cancel out, so some steps favour none. The share of each sort follows its part in
# the gains, at this rate and within this margin of 0 and 1.
_RATE, _MARGIN = 0.15, 0.15
# The share of draws that choose among the distinct costs first. Many bits of no effect would
# otherwise crowd out the few that cost a little.
_BY_COST = 0.6
# Of flips of several bits, those of adjacent ones. Users tend to list related variables together.
_ADJACENT_SHARE = 0.3
_PATIENCE = 10  # Evaluations for each variable, without a gain.


def _place(starts: list[int], focus: float, rng: Generator) -> int:
    """Among bits sorted by cost. `starts` says where each cost begins, and then their number."""
    share = rng.random() ** focus
    if rng.random() > _BY_COST:
        return int(starts[-1] * share)
    level = int((len(starts) - 1) * share)
    return starts[level] + int((starts[level + 1] - starts[level]) * rng.random())


class Climb(Way):
    """It goes on from what an `earlier` one has learnt."""

    def __init__(
        self, part: Part, start: Structure, rng: Generator, earlier: "Climb | None" = None
    ) -> None:
        super().__init__(part, start)
        self._read, self._at, self._idle = part.read, start, 0
        self._costs: np.ndarray = earlier._costs if earlier else np.zeros(len(self._x))
        self._focused_share: float = earlier._focused_share if earlier else 0.5
        self._order, self._turn = rng.permutation(len(self._x)).tolist(), 0
        self._flips: list[list[int]] = []
        self._draw([], rng)

    def _draw(self, flips: list[list[int]], rng: Generator) -> None:
        n = len(self._x)
        order = np.lexsort((rng.random(n), self._costs))
        cheapest, costs = order.tolist(), self._costs[order]
        starts = [0, *((costs[1:] != costs[:-1]).nonzero()[0] + 1).tolist(), n]
        self._focus: dict[int, int] = {}
        while len(flips) < _ROUND:
            if (choice := rng.random()) < _IN_TURN:
                self._turn += 1
                flips.append([self._order[self._turn % n]])
                continue
            count = 1 if choice < _IN_TURN + _SINGLE else int(2 / (1 - rng.random()) ** (1 / _TAIL))
            focus = _FOCUS if rng.random() < self._focused_share else 1
            if rng.random() < _ADJACENT_SHARE and count > 1:
                first = cheapest[_place(starts, focus, rng)] - (count - 1) * (rng.random() < 0.5)
                flips.append([bit % n for bit in range(first, first + min(count, n))])
                continue
            self._focus[len(flips)] = focus
            places = {_place(starts, focus, rng) for _ in range(min(count, n))}
            flips.append([cheapest[place] for place in places])
        self._flips, self.wanted = flips, np.tile(self._x, (len(flips), 1))
        for row, bits in zip(self.wanted, flips, strict=True):
            row[bits] = self._low[bits] + self._high[bits] - row[bits]

    def _note(self, bit: int, found: Structure) -> None:
        cost = found.objective - self._at.objective
        if found.violation > self._at.violation:
            cost = self._costs.max() or math.ulp(1.0)
        if abs(cost) < LARGEST and not math.isnan(found.objective):
            self._costs[bit] = abs(cost)

    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        for bits, own in zip(self._flips, found, strict=True):
            if len(bits) == 1:
                self._note(bits[0], own)
        here, ranks = self._at.rank, [own.rank for own in found]
        passable = sorted(
            (k for k, rank in enumerate(ranks) if rank <= here), key=ranks.__getitem__
        )
        self._idle += len(found)
        together: set[int] = set()
        if passable:
            best, *others = passable
            self._at, self._x = found[best], self._read(found[best].x)
            self._idle *= ranks[best] == here
            if ranks[best] < here and len(self._flips[best]) > 1 and best in self._focus:
                aim = 1 - _MARGIN if self._focus[best] > 1 else _MARGIN
                self._focused_share += _RATE * (aim - self._focused_share)
            together = {bit for k in others for bit in self._flips[k]} - {*self._flips[best]}
        if self._idle > _PATIENCE * len(self._x):
            self.wanted = None
        else:
            self._draw([sorted(together)] if together else [], rng)
