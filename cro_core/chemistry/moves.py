"""The operators that make new solutions, as plain callables."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterable, Sequence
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


def same(x: object, other: object) -> bool:
    """Whether two solutions, or two values of any kind, are equal."""
    if x is other:
        return True
    if isinstance(x, np.ndarray) or isinstance(other, np.ndarray):
        x, other = np.asarray(x), np.asarray(other)
        if not (x.dtype.hasobject or other.dtype.hasobject):
            return bool(x.shape == other.shape and (x == other).all())
        x, other = x.tolist(), other.tolist()
    if isinstance(x, dict) and isinstance(other, dict):
        return x.keys() == other.keys() and all(same(x[key], other[key]) for key in x)
    if isinstance(x, list | tuple) and isinstance(other, list | tuple):
        return len(x) == len(other) and all(map(same, x, other))
    with contextlib.suppress(ValueError):  # Their parts are compared as arrays.
        if x == other or (x != x and other != other):
            return True
    # A copy of a plain object is not equal to it.
    is_alike = type(x) is type(other) and hasattr(x, "__dict__") and not callable(x)
    return is_alike and same(vars(x), vars(other))


def _copied(value: object) -> object:
    """Containers are copied, and other objects are not: a choice may be a whole model."""
    if type(value) is dict:
        return {key: _copied(item) for key, item in value.items()}
    if type(value) is list:
        return list(map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray | set) else value


def duplicate(x: X) -> X:
    """A copy of a solution that may be changed in place, at any depth."""
    if isinstance(x, dict):
        return {key: _copied(item) for key, item in x.items()}  # type: ignore[return-value]
    return x.copy() if isinstance(x, np.ndarray) and not x.dtype.hasobject else copy.deepcopy(x)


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
        cached: Whether the problem keeps its values, so that a repeat costs nothing. The default
            CRO then makes no effort to avoid one.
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
    cached: bool = False


@dataclass(frozen=True)
class Operators:
    """A complete set of moves for one run.

    Attributes:
        sample_many: Draws solutions together, as a Latin hypercube needs.
        key: Equal for equal solutions. None if repeats are not to be avoided.
        count: How many solutions there are.
        listing: Gives them all; None if that would break a rule that the operators keep.
    """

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
    sample_many: Callable[[int, Generator], list[Point]] | None = None
    key: Callable[[Point], bytes] | None = None
    count: float = math.inf
    listing: Callable[[], Iterable[Point]] | None = None

    def teach(self, x: Point, objective: float, violation: float) -> None:
        """Tell the problem's moves how a solution turned out."""
        if self.learn:
            self.learn(duplicate(x), objective if violation == 0 else math.inf)

    def first_solutions(self, count: int, rng: Generator) -> list[Point]:
        """Every known solution, and random ones to make up `count`, all repaired."""
        lacking = count - len(self.start)
        if self.sample_many and lacking > 0:
            drawn = self.sample_many(lacking, rng)
        else:
            drawn = [self.sampling(rng) for _ in range(lacking)]
        return [self.repair(x, rng) for x in [*map(duplicate, self.start), *drawn]]
