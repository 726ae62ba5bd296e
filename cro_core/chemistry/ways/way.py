"""What all ways of stepping have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.chemistry.moves import Point
from cro_core.chemistry.reactions import Structure

Coordinates = NDArray[np.float64]

ROUNDING = 1e-15  # Two values that differ by less than this share of their size are equal.


class Part(NamedTuple):
    """Some variables of a solution, as coordinates. A log scale's are logarithms."""

    read: Callable[[Point], Coordinates]
    write: Callable[[Point, Coordinates], list[Point]]  # A copy for each row, within the bounds.
    reach: Callable[[Coordinates], Coordinates]  # The ranges; if one is vast, a length for there.
    low: Coordinates
    high: Coordinates
    span: Coordinates
    is_whole: NDArray[np.bool_]
    is_unordered: NDArray[np.bool_]  # The coordinate is a choice's place among its options.
    is_all: bool


class Way(ABC):
    """A search in rounds: the rows of `wanted` are evaluated, and given to `learn`.

    Attributes:
        wanted: None once it has ended.
        promise: About how much more it may gain, in the objective's units.
    """

    def __init__(self, part: Part, start: Structure) -> None:
        self.wanted: Coordinates | None = None
        self.promise = np.inf
        self._low, self._high = part.low, part.high
        self._x = part.read(start.x)
        self._reach = part.reach(self._x)

    @abstractmethod
    def learn(self, found: Sequence[Structure], rng: Generator) -> None:
        """Take what the wanted rows turned out to be, and set the next ones."""
