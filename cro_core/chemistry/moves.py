"""The operators that make new solutions, as plain callables."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias

import numpy as np
from numpy.random import Generator
from typing_extensions import TypeVar

NamedValues: TypeAlias = dict[str, Any]  # Mixed variables. A choice's options can be anything.
Point: TypeAlias = np.ndarray | NamedValues  # A solution's variables, as pymoo keeps them.

X = TypeVar("X", default=Any)  # The one form of `Point` that a problem uses.
X_co = TypeVar("X_co", covariant=True, default=Any)

Draw: TypeAlias = Callable[[Generator], X]
Change: TypeAlias = Callable[[X, Generator], X]
Combination: TypeAlias = Callable[[X, X, Generator], X]
Split: TypeAlias = Callable[[X, Generator], Sequence[X]]
Lesson: TypeAlias = Callable[[X, float], None]
Merge: TypeAlias = Callable[[X, X, X, Generator], X]


def same(x: Point, other: Point) -> bool:
    """Whether two solutions, arrays or dictionaries, are equal."""
    return bool(x == other if isinstance(x, dict) else (x == other).all())


@dataclass(frozen=True, kw_only=True)
class Moves(Generic[X]):
    """A problem's own operators, returned by its `cro_moves()` method. All are optional.

    Attributes:
        sampling: `(rng) -> x`, a random solution.
        mutation: `(x, rng) -> x`, a neighbour.
        exchange: `(x, partner, rng) -> x`, a neighbour that takes a small part of `partner`.
        crossover: `(x, other, rng) -> x`, the product of a synthesis.
        decomposition: `(x, rng) -> (x, x)`, two fragments. Returning `x` itself as one of them
            saves the default CRO its evaluation.
        merge: `(origin, x, other, rng) -> x`: `x` with the change from `origin` to `other`
            made to it as well. It joins good steps that were evaluated in one batch.
        repair: `(x, rng) -> x`, applied to every solution before it is evaluated.
        start: Known solutions to begin with.
        learn: `(x, value)`, called with each solution once it is evaluated, in order. The value
            is infinite if it is infeasible. Published variants never call it.
    """

    sampling: Draw[X] | None = None
    mutation: Change[X] | None = None
    exchange: Combination[X] | None = None
    crossover: Combination[X] | None = None
    decomposition: Split[X] | None = None
    merge: Merge[X] | None = None
    repair: Change[X] | None = None
    start: Sequence[X] = ()
    learn: Lesson[X] | None = None


@dataclass(frozen=True)
class Operators:
    """A complete set of moves for one run."""

    sampling: Draw[Point]
    mutation: Change[Point]
    exchange: Combination[Point]
    crossover: Combination[Point]
    decomposition: Split[Point]
    merge: Merge[Point] | None
    repair: Change[Point]
    start: Sequence[Point]
    n_variables: int
    learn: Lesson[Point] | None = None

    def teach(self, x: Point, objective: float, violation: float) -> None:
        """Tell the problem's moves how a solution turned out."""
        if self.learn:
            self.learn(copy.copy(x), objective if violation == 0 else math.inf)

    def first_solutions(self, count: int, rng: Generator) -> list[Point]:
        """Every known solution, and random ones to make up `count`, all repaired."""
        drawn = [self.sampling(rng) for _ in range(count - len(self.start))]
        return [self.repair(x, rng) for x in [copy.copy(x) for x in self.start] + drawn]
