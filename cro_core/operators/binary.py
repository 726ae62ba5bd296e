"""Variables that are true or false."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from cro_core.operators.numeric import Box
from cro_core.operators.spaces import Space, pick
from cro_core.support.errors import InputError

# One draw from 0 to 1 chooses the step. Flips suit free bits; trades keep the count of set bits,
# which a full budget needs; longer steps trade one for several, and are accepted less often.
_FLIP_BELOW = 0.35
_CLEAR_BELOW = 0.45
_TRADE_BELOW = 0.75
_LONG_TRADE_BELOW = 0.9  # Above it, a bit is set.
_GOING_ON = 0.7  # The chance of a further step after any but a flip or a plain trade.


class Binary(Space[np.ndarray]):
    """`low` and `high` are the bounds, which may fix some bits."""

    kind = "binary"

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        super().__init__(len(low))
        self._set, self._allowed = low > 0, high >= 1
        if (is_empty := self._set & ~self._allowed).any():
            place = is_empty.argmax()
            raise InputError(f"No value lies within the bounds of variable {place}. Check xl, xu.")
        n_free = int((self._allowed & ~self._set).sum())
        self.count, self.has_fixed = 2**n_free, n_free < self.size

    def fix(self, x: np.ndarray, rng: Generator | None = None) -> np.ndarray:
        return np.asarray((x != 0) & self._allowed | self._set)

    def as_box(self) -> Box:
        """The same variables, as whole numbers."""
        return Box(self._set.astype(float), self._allowed.astype(float), np.ones(self.size, bool))

    def at_shares(self, shares: np.ndarray) -> np.ndarray:
        return self.fix(shares > 0.5)

    def sample(self, rng: Generator) -> np.ndarray:
        return self.at_shares(rng.random(self.size))

    def published_mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        child, place = x.copy(), pick(self.size, rng)
        child[place] = not child[place]
        return child

    def mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Flip a bit, or trade set bits for clear ones, which a full budget needs."""
        choice = rng.random()
        if choice < _FLIP_BELOW:
            return self.published_mutate(x, rng)
        ones, zeros = x.nonzero()[0], (x == 0).nonzero()[0]
        if not (len(ones) and len(zeros)):
            return self.published_mutate(x, rng)
        child = x.copy()
        if choice < _LONG_TRADE_BELOW:
            child[ones[pick(len(ones), rng)]] = False
        if choice > _CLEAR_BELOW:
            child[zeros[pick(len(zeros), rng)]] = True
        if not _CLEAR_BELOW < choice < _TRADE_BELOW and rng.random() < _GOING_ON:
            return self.mutate(child, rng)
        return child

    def admit(self, x: object) -> np.ndarray:
        vector = self._as_vector(x)
        if not np.array_equal(self.fix(vector), vector):
            raise InputError(f"A binary solution may hold only 0 and 1, in bounds; got {x!r}.")
        return vector.astype(bool)

    def solutions(self) -> Iterable[np.ndarray]:
        values = (sorted({*pair}) for pair in zip(self._set, self._allowed, strict=True))
        return map(np.array, itertools.product(*values))
