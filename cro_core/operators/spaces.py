"""What all kinds of variable have in common, and the simplest kind."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.support.errors import InputError

Note = TypeVar("Note")


def pick(count: int, rng: Generator) -> int:
    """An index below `count`; several times quicker than `rng.integers`."""
    return int(rng.random() * count)


def pick_two(count: int, rng: Generator) -> tuple[int, int]:
    """Two different indices, the lower first. `count` is at least 2."""
    first = pick(count, rng)
    second = (first + 1 + pick(count - 1, rng)) % count
    return min(first, second), max(first, second)


class Notes(Generic[Note]):
    """Notes on recent solutions.

    A mutation that meets one of its own proposals again knows that the search accepted it. So it
    can learn, and still be a plain `(x, rng)` callable that any search may use.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._notes: dict[bytes, Note] = {}

    def put(self, x: NDArray[Any], note: Note) -> None:
        self._notes[x.tobytes()] = note
        if len(self._notes) > self._size:
            del self._notes[next(iter(self._notes))]

    def take(self, x: NDArray[Any]) -> Note | None:
        return self._notes.pop(x.tobytes(), None)


class Space(ABC):
    """The solutions of one kind of variable, with operators that stay among them."""

    kind: str

    def __init__(self, size: int) -> None:
        self.size = size

    @abstractmethod
    def sample(self, rng: Generator) -> Any: ...

    @abstractmethod
    def mutate(self, x: Any, rng: Generator) -> Any: ...

    @abstractmethod
    def admit(self, x: Any) -> Any:
        """A user's solution in this space's own form; an InputError if it lies outside."""

    @abstractmethod
    def solutions(self) -> Iterable[Any]:
        """Every solution; an InputError if they cannot be listed."""

    def _as_vector(self, x: Any) -> NDArray[np.float64]:
        try:
            vector = np.array(x, np.float64)
        except (TypeError, ValueError):
            vector = np.empty(0)
        if vector.shape != (self.size,):
            raise InputError(f"A solution must hold {self.size} numbers; got {x!r}.")
        return vector

    def blend(self, x: Any, other: Any, kept: NDArray[np.bool_]) -> Any:
        """`x` where `kept` is true, and `other` elsewhere."""
        return np.where(kept, x, other)

    def exchange(self, x: Any, partner: Any, rng: Generator) -> Any:
        """Take one differing variable from the partner."""
        differing = np.flatnonzero(x != partner)
        if len(differing) < 2:
            return self.mutate(x, rng)
        place, child = differing[pick(len(differing), rng)], x.copy()
        child[place] = partner[place]
        return child

    def crossover(self, x: Any, other: Any, rng: Generator) -> Any:
        return self.blend(x, other, rng.random(self.size) > 0.5 * rng.random())

    def merge(self, origin: Any, x: Any, other: Any, rng: Generator) -> Any:
        """`x`, with the changes that led from `origin` to `other` as well."""
        return self.blend(other, x, other != origin)

    def _cut(self, rng: Generator) -> NDArray[np.bool_]:
        return np.arange(self.size) < 1 + pick(self.size - 1, rng)

    def published_mutate(self, x: Any, rng: Generator) -> Any:
        return self.mutate(x, rng)

    def published_crossover(self, x: Any, other: Any, rng: Generator) -> Any:
        """The head of `x` and the tail of `other`."""
        return self.blend(x, other, self._cut(rng))

    def published_decomposition(self, x: Any, rng: Generator) -> tuple[Any, Any]:
        """The head of `x` with a random tail, and its tail with a random head."""
        head = self._cut(rng)
        return self.blend(x, self.sample(rng), head), self.blend(x, self.sample(rng), ~head)


class Binary(Space):
    kind = "binary"

    def sample(self, rng: Generator) -> Any:
        return rng.random(self.size) > 0.5

    def published_mutate(self, x: Any, rng: Generator) -> Any:
        child, place = x.copy(), pick(self.size, rng)
        child[place] = not child[place]
        return child

    def mutate(self, x: Any, rng: Generator) -> Any:
        """Flip a bit, or trade set bits for clear ones, which a full budget needs."""
        choice = rng.random()
        if choice < 0.35:
            return self.published_mutate(x, rng)
        ones, zeros = x.nonzero()[0], (x == 0).nonzero()[0]
        if not (len(ones) and len(zeros)):
            return self.published_mutate(x, rng)
        child = x.copy()
        if choice < 0.9:
            child[ones[pick(len(ones), rng)]] = False
        if choice > 0.45:
            child[zeros[pick(len(zeros), rng)]] = True
        if not 0.45 < choice < 0.75 and rng.random() < 0.7:
            return self.mutate(child, rng)
        return child

    def admit(self, x: Any) -> Any:
        vector = self._as_vector(x)
        if not np.isin(vector, (0, 1)).all():
            raise InputError(f"A binary solution may hold only 0 and 1; got {x!r}.")
        return vector.astype(bool)

    def solutions(self) -> Iterable[Any]:
        return map(np.array, itertools.product((False, True), repeat=self.size))
