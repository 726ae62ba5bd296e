"""A Gaussian process with a length for each variable, fitted a step at a time.

The formulas are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006).
"""

import math

import numpy as np
from numpy.typing import NDArray

from cro_core.chemistry.ways.way import Coordinates

# Log-normal priors, as a median and a deviation: of a length, in ranges for each root of the number
# of variables, and of the share of the variance that is roughness.
_LENGTH, _LENGTH_DEVIATION = 0.3, 1.0
_ROUGHNESS, _ROUGHNESS_DEVIATION, _LEAST_ROUGHNESS = 1e-3, 3.0, 1e-7
# A parameter's logarithm moves by a step that grows while its slope keeps its sign, or halves.
_LEAST_STEP, _MOST_STEP, _STEP_GROWTH = 0.02, 0.4, 1.3
CHOICE_GAP = 0.5  # Two options are as far apart as this share of a range.


def _matern(squares: Coordinates) -> tuple[Coordinates, Coordinates]:
    """Matern's correlation of order 5/2 at these squared distances, and its slope by them."""
    root = np.sqrt(5 * np.maximum(squares, 0.0))
    decay = np.exp(-root)
    near = (1 + root) * decay
    return near + 5 / 3 * squares * decay, -5 / 6 * near


class Process:
    """Rows are in units of their ranges, except that a choice is the number of its option."""

    def __init__(self, is_unordered: NDArray[np.bool_]) -> None:
        self._is_unordered, n = is_unordered, len(is_unordered)
        self._prior = np.log([_LENGTH * math.sqrt(n)] * n + [_ROUGHNESS])
        self._deviations = np.array([_LENGTH_DEVIATION] * n + [_ROUGHNESS_DEVIATION])
        self._logs, self._steps = self._prior.copy(), np.full(n + 1, _MOST_STEP / 2)
        self._signs = np.zeros(n + 1)

    def _squares(self, rows: Coordinates, others: Coordinates) -> Coordinates:
        from scipy.spatial.distance import cdist

        ordered, weights = ~self._is_unordered, self._weights
        squares = cdist(
            rows * (ordered * weights**0.5), others * (ordered * weights**0.5), "sqeuclidean"
        )
        for k in np.flatnonzero(self._is_unordered):
            squares += CHOICE_GAP**2 * weights[k] * (rows[:, k, None] != others[:, k])
        return np.asarray(squares)

    def fit(self, rows: Coordinates, values: Coordinates) -> None:
        """Take all that is known, and move the parameters one step towards the likeliest."""
        from scipy.linalg import lapack

        self._rows, self._weights = rows, np.exp(-2 * self._logs[:-1])
        correlations, slopes = _matern(self._squares(rows, rows))
        roughness = math.exp(self._logs[-1]) + _LEAST_ROUGHNESS
        factor = np.linalg.cholesky(correlations + roughness * np.eye(len(rows)))
        self._whitening = lapack.dtrtri(factor, lower=True)[0]
        inverse = self._whitening.T @ self._whitening
        self._mean = float(inverse.sum(axis=0) @ values / inverse.sum())
        self._pulls = inverse @ (values - self._mean)
        self._variance = max(float(self._pulls @ (values - self._mean)) / len(rows), 1e-300)
        surprise = np.outer(self._pulls, self._pulls / self._variance) - inverse  # [5.9]
        self._climb(surprise * slopes, roughness * np.trace(surprise) / 2)

    def _climb(self, by_square: Coordinates, by_roughness: float) -> None:
        rows = self._rows
        spreads = 2 * (by_square.sum(axis=0) @ rows**2 - (by_square @ rows * rows).sum(axis=0))
        for k in np.flatnonzero(self._is_unordered):
            spreads[k] = CHOICE_GAP**2 * by_square[rows[:, k, None] != rows[:, k]].sum()
        slope = np.append(-spreads * self._weights, by_roughness)
        signs = np.sign(slope - (self._logs - self._prior) / self._deviations**2)
        self._steps *= np.where(signs == self._signs, _STEP_GROWTH, 0.5)
        self._steps, self._signs = self._steps.clip(_LEAST_STEP, _MOST_STEP), signs
        self._logs += self._steps * signs

    def predict(self, rows: Coordinates) -> tuple[Coordinates, Coordinates]:
        """The means and the deviations [2.25, 2.26]."""
        correlations = _matern(self._squares(rows, self._rows))[0]
        explained = correlations @ self._whitening.T
        left = np.maximum(1 - np.einsum("ij,ij->i", explained, explained), 0.0)
        return self._mean + correlations @ self._pulls, np.sqrt(self._variance * left)
