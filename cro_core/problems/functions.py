"""A plain function as a pymoo problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem

from cro_core.chemistry.moves import Point
from cro_core.problems.constraints import Constraints, read_constraints
from cro_core.problems.objective import Objective
from cro_core.problems.variables import Integer, Real, read_variable
from cro_core.support.errors import InputError
from cro_core.support.validation import require_flag, require_integer

Bounds: TypeAlias = Iterable[object] | object  # Pairs or variables, or SciPy's `Bounds`.
NamedSpace: TypeAlias = Mapping[str, object]


def _listed_variables(bounds: Any) -> list[variable.Variable]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = list(zip(*np.broadcast_arrays(*np.atleast_1d(bounds.lb, bounds.ub)), strict=True))
    rows = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    if not rows or np.isscalar(rows[0]):
        raise InputError(
            "bounds needs a (low, high) pair for each variable, as in [(-5, 5)] * 3; "
            f"got {bounds!r:.200}."
        )
    pairs = (tuple(row) if isinstance(row, list | np.ndarray) else row for row in rows)
    return [read_variable(pair, f"bounds[{place}]") for place, pair in enumerate(pairs)]


def _as_vector(variables: list[variable.Variable]) -> dict[str, object] | None:
    """pymoo's description of them, if they are all alike and so make a plain array."""
    for kind, vtype in ((Real, float), (Integer, int)):
        if all(isinstance(own, kind) and not own.log for own in variables):
            low, high = np.array([own.bounds for own in variables], np.float64).T  # type: ignore[attr-defined]
            return {"n_var": len(variables), "xl": low, "xu": high, "vtype": vtype}
    return None


def _signs(maximize: bool | Sequence[bool], n_obj: int | None) -> tuple[int, ...]:
    count = None if n_obj is None else require_integer("n_obj", n_obj, at_least=1)
    flags = (
        maximize if isinstance(maximize, list | tuple | np.ndarray) else [maximize] * (count or 1)
    )
    if not len(flags) or count not in (None, len(flags)):
        raise InputError(f"maximize needs an entry for each objective; got {maximize!r}.")
    return tuple(-1 if require_flag("maximize", flag) else 1 for flag in flags)


class FunctionProblem(ElementwiseProblem):
    """A plain function as a pymoo problem. `solve` and `compare` make one by themselves.

    Args:
        function: Takes an array, or a dictionary with `space`, and returns a number.
        bounds: For each variable a (low, high) pair, a `Real`, an `Integer` or a `Choice`.
        space: Or the variables by name.
        constraints: Functions of the same argument, which return numbers that are at most 0
            where they hold; or SciPy's constraints.
        maximize: pymoo minimises, so its `F` is then the value's negative. With several objectives
            it may be a list, with an entry for each.
        n_obj: How many objectives the function returns, if several.

    Attributes:
        objective: The function with its constraints, as a worker is sent them.
        maximize: As given.
    """

    def __init__(
        self,
        function: Callable[..., object],
        bounds: Bounds | None = None,
        space: NamedSpace | None = None,
        constraints: Constraints = (),
        maximize: bool | Sequence[bool] = False,
        n_obj: int | None = None,
    ) -> None:
        if isinstance(bounds, Mapping) and space is None:
            bounds, space = None, bounds
        if (bounds is None) == (space is None):
            raise InputError(
                "A function needs either bounds=[(low, high), ...], and then takes an array, or "
                'space={"name": Real(low, high), ...}, and then takes a dictionary.'
            )
        vector = None
        if bounds is not None:
            vector = _as_vector(listed := _listed_variables(bounds))
            variables = {f"x{place}": own for place, own in enumerate(listed)}
        elif isinstance(space, Mapping) and space:
            variables = {
                name: read_variable(own, f"space['{name}']") for name, own in space.items()
            }
        else:
            raise InputError(f"space must be a dictionary of variables; got {space!r:.200}.")
        signs, rules = _signs(maximize, n_obj), read_constraints(constraints)
        self.maximize = maximize
        self.objective = Objective(function, rules, signs, bounds is not None)
        if vector and vector["vtype"] is int:
            self.cro_variables = "integer"  # They might look like bits, or like an ordering.
        super().__init__(n_obj=len(signs), n_ieq_constr=len(rules), **vector or {"vars": variables})

    def _evaluate(self, x: Point, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
        out.update({key: value for key, value in self.objective(x).items() if len(value)})

    def name(self) -> str:
        """The function's."""
        function = getattr(self.objective.function, "func", self.objective.function)
        return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
