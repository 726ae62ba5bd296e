"""Choosing a run's operators: the caller's, then the problem's, then the ready-made ones."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from cro_core.chemistry.moves import Change, Moves, Operators, Point, duplicate
from cro_core.operators.adapters import adapt, sampling_together
from cro_core.operators.binary import Binary
from cro_core.operators.coding import Coding
from cro_core.operators.detection import detect_space, named_kind
from cro_core.operators.numeric import WIDEST_LISTED
from cro_core.operators.objects import as_cells, holds_objects
from cro_core.operators.spaces import Space, pick
from cro_core.plugins.protocols import HasMoves, HasRepair
from cro_core.support.errors import InputError

ROLES = ("sampling", "mutation", "exchange", "crossover", "decomposition", "repair")

# A fragment lies 2 to 4 steps away: enough to leave a basin, yet most of the solution is kept.
_MOST_FURTHER_KICKS = 3
_PROBES = 8  # Samples that show a sampler's form. So many are seldom all orderings by luck.


def _unchanged(x: Point, rng: Generator) -> Point:
    return x


@dataclass
class _FromMutation:
    """Operators made of a mutation alone, which keep whatever it keeps true."""

    mutation: Change[Point]

    def combine(self, x: Point, other: Point, rng: Generator) -> Point:
        return self.mutation(x, rng)

    def decompose(self, x: Point, rng: Generator) -> tuple[Point, Point]:
        kicked = self.mutation(x, rng)
        for _ in range(1 + pick(_MOST_FURTHER_KICKS, rng)):
            kicked = self.mutation(kicked, rng)
        return x, kicked


@dataclass
class _InBounds:
    """A repair, after which the bits that the bounds fix are put right."""

    repair: Change[Point]
    space: Binary

    def __call__(self, x: Point, rng: Generator) -> Point:
        return self.space.fix(np.asarray(self.repair(self.space.fix(np.asarray(x)), rng)))


def listed(solutions: Any) -> list[object]:
    """One solution, a table of them or a pymoo Population, as a list."""
    if isinstance(solutions, Mapping | Individual) or not hasattr(solutions, "__len__"):
        solutions = [solutions]
    rows = list(solutions)
    return [rows] if rows and np.isscalar(rows[0]) else rows


def _as_list(solutions: Any) -> list[object]:
    return [row.X if isinstance(row, Individual) else row for row in listed(solutions)]


def _one_of(solutions: Sequence[Point], rng: Generator) -> Point:
    return duplicate(solutions[pick(len(solutions), rng)])


def _own_moves(problem: Problem) -> Moves:
    moves = problem.cro_moves() if isinstance(problem, HasMoves) else Moves()
    if not isinstance(moves, Moves):
        raise InputError(f"{type(problem).__name__}.cro_moves() must return cro_core.Moves.")
    return moves


def assemble(
    problem: Problem,
    chosen: Mapping[str, Any] | None = None,
    *,
    problem_moves: bool = True,
    published: bool = False,
) -> tuple[Space, Operators]:
    """The problem's space, and operators for one run on it.

    `chosen` may hold an operator for each role, `start` and `variables`. With `problem_moves`
    off, only the problem's plain `cro_repair` is used. `published` selects the paper's operators.
    """
    chosen = {key: value for key, value in (chosen or {}).items() if value is not None}
    own = _own_moves(problem) if problem_moves else Moves()
    start = _as_list(chosen.get("start", ()))
    if not callable(chosen.get("sampling", print)):
        start += _as_list(chosen.pop("sampling"))
    supplied = {role: chosen.get(role, getattr(own, role)) for role in ROLES}
    supplied["merge"] = None if "mutation" in chosen else own.merge
    if not supplied["repair"] and isinstance(problem, HasRepair):
        supplied["repair"] = problem.cro_repair
    convert = dict if getattr(problem, "vars", None) is not None else as_cells
    given = {role: adapt(role, op, problem, convert) for role, op in supplied.items() if op}

    probe = np.random.default_rng(0)  # Only to see the sampler's form; no solution is kept.
    named = chosen.get("variables") or named_kind(problem)
    samples = [
        given["sampling"](probe) for _ in range(_PROBES) if "sampling" in given and not named
    ]
    objects = [x for x in start if isinstance(x, np.ndarray) and holds_objects(x)]
    space = detect_space(problem, named, samples or objects)
    if objects and "sampling" not in given:
        given["sampling"] = functools.partial(_one_of, objects)

    mutation = given.get("mutation", space.published_mutate if published else space.mutate)
    derived = _FromMutation(mutation)
    ready: dict[str, Any] = {
        "sampling": space.sample,
        "mutation": mutation,
        "exchange": space.exchange,
        "crossover": space.published_crossover if published else space.crossover,
        "decomposition": functools.partial(
            space.published_decomposition, sample=given.get("sampling")
        )
        if published
        else derived.decompose,
        "merge": None if "mutation" in given else space.merge,
        "repair": _unchanged,
    }
    if "mutation" in given and not published:
        # A custom mutation may keep a rule, such as a fixed count, that mixing would break.
        ready["exchange"] = given.get("crossover", derived.combine)
        ready["crossover"] = given.get("exchange", derived.combine)
    known = [space.admit(x) for x in [*start, *own.start]]
    ready |= given
    if isinstance(space, Binary) and space.has_fixed:
        ready["repair"] = _InBounds(ready["repair"], space)
    is_listed = space.count < WIDEST_LISTED and not given.keys() & {"sampling", "mutation"}
    return space, Operators(
        **ready,
        start=known,
        n_variables=space.size,
        learn=None if published else own.learn,
        sample_many=sampling_together(supplied["sampling"], problem),
        key=None if own.cached else Coding(space).key,
        count=space.count,
        listing=space.solutions if is_listed else None,
    )
