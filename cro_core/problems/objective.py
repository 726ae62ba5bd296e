"""A plain function with its constraints. It needs no pymoo, so that workers start quickly."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cro_core.chemistry.moves import Point, duplicate
from cro_core.problems.constraints import Constraint
from cro_core.support.errors import InputError


@dataclass(frozen=True)
class Objective:
    """`as_array` gives the function a list of variables of several kinds as one array."""

    function: Callable[..., object]
    constraints: tuple[Constraint, ...]
    signs: tuple[int, ...]  # By objective: -1 if it is maximised.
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
        values = self._values(self.function(self.argument(x)))
        excesses = [constraint(self.argument(x)) for constraint in self.constraints]
        signed = [sign * value for sign, value in zip(self.signs, values, strict=True)]
        return {"F": np.array(signed), "G": np.array(excesses, np.float64)}

    def _values(self, returned: Any) -> list[float]:
        if isinstance(returned, float) and len(self.signs) == 1:
            return [float(returned)]  # The usual case, and by far the quickest.
        try:
            is_listed = isinstance(returned, list | tuple | np.ndarray)
            parts = np.asarray(returned, object).ravel().tolist() if is_listed else [returned]
            values = [] if any(isinstance(own, str) for own in parts) else list(map(float, parts))
        except (TypeError, ValueError):
            values = []
        if len(values) == (count := len(self.signs)):
            return values
        wanted = "one number" if count == 1 else f"{count} numbers"
        advice = f" If these are objectives, pass n_obj={len(values)}." if len(values) > 1 else ""
        if returned is None:
            advice = " To mark a failure, return NaN or raise an error."
        raise InputError(f"The function must return {wanted}; got {returned!r:.200}.{advice}")
