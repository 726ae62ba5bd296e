"""Where a run's values come from: the problem, its workers, or an earlier attempt's journal."""

import functools
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from cro_core.algorithm.journal import Entry, Journal
from cro_core.algorithm.search import read_individual
from cro_core.chemistry.moves import Point
from cro_core.operators.coding import Coding
from cro_core.problems.attempts import Attempt, Attempter, Values
from cro_core.problems.functions import FunctionProblem
from cro_core.support.errors import InputError
from cro_core.support.pools import Pool


def _one(problem: Problem, x: Point) -> Values:
    batch = np.array([x])
    found = problem.evaluate(batch, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    return {key: values[0] for key, values in found.items()}


def _evaluated(x: Point, values: Values, has_failed: bool) -> Individual:
    return Individual(X=x, F=values["F"], G=values["G"], H=values["H"], has_failed=has_failed)


def attempter(problem: Problem) -> Attempter:
    is_plain = isinstance(problem, FunctionProblem) and problem.callback is None
    return Attempter(problem.objective if is_plain else functools.partial(_one, problem))  # type: ignore[attr-defined]


def is_one_at_a_time(problem: Problem) -> bool:
    """Whether it would make no difference to give it each solution by itself."""
    is_looped = isinstance(
        getattr(problem, "elementwise_runner", None), LoopedElementwiseEvaluation
    )
    is_usual = getattr(type(problem), "evaluate", None) is Problem.evaluate
    return (
        is_usual
        and problem.elementwise
        and is_looped
        and not (problem.callback or problem.requires_kwargs)
    )


class Source:
    """It stands in for the problem before an evaluator, and takes a batch one solution at a time.

    Attributes:
        signs: -1 for each objective that the user maximises, and else 1.
        entries: Every evaluation so far; none without a `coding`.
        failures: The errors that were taken for infeasible solutions.
    """

    def __init__(self, problem: Problem, coding: Coding | None, tolerates: bool) -> None:
        self._problem, self._coding, self._tolerates = problem, coding, tolerates
        self._attempt, self.signs = attempter(problem), np.ones(problem.n_obj)
        if isinstance(problem, FunctionProblem):
            self.signs *= problem.objective.signs
        self.pool: Pool | None = None
        self._journal: Journal | None = None
        self._stored = defaultdict[bytes, deque[Entry]](deque)
        self.entries, self.failures = list[Entry](), list[str]()
        self._unfinished: list[tuple[Point, Values, bool]] = []  # The last says if it failed.
        self._unknown = {
            key: np.full(size, math.inf)
            for key, size in zip(
                "FGH", (problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr), strict=True
            )
        }

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._problem, name)

    @property
    def n_workers(self) -> int:
        return self.pool.size if self.pool else 1

    def stands_for(self, problem: Problem) -> bool:
        """An algorithm may evaluate a wrapper of its own instead."""
        return problem is self._problem

    def in_own_terms(self, x: Point) -> Point:
        problem = self._problem
        return problem.objective.argument(x) if isinstance(problem, FunctionProblem) else x

    def resume(self, journal: Journal) -> list[Individual]:
        """Keep this journal, and return the solutions of its earlier legs."""
        assert self._coding
        self._journal = journal
        for entry in journal.again:
            if self._tolerates or not entry.error:
                self._stored[self._coding.key(self._coding.solution(entry.numbers))].append(entry)
        earlier = [entry for entry in journal.earlier if self._tolerates or not entry.error]
        self.entries += earlier
        self.failures += [entry.error for entry in earlier if entry.error]
        return list(map(self._individual, earlier))

    def unused(self) -> list[Individual]:
        """The stored solutions that the run did not come to again."""
        left = [entry for own in self._stored.values() for entry in own]
        self._stored.clear()
        self.entries += left
        return list(map(self._individual, left))

    def take_unfinished(self) -> list[Individual]:
        """What the batch under way had found when it failed."""
        found, self._unfinished = self._unfinished, []
        return list(itertools.starmap(_evaluated, found))

    def _values(self, entry: Entry) -> Values:
        f = self._unknown["F"] if entry.error else self.signs * entry.f
        return {"F": f, "G": np.array(entry.g), "H": np.array(entry.h)}

    def _individual(self, entry: Entry) -> Individual:
        assert self._coding
        x = self._coding.solution(entry.numbers)
        return _evaluated(x, self._values(entry), bool(entry.error))

    def _entry(self, x: Point, values: Values, seconds: float, said: str | None) -> Entry:
        assert self._coding
        own, g, h = self.in_own_terms(x), values["G"].tolist(), values["H"].tolist()
        is_broken = (g or h) and read_individual(_evaluated(x, values, False), True).violation
        f = [math.nan] * len(self.signs) if said else (values["F"] * self.signs).tolist()
        return Entry(
            own if isinstance(own, dict) else own.tolist(),
            self._coding.numbers(x).tolist(),
            f if len(f) > 1 else f[0],
            g,
            h,
            not (said or is_broken),
            seconds,
            said,
        )

    def _note(self, x: Point, attempt: Attempt) -> Values:
        if isinstance(error := attempt.error, InputError):
            raise error
        values = self._unknown | attempt.values
        said = f"{type(error).__name__}: {error}" if error else None
        if self._coding:
            self.entries.append(entry := self._entry(x, values, attempt.seconds, said))
            if self._journal:
                self._journal.add(entry)
        if said and self._tolerates:
            self.failures.append(said)
        if self._tolerates or not error:
            self._unfinished.append((x, values, bool(error)))
        return values | {"has_failed": np.array(bool(error))} if self._tolerates else values

    def _recalled(self, x: Point) -> Values | None:
        own = self._stored and self._coding and self._stored.get(self._coding.key(x))
        if not own:
            return None
        self.entries.append(entry := own.popleft())
        self.failures += [entry.error] if entry.error else []
        self._unfinished.append((x, values := self._values(entry), bool(entry.error)))
        return values | {"has_failed": np.array(bool(entry.error))}

    def _attempts(self, solutions: Sequence[Point]) -> Iterator[tuple[int, Attempt]]:
        if self.pool is None:
            yield from enumerate(map(self._attempt, solutions))
            return
        for place, answer in self.pool.answers(solutions):
            yield place, answer if isinstance(answer, Attempt) else Attempt({}, 0.0, answer)

    def _each(self, batch: np.ndarray) -> list[Values]:
        """Workers finish a batch even if a part of it fails."""
        self._unfinished, errors = [], []
        solutions = list(batch)
        found = list(map(self._recalled, solutions))
        places = [place for place, values in enumerate(found) if values is None]
        for k, attempt in self._attempts([solutions[place] for place in places]):
            found[places[k]] = self._note(solutions[places[k]], attempt)
            if attempt.error and not self._tolerates:
                errors.append(attempt.error)
                if self.pool is None:
                    break
        if errors:
            raise errors[0]
        self._unfinished = []
        return [values for values in found if values]

    def fill(self, individuals: Sequence[Individual]) -> None:
        """Evaluate them as pymoo's own evaluator would, without its tables of values."""
        rows = self._each(np.array([one.X for one in individuals]))
        for one, values in zip(individuals, rows, strict=True):
            for key, value in values.items():
                one.set(key, value.copy() if isinstance(value, np.ndarray) else value)
            one.evaluated = {*(one.evaluated or ()), *values}

    def evaluate(self, batch: np.ndarray, *_: object, **options: Any) -> Any:
        """As pymoo's `Problem.evaluate`."""
        rows = self._each(batch)
        out = {
            key: np.array([row[key] for row in rows])
            for key in rows[0]
            if all(key in row for row in rows)
        }
        if options.get("return_as_dictionary"):
            return out
        wanted = options.get("return_values_of") or [key for key in "FGH" if out[key].size]
        return out[wanted[0]] if len(wanted) == 1 else tuple(out[key] for key in wanted)
