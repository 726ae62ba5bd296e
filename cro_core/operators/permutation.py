"""Orderings of 0 to n - 1: assignments, tours and schedules."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.operators.spaces import Notes, Space, pick, pick_two
from cro_core.support.errors import InputError

_NOTES = 256  # Recent proposals whose move is remembered: several batches of every molecule.
_FIRST_TRIALS = 10.0  # Each move starts as if one in this many had been accepted.
_MEMORY = 0.99  # What a count keeps at each accepted step. More is steadier, and slower to react.
_TAKEN_PRIOR, _TRIED_PRIOR = 0.001, 0.01  # They draw an unused move's rate back to its first.
_SHARPNESS = 3  # A higher power commits sooner to the move that is accepted most.
_LEAST_WEIGHT = 0.04  # A poor move keeps some trials, since it may pay later in the run.


def swap(x: np.ndarray, rng: Generator) -> np.ndarray:
    """Exchange two items."""
    child = x.copy()
    if len(x) > 1:
        i, j = pick_two(len(x), rng)
        child[i], child[j] = x[j], x[i]
    return child


def _reverse(x: np.ndarray, rng: Generator) -> np.ndarray:
    child, (i, j) = x.copy(), pick_two(len(x), rng)
    child[i : j + 1] = x[i : j + 1][::-1]
    return child


def _shift(x: np.ndarray, rng: Generator) -> np.ndarray:
    child, (i, j) = x.copy(), pick_two(len(x), rng)
    if rng.random() < 0.5:
        child[i:j], child[j] = x[i + 1 : j + 1], x[i]
    else:
        child[i + 1 : j + 1], child[i] = x[i:j], x[j]
    return child


def take_position(x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
    """Swap one item into the place that it has in `partner`."""
    differing = np.flatnonzero(x != partner)
    if len(differing) < 3:
        return swap(x, rng)
    child, i = x.copy(), differing[pick(len(differing), rng)]
    child[i], child[x == partner[i]] = partner[i], x[i]
    return child


def take_adjacency(x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
    """Reverse a stretch, so that two items that are neighbours in `partner` become so in `x`."""
    places = np.argsort(x)[partner]
    apart = np.flatnonzero(np.abs(np.diff(places)) > 1)
    if not len(apart):
        return swap(x, rng)
    k = apart[pick(len(apart), rng)]
    i, j = sorted(places[k : k + 2] + pick(2, rng))
    child = x.copy()
    child[i:j] = x[i:j][::-1]
    return child


class Permutation(Space[np.ndarray]):
    """Swaps suit assignments, reversals tours and shifts schedules: it learns which one works."""

    kind = "permutation"
    _MOVES = (swap, _reverse, _shift)

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.count = math.factorial(size)
        self._made_by: Notes[int] = Notes(_NOTES)
        self._tried = [_FIRST_TRIALS] * len(self._MOVES)
        self._taken = [1.0] * len(self._MOVES)
        self._weights = [1.0] * len(self._MOVES)

    def sample(self, rng: Generator) -> np.ndarray:
        return rng.permutation(self.size)

    def _choose(self, rng: Generator) -> int:
        left = rng.random() * sum(self._weights)
        return 0 if left < self._weights[0] else 1 if left < sum(self._weights[:2]) else 2

    def _reward(self, move: int) -> None:
        self._taken[move] += 1
        self._taken = [_MEMORY * count + _TAKEN_PRIOR for count in self._taken]
        self._tried = [_MEMORY * count + _TRIED_PRIOR for count in self._tried]
        rates = [taken / tried for taken, tried in zip(self._taken, self._tried, strict=True)]
        self._weights = [max(_LEAST_WEIGHT, (rate / max(rates)) ** _SHARPNESS) for rate in rates]

    def mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        if self.size < 2:
            return x.copy()
        if (accepted := self._made_by.take(x)) is not None:
            self._reward(accepted)
        move = self._choose(rng)
        child = self._MOVES[move](x, rng)
        # All three moves can exchange two adjacent items, so such a step tells nothing.
        if move == 0 or np.count_nonzero(child != x) > 2:
            self._made_by.put(child, move)
        self._tried[move] += 1
        return child

    def published_mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        return swap(x, rng)

    def exchange(self, x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
        return (take_adjacency if self._choose(rng) == 1 else take_position)(x, partner, rng)

    def crossover(self, x: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
        return self.exchange(self.exchange(x, other, rng), other, rng)

    def merge(
        self, origin: np.ndarray, x: np.ndarray, other: np.ndarray, rng: Generator
    ) -> np.ndarray:
        """Make both changes if they touch different places."""
        changed = other != origin
        return np.where(changed, other, x) if (x == origin)[changed].all() else x

    def blend(self, x: np.ndarray, other: np.ndarray, kept: NDArray[np.bool_]) -> np.ndarray:
        """`x` where `kept` is true, and the remaining items in the order of `other`."""
        child = x.copy()
        child[~kept] = other[~np.isin(other, x[kept])]
        return child

    def admit(self, x: object) -> np.ndarray:
        vector = self._as_vector(x)
        if not np.array_equal(np.sort(vector), np.arange(self.size)):
            raise InputError(f"A permutation holds each of 0 to {self.size - 1} once; got {x!r}.")
        return vector.astype(np.int64)

    def solutions(self) -> Iterable[np.ndarray]:
        return map(np.array, itertools.permutations(range(self.size)))
