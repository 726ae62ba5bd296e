"""The operators that make new solutions, as plain callables."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.random import Generator

Sampling: TypeAlias = Callable[[Generator], Any]
Change: TypeAlias = Callable[[Any, Generator], Any]
Combination: TypeAlias = Callable[[Any, Any, Generator], Any]
Merge: TypeAlias = Callable[[Any, Any, Any, Generator], Any]


def same(x: Any, other: Any) -> bool:
    """Whether two solutions, arrays or dictionaries, are equal."""
    return bool(x == other if isinstance(x, dict) else (x == other).all())


@dataclass(frozen=True, kw_only=True)
class Moves:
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
    """

    sampling: Sampling | None = None
    mutation: Change | None = None
    exchange: Combination | None = None
    crossover: Combination | None = None
    decomposition: Change | None = None
    merge: Merge | None = None
    repair: Change | None = None
    start: Sequence[Any] = ()


@dataclass(frozen=True)
class Operators:
    """A complete set of moves for one run."""

    sampling: Sampling
    mutation: Change
    exchange: Combination
    crossover: Combination
    decomposition: Change
    merge: Merge | None
    repair: Change
    start: Sequence[Any]
    n_variables: int

    def first_solutions(self, count: int, rng: Generator) -> list[Any]:
        """Every known solution, and random ones to make up `count`, all repaired."""
        drawn = [self.sampling(rng) for _ in range(count - len(self.start))]
        return [self.repair(x, rng) for x in [*map(copy.copy, self.start), *drawn]]
