"""What all kinds of variable have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.chemistry.moves import Draw, X
from cro_core.support.errors import InputError

Note = TypeVar("Note")

# A crossover takes up to this share from the second parent, so the first, the better, prevails.
_MOST_BORROWED = 0.5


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

    def put(self, x: np.ndarray, note: Note) -> None:
        self._notes[x.tobytes()] = note
        if len(self._notes) > self._size:
            del self._notes[next(iter(self._notes))]

    def take(self, x: np.ndarray) -> Note | None:
        return self._notes.pop(x.tobytes(), None)


class Space(ABC, Generic[X]):
    """The solutions of one kind of variable, with operators that stay among them.

    Attributes:
        kind: "binary", "integer", "real", "permutation", "mixed" or "object".
        size: The number of variables.
        count: The number of solutions, which may be infinite.
    """

    kind: str
    count: float = math.inf

    def __init__(self, size: int) -> None:
        self.size = size

    @abstractmethod
    def sample(self, rng: Generator) -> X:
        """A random solution."""

    @abstractmethod
    def mutate(self, x: X, rng: Generator) -> X:
        """A neighbour of `x`."""

    @abstractmethod
    def admit(self, x: object) -> X:
        """A user's solution in this space's own form; an InputError if it lies outside."""

    @abstractmethod
    def solutions(self) -> Iterable[X]:
        """Every solution; an InputError if they cannot be listed."""

    def encode(self, x: X) -> np.ndarray:
        """A solution as a vector of numbers."""
        return np.asarray(x)

    def decode(self, vector: np.ndarray) -> X:
        """The solution that `encode` gives this vector for."""
        return vector  # type: ignore[return-value]  # A space of anything else overrides this.

    def at_shares(self, shares: np.ndarray) -> X:
        """The solution whose variables lie at these shares, from 0 to 1, of their ranges."""
        raise InputError(f"This algorithm cannot search {self.kind} variables. Use another.")

    def _as_vector(self, x: object) -> NDArray[np.float64]:
        try:
            vector = np.array(x, np.float64)
        except (TypeError, ValueError):
            vector = np.empty(0)
        if vector.shape != (self.size,):
            raise InputError(f"A solution must hold {self.size} numbers; got {x!r}.")
        return vector

    def blend(self, x: X, other: X, kept: NDArray[np.bool_]) -> X:
        """`x` where `kept` is true, and `other` elsewhere."""
        return self.decode(np.where(kept, self.encode(x), self.encode(other)))

    def exchange(self, x: X, partner: X, rng: Generator) -> X:
        """Take one differing variable from the partner."""
        child, offered = self.encode(x).copy(), self.encode(partner)
        differing = np.flatnonzero(child != offered)
        if len(differing) < 2:
            return self.mutate(x, rng)
        place = differing[pick(len(differing), rng)]
        child[place] = offered[place]
        return self.decode(child)

    def crossover(self, x: X, other: X, rng: Generator) -> X:
        """`x`, with a random share of the variables of `other`."""
        return self.blend(x, other, rng.random(self.size) > _MOST_BORROWED * rng.random())

    def merge(self, origin: X, x: X, other: X, rng: Generator) -> X:
        """`x`, with the changes that led from `origin` to `other` as well."""
        return self.blend(other, x, self.encode(other) != self.encode(origin))

    def _cut(self, rng: Generator) -> NDArray[np.bool_]:
        return np.arange(self.size) < 1 + pick(self.size - 1, rng)

    def published_mutate(self, x: X, rng: Generator) -> X:
        """The paper's bit flip, or the nearest thing to it."""
        return self.mutate(x, rng)

    def published_crossover(self, x: X, other: X, rng: Generator) -> X:
        """The head of `x` and the tail of `other`."""
        return self.blend(x, other, self._cut(rng))

    def published_decomposition(
        self, x: X, rng: Generator, sample: Draw[X] | None = None
    ) -> tuple[X, X]:
        """The head of `x` with a random tail, and its tail with a random head."""
        head, sample = self._cut(rng), sample or self.sample
        return self.blend(x, sample(rng), head), self.blend(x, sample(rng), ~head)
