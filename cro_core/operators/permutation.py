"""Orderings of 0 to n - 1: assignments, tours and schedules."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.operators.spaces import Notes, Space, pick, pick_two
from cro_core.support.errors import InputError


def swap(x: Any, rng: Generator) -> Any:
    """Exchange two items."""
    child = x.copy()
    if len(x) > 1:
        i, j = pick_two(len(x), rng)
        child[i], child[j] = x[j], x[i]
    return child


def _reverse(x: Any, rng: Generator) -> Any:
    child, (i, j) = x.copy(), pick_two(len(x), rng)
    child[i : j + 1] = x[i : j + 1][::-1]
    return child


def _shift(x: Any, rng: Generator) -> Any:
    child, (i, j) = x.copy(), pick_two(len(x), rng)
    if rng.random() < 0.5:
        child[i:j], child[j] = x[i + 1 : j + 1], x[i]
    else:
        child[i + 1 : j + 1], child[i] = x[i:j], x[j]
    return child


def take_position(x: Any, partner: Any, rng: Generator) -> Any:
    """Swap one item into the place that it has in `partner`."""
    differing = np.flatnonzero(x != partner)
    if len(differing) < 3:
        return swap(x, rng)
    child, i = x.copy(), differing[pick(len(differing), rng)]
    child[i], child[x == partner[i]] = partner[i], x[i]
    return child


def take_adjacency(x: Any, partner: Any, rng: Generator) -> Any:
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


class Permutation(Space):
    """Swaps suit assignments, reversals tours and shifts schedules: it learns which one works."""

    kind = "permutation"
    _MOVES = (swap, _reverse, _shift)

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._made_by: Notes[int] = Notes(256)
        self._tried = [10.0] * len(self._MOVES)
        self._taken = [1.0] * len(self._MOVES)
        self._weights = [1.0] * len(self._MOVES)

    def sample(self, rng: Generator) -> Any:
        return rng.permutation(self.size)

    def _choose(self, rng: Generator) -> int:
        left = rng.random() * sum(self._weights)
        return 0 if left < self._weights[0] else 1 if left < sum(self._weights[:2]) else 2

    def _reward(self, move: int) -> None:
        self._taken[move] += 1
        self._taken = [0.99 * count + 0.001 for count in self._taken]
        self._tried = [0.99 * count + 0.01 for count in self._tried]
        rates = [taken / tried for taken, tried in zip(self._taken, self._tried, strict=True)]
        self._weights = [max(0.04, (rate / max(rates)) ** 3) for rate in rates]

    def mutate(self, x: Any, rng: Generator) -> Any:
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

    def published_mutate(self, x: Any, rng: Generator) -> Any:
        return swap(x, rng)

    def exchange(self, x: Any, partner: Any, rng: Generator) -> Any:
        return (take_adjacency if self._choose(rng) == 1 else take_position)(x, partner, rng)

    def crossover(self, x: Any, other: Any, rng: Generator) -> Any:
        return self.exchange(self.exchange(x, other, rng), other, rng)

    def merge(self, origin: Any, x: Any, other: Any, rng: Generator) -> Any:
        """Make both changes if they touch different places."""
        changed = other != origin
        return np.where(changed, other, x) if (x == origin)[changed].all() else x

    def blend(self, x: Any, other: Any, kept: NDArray[np.bool_]) -> Any:
        """`x` where `kept` is true, and the remaining items in the order of `other`."""
        child = x.copy()
        child[~kept] = other[~np.isin(other, x[kept])]
        return child

    def admit(self, x: Any) -> Any:
        vector = self._as_vector(x)
        if not np.array_equal(np.sort(vector), np.arange(self.size)):
            raise InputError(f"A permutation holds each of 0 to {self.size - 1} once; got {x!r}.")
        return vector.astype(np.int64)

    def solutions(self) -> Iterable[Any]:
        return map(np.array, itertools.permutations(range(self.size)))
