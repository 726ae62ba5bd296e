"""The travelling salesman problem."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from cro_core import Moves
from cro_core.operators import take_adjacency
from cro_core.support import require_integer

_NEAREST = 12  # Cities that a step may lead to. More miss fewer good edges, and waste more steps.
_NEAR_BIAS, _SHORT_BIAS = 1.5, 2  # Powers that bend a draw towards near cities and short stretches.
_REVERSAL_SHARE = 0.6  # Reversals undo crossings; the other steps re-place a few cities.
_LONGEST_MOVED = 3  # Cities. Where reversals are possible, they do the work of longer stretches.


class TravellingSalesman(Problem):
    """Minimise the length of the round trip `x`, whose cities are counted from 0."""

    cro_variables = "permutation"

    def __init__(self, distances: np.ndarray) -> None:
        size = len(distances)
        super().__init__(n_var=size, xl=0, xu=size - 1, vtype=int)
        self.distances = np.array(distances, float)
        to_others = self.distances + np.diag(np.full(size, np.inf))
        self._near = np.argsort(to_others, axis=1, kind="stable")[
            :, : min(size - 1, _NEAREST)
        ].copy()
        self._symmetric = np.array_equal(self.distances, self.distances.T)

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *args: Any, **kwargs: Any
    ) -> None:
        tours = x.astype(int)
        out["F"] = self.distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1)

    def cro_fingerprint(self) -> tuple[type, np.ndarray]:
        return type(self), self.distances

    def cro_moves(self) -> Moves[np.ndarray]:
        return Moves(mutation=self._join_near, exchange=take_adjacency)

    def _join_near(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Lead from a city to a near one, by reversing a stretch or by moving a short one."""
        start = int(rng.random() * len(x))
        tour = np.concatenate((x[start:], x[:start]))
        if self._symmetric and rng.random() < 0.5:
            tour = tour[::-1].copy()
        place = 1
        while place == 1 and len(x) > 2:
            near = self._near[tour[0], int(rng.random() ** _NEAR_BIAS * self._near.shape[1])]
            place = int((tour == near).argmax())
        if self._symmetric and rng.random() < _REVERSAL_SHARE:
            tour[1 : place + 1] = tour[place:0:-1].copy()
            return tour
        longest = _LONGEST_MOVED if self._symmetric else len(x) - place
        end = place + 1 + int(rng.random() ** _SHORT_BIAS * longest)
        return np.concatenate((tour[:1], tour[place:end], tour[1:place], tour[end:]))


def random_tsp(cities: int, seed: int) -> TravellingSalesman:
    rng = np.random.default_rng(require_integer("seed", seed, at_least=0))
    points = rng.random((require_integer("cities", cities, at_least=3), 2)) * 1000
    return TravellingSalesman(np.rint(np.linalg.norm(points[:, None] - points, axis=2)))
