"""Optimisers of other libraries, which call the objective themselves, as searches that are asked.

Each runs in a thread that waits while its solutions are evaluated, and is started again from
another place whenever it ends before the budget does.
"""

import math
import queue
import threading
import weakref
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core import InputError
from cro_core.algorithm import Point, Scorer, Search, Structure
from cro_core.operators import assemble
from cro_core.support import require_integer

Shares: TypeAlias = NDArray[np.float64]  # Of each variable's range, from 0 to 1.
Scoring: TypeAlias = Callable[[Shares], list[float]]  # For rows of them.
_Optimiser: TypeAlias = Callable[[Scoring, int, Generator], None]

_FIRST_WIDTH = 0.2  # CMA-ES's first step, as Hansen (2009) has it: a fifth of the range.
# Dual annealing's steps have an absolute size. This is the width of BBOB's box.
_ANNEALED_RANGE = 10
# Differential evolution only compares values. These lie above any objective, and are finite.
_INFEASIBLE, _MOST_VIOLATION, _UNDEFINED = 1e150, 1e100, 1e300


class _AbandonedError(BaseException):
    """Ends a thread whose search is over. No library catches it by accident."""


class _Conversation:
    def __init__(self, optimiser: _Optimiser, n: int, rng: Generator) -> None:
        self.asked = queue.SimpleQueue[Shares | Exception]()
        self.told = queue.SimpleQueue[list[float] | None]()
        threading.Thread(target=self._run, args=(optimiser, n, rng), daemon=True).start()

    def _score(self, rows: Shares) -> list[float]:
        self.asked.put(np.nan_to_num(rows, nan=0.5).clip(0, 1))
        if (scores := self.told.get()) is None:
            raise _AbandonedError
        return scores

    def _run(self, optimiser: _Optimiser, n: int, rng: Generator) -> None:
        try:
            with np.errstate(all="ignore"):
                while True:
                    optimiser(self._score, n, rng)
        except _AbandonedError:
            return
        except Exception as error:
            self.asked.put(error)

    def __deepcopy__(self, memo: dict[int, object]) -> None:
        return None  # For a history, whose copies are only looked at.

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()


class _Borrowed(Search):
    """Integers are rounded. Constraints and undefined values are scored as in CRO, by default."""

    def __init__(self, known: Sequence[str] = (), **options: Any) -> None:
        super().__init__(options, known)
        self._score, self._latest = Scorer(), list[Structure]()
        self._conversation: _Conversation | None = None

    @abstractmethod
    def _optimiser(self) -> _Optimiser:
        """It must not refer to this object, or the thread would keep that alive."""

    def _value(self, structure: Structure) -> float:
        """What the optimiser is told."""
        return self._score(structure)

    def _prepare(self) -> None:
        self._space, self._operators = assemble(self.problem, problem_moves=False)
        self._space.at_shares(np.zeros(self._space.size))  # It refuses a space that has no ranges.

    def _propose(self) -> list[Point]:
        rng = self.random_state
        if self._conversation is None:
            self._conversation = _Conversation(self._optimiser(), self._space.size, rng.spawn(1)[0])
            weakref.finalize(self, self._conversation.told.put, None)
        else:
            self._conversation.told.put(list(map(self._value, self._latest)))
        if isinstance(rows := self._conversation.asked.get(), Exception):
            raise InputError(f"{type(self).__name__} failed in its library: {rows}") from rows
        self._n_asked = len(rows)
        return [self._operators.repair(self._space.at_shares(row), rng) for row in rows]

    def _accept(self, structures: list[Structure]) -> None:
        self._score.observe(structures)
        pace = min(1.0, len(structures) * self.progress.pace)
        if self._best:
            self._score.adapt([self._best, *structures], self.progress.fraction, pace)
        self._latest = structures
        if self._conversation and len(structures) < self._n_asked:  # The budget cut it short.
            self._conversation.told.put(None)
            self._conversation = None

    def _end_generation(self) -> Sequence[Structure]:
        return self._latest


def _one_cma_run(score: Scoring, n: int, rng: Generator, size: int, width: float) -> int:
    import cma

    options = {"popsize": size, "bounds": [0, 1], "verbose": -9, "verb_log": 0, "seed": np.nan}
    options |= {"randn": lambda *shape: rng.standard_normal(shape), "signals_filename": ""}
    # It cannot search a single variable, so that gets an idle companion.
    strategy = cma.CMAEvolutionStrategy(rng.uniform(0.1, 0.9, max(n, 2)), width, options)
    while True:
        rows = strategy.ask()
        strategy.tell(rows, score(np.array(rows)[:, :n]))
        if strategy.stop():
            return int(strategy.countevals)


def _bipop(score: Scoring, n: int, rng: Generator) -> None:
    """Ever larger populations share the budget with small, local ones (Hansen, 2009)."""
    usual = large = 4 + int(3 * math.log(max(n, 2)))
    _one_cma_run(score, n, rng, usual, _FIRST_WIDTH)
    lead = 0
    while True:
        large *= 2
        lead += _one_cma_run(score, n, rng, large, _FIRST_WIDTH)
        while lead > 0:
            size = int(usual * (large / usual / 2) ** rng.random() ** 2)
            lead -= _one_cma_run(score, n, rng, size, _FIRST_WIDTH * 10 ** (-2 * rng.random()))


class RestartedCMA(_Borrowed):
    """pycma's CMA-ES with BIPOP restarts."""

    def _optimiser(self) -> _Optimiser:
        return _bipop


class DifferentialEvolution(_Borrowed):
    """SciPy's `differential_evolution`. `popsize` is a multiple of the number of variables."""

    def __init__(self, *, popsize: int = 15, **options: Any) -> None:
        super().__init__(["popsize"], **options)
        self.popsize = require_integer("popsize", popsize, at_least=1)

    def _value(self, structure: Structure) -> float:
        """Any feasible solution wins, or else the less violated (Deb, 2000).

        It keeps its population's values, so a penalty that changes would mislead it.
        """
        objective, violation = structure.objective, structure.violation
        if not (abs(objective) < _INFEASIBLE and violation < _MOST_VIOLATION):
            return _UNDEFINED
        return _INFEASIBLE * (1 + violation) if violation else objective

    def _optimiser(self) -> _Optimiser:
        from scipy.optimize import differential_evolution

        popsize = self.popsize

        def run(score: Scoring, n: int, rng: Generator) -> None:
            # Its own tolerance is relative to the objective's size, and would end runs early.
            box, limits = [(0, 1)] * n, {"tol": 0, "maxiter": 10**9}
            differential_evolution(
                lambda x: score(x[None])[0], box, popsize=popsize, seed=rng, **limits
            )

        return run


def _anneal(score: Scoring, n: int, rng: Generator) -> None:
    from scipy.optimize import dual_annealing

    dual_annealing(
        lambda x: score(x[None] / _ANNEALED_RANGE + 0.5)[0],
        [(-_ANNEALED_RANGE / 2, _ANNEALED_RANGE / 2)] * n,
        seed=rng,
    )


class DualAnnealing(_Borrowed):
    """SciPy's `dual_annealing`, with its local search."""

    def _optimiser(self) -> _Optimiser:
        return _anneal
