"""pymoo's operator objects, and users' callables, in the one form that searches call."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from cro_core.chemistry.moves import Point, duplicate, same
from cro_core.operators.spaces import pick
from cro_core.support.errors import InputError

Move: TypeAlias = Callable[..., Any]  # Its role decides its form; see `Moves`.

_MOST_TRIES = 20  # For a change. A mutation that cannot change this solution must not hang a run.

_PYMOO_TYPES = {
    "sampling": Sampling,
    "mutation": Mutation,
    "crossover": Crossover,
    "exchange": Crossover,
    "repair": Repair,
}


def _population(*solutions: Point) -> Population:
    return Population([Individual(X=duplicate(x)) for x in solutions])


def _like(parent: Point, child: np.ndarray) -> Point:
    """pymoo's operators for real numbers would leave fractions in integer variables."""
    if isinstance(parent, np.ndarray) and parent.dtype.kind in "iu" and child.dtype.kind == "f":
        child = np.rint(child).astype(parent.dtype)
    return child


@dataclass
class _FromPymoo:
    operator: Operator
    problem: Problem

    def sample(self, rng: Generator) -> Point:
        return self.sample_many(1, rng)[0]

    def sample_many(self, count: int, rng: Generator) -> list[Point]:
        return [own.X for own in self.operator(self.problem, count, random_state=rng)]

    def change(self, x: Point, rng: Generator) -> Point:
        return _like(x, self.operator(self.problem, _population(x), random_state=rng)[0].X)

    def mutate(self, x: Point, rng: Generator) -> Point:
        # pymoo's mutations often change nothing, which would waste an evaluation.
        for _ in range(_MOST_TRIES):
            child = self.change(x, rng)
            if not same(child, x):
                break
        return child

    def cross(self, x: Point, other: Point, rng: Generator) -> Point:
        parents = _population(*(x, other)[: getattr(self.operator, "n_parents", 2)])
        children = self.operator(self.problem, [parents], random_state=rng)
        return _like(x, children[pick(len(children), rng)].X)


@dataclass
class _OnCopies:
    """Lets a callable change its arguments in place, and return a list for an array."""

    role: str
    function: Move
    convert: Callable[..., Point]

    def __call__(self, *arguments: Any) -> Point | tuple[Point, ...]:
        copies = [duplicate(x) for x in arguments[:-1]]
        result = self.function(*copies, arguments[-1])
        if result is None:
            raise InputError(f"The {self.role} operator returned None. Return the new solution.")
        if self.role != "decomposition":
            return self.convert(result)
        if len(result) != 2:
            raise InputError("The decomposition operator must return two solutions.")
        x = arguments[0]
        unchanged = same(copies[0], x)
        return tuple(x if f is copies[0] and unchanged else self.convert(f) for f in result)


def check_operator(role: str, operator: Move) -> None:
    """Refuse what cannot serve in `role`."""
    if isinstance(operator, Operator):
        fits = isinstance(operator, _PYMOO_TYPES.get(role, ()))
        if fits and getattr(operator, "n_parents", 2) > 2:
            raise InputError(f"{role} takes one or two parents, and {operator.name} needs more.")
    else:
        fits = callable(operator) and not isinstance(operator, type)
    if not fits:
        wanted = _PYMOO_TYPES.get(role)
        also = f" or an instance of pymoo's {wanted.__name__}" if wanted else ""
        raise InputError(f"{role} must be a function{also}; got {operator!r}.")


def sampling_together(
    operator: Move | None, problem: Problem
) -> Callable[[int, Generator], list[Point]] | None:
    return _FromPymoo(operator, problem).sample_many if isinstance(operator, Sampling) else None


def adapt(role: str, operator: Move, problem: Problem, convert: Callable[..., Point]) -> Move:
    check_operator(role, operator)
    if not isinstance(operator, Operator):
        return _OnCopies(role, operator, convert)
    wrapper = _FromPymoo(operator, problem)
    by_role: dict[str, Move] = {
        "sampling": wrapper.sample,
        "mutation": wrapper.mutate,
        "repair": wrapper.change,
    }
    return by_role.get(role, wrapper.cross)
