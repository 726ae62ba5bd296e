"""Searches that learn nothing: random sampling, and trying everything."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from cro_core import CROWarning, HasSolutions, InputError
from cro_core.algorithm import Point, Search, Structure
from cro_core.operators import assemble, detect_space

_BATCH = 100  # Nothing is learnt between batches, so their size only shares pymoo's cost per call.


class _Blind(Search):
    finds_fronts = True

    def __init__(self, *, variables: str | None = None, **options: Any) -> None:
        super().__init__(options, ["variables"])
        self.variables = variables
        self._latest: list[Structure] = []

    def _accept(self, structures: list[Structure]) -> None:
        self._latest = structures

    def _end_generation(self) -> Sequence[Structure]:
        return self._latest


class RandomSearch(_Blind):
    """Independent random solutions, drawn and repaired like the first ones of `CRO.paper()`."""

    def _prepare(self) -> None:
        _, self._operators = assemble(
            self.problem, {"variables": self.variables}, problem_moves=False
        )

    def _propose(self) -> list[Point]:
        return self._operators.first_solutions(_BATCH, self.random_state)


class Exhaustive(_Blind):
    """Every solution in turn. It stops early, with `proven` set, once there are no more.

    A problem can list only its feasible solutions, with a `cro_solutions()` method.

    Attributes:
        proven: Whether every solution has been tried.
    """

    proven = False
    _unseen: Iterator[Point] | None = None

    def _prepare(self) -> None:
        self._ahead: list[Point] = []
        self._unseen = None
        self._ahead += self._take(1)
        if not self._ahead:
            raise InputError("The problem lists no solutions. Check its cro_solutions().")

    def _take(self, count: int) -> list[Point]:
        if self._unseen is None:
            if isinstance(self.problem, HasSolutions):
                every = self.problem.cro_solutions()
            else:
                every = detect_space(self.problem, self.variables).solutions()
            taken = self.progress.evaluations + len(self._ahead)
            self._unseen = itertools.islice(every, taken, None)
        return list(itertools.islice(self._unseen, count))

    def _propose(self) -> list[Point]:
        self._ahead += self._take(_BATCH + 1 - len(self._ahead))
        return self._ahead[:_BATCH]

    def _accept(self, structures: list[Structure]) -> None:
        super()._accept(structures)
        del self._ahead[: len(structures)]
        if not self._ahead:
            self.proven = True
            self.termination.terminate()

    def _finalize(self) -> None:
        if not self.proven:
            warnings.warn(
                f"The exhaustive search stopped after {self.progress.evaluations:,} solutions "
                "with more to try, so its answer is not proven. Raise the budget, or use cro.",
                CROWarning,
                stacklevel=1,
            )

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_unseen": None}  # A generator cannot be pickled.
