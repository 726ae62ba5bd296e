"""The quadratic assignment problem."""

import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from cro_classics.numbers import read_numbers
from cro_core import InputError, Moves
from cro_core.operators import swap, take_position
from cro_core.support import read_text, require_integer


class QuadraticAssignment(Problem):
    """Minimise the sum of `a[i, j] * b[x[i], x[j]]` over permutations `x`, counted from 0."""

    cro_variables = "permutation"

    def __init__(self, a: np.ndarray, b: np.ndarray) -> None:
        super().__init__(n_var=len(a), xl=0, xu=len(a) - 1, vtype=int)
        self.a, self.b = np.array(a, float), np.array(b, float)

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *args: Any, **kwargs: Any
    ) -> None:
        rows = x.astype(int)
        out["F"] = np.array([np.vdot(self.a, self.b.take(p, 0).take(p, 1)) for p in rows])

    def cro_fingerprint(self) -> tuple[type, np.ndarray, np.ndarray]:
        return type(self), self.a, self.b

    def cro_moves(self) -> Moves[np.ndarray]:
        return Moves(mutation=swap, exchange=take_position)


def random_qap(size: int, seed: int) -> QuadraticAssignment:
    """Sites on a grid, with random flows between half of the pairs of facilities."""
    size = require_integer("size", size, at_least=2)
    rng = np.random.default_rng(require_integer("seed", seed, at_least=0))
    sites = np.column_stack(np.divmod(np.arange(size), math.isqrt(size)))
    flows = np.triu(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < 0.5), 1)
    return QuadraticAssignment(np.abs(sites[:, None] - sites).sum(axis=2), flows + flows.T)


def read_qaplib(file: str) -> QuadraticAssignment:
    """Read the size n, then two n x n matrices."""
    lines = [(k, line) for k, line in enumerate(read_text(file).split("\n"), 1) if line.strip()]
    numbers = read_numbers(file, lines)
    if not numbers or numbers[0] < 1 or not numbers[0].is_integer():
        raise InputError(f"{file} must start with the problem's size. Is it a QAPLIB .dat file?")
    size, found = int(numbers[0]), len(numbers) - 1
    # Some copies of the library note the best known value beside the size.
    if found != 2 * size**2 and len(numbers) - len(lines[0][1].split()) != 2 * size**2:
        raise InputError(
            f"{file}: size {size} needs {2 * size**2} numbers after it, and there are {found}. "
            "Check that the file is complete."
        )
    a, b = np.reshape(numbers[-2 * size**2 :], (2, size, size))
    return QuadraticAssignment(a, b)
