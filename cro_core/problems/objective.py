"""A plain function with its constraints. It needs no pymoo, so that workers start quickly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cro_core.chemistry.moves import Point, duplicate
from cro_core.problems.constraints import Constraint
from cro_core.support.errors import InputError


@dataclass(frozen=True)
class Objective:
    """`as_array` gives the function a list of variables of several kinds as one array."""

    function: Callable[..., object]
    constraints: tuple[Constraint, ...]
    sign: int
    as_array: bool

    def argument(self, x: Point) -> Point:
        """In the function's own terms. It may change this copy."""
        if self.as_array and isinstance(x, dict):
            values = duplicate(x).values()
            are_numbers = all(isinstance(value, int | float) for value in values)
            return np.array(list(values)) if are_numbers else np.fromiter(values, object)
        return duplicate(x)

    def __call__(self, x: Point) -> dict[str, np.ndarray]:
        """pymoo's F and G."""
        returned = self.function(self.argument(x))
        try:
            if returned is None or isinstance(returned, str):
                raise TypeError
            single = (
                np.asarray(returned).item()
                if isinstance(returned, list | tuple | np.ndarray)
                else returned
            )
            value = float(single)  # type: ignore[arg-type]  # Trying it is the check.
        except (TypeError, ValueError):
            raise InputError(
                f"The function must return one number; got {returned!r:.200}."
            ) from None
        excesses = [constraint(self.argument(x)) for constraint in self.constraints]
        return {"F": np.array([self.sign * value]), "G": np.array(excesses, np.float64)}
