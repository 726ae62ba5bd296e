"""Variables that are lists, texts or other objects, which only their own operators can change."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from cro_core.operators.spaces import Space
from cro_core.support.errors import InputError

_ADVICE = "Variables that are objects need a sampling and a mutation of your own. Pass both."


def as_cells(values: Iterable[object]) -> np.ndarray:
    """An array of numbers if they are numbers, and else one with each value in a cell."""
    try:
        return np.asarray(values)
    except ValueError:  # Their lengths differ.
        return np.fromiter(values, object)


def holds_objects(x: object) -> bool:
    if not isinstance(x, np.ndarray) or x.dtype.kind not in "OUS":
        return False
    return not all(isinstance(cell, int | float | np.number | np.bool_) for cell in x.flat)


class Objects(Space[np.ndarray]):
    kind = "object"

    def sample(self, rng: Generator) -> np.ndarray:
        raise InputError(_ADVICE)

    def mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        raise InputError(_ADVICE)

    def admit(self, x: object) -> np.ndarray:
        if isinstance(x, np.ndarray):
            return x
        if not isinstance(x, list | tuple) or len(x) != self.size:
            raise InputError(f"A solution must hold {self.size} values; got {x!r}.")
        return np.fromiter(x, object)

    def solutions(self) -> Iterable[np.ndarray]:
        raise InputError("Variables that are objects cannot be listed. Use another algorithm.")
