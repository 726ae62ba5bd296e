"""The 0/1 knapsack problem."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from cro_core import Moves
from cro_core.support import require_integer

_MOST_TAKEN_OUT = 3  # More makes room for heavier items, and undoes more of a good packing.
# Powers that bend a draw towards the front of a ranking. Higher is greedier, and less varied.
_POOR_BIAS, _GOOD_BIAS = 3, 5
_BORROWED_SHARE = 0.3  # Of the partner's choices. More would leave little of either packing.


class Knapsack(Problem):
    """Pack the most value within a weight. The objective is minus the value."""

    def __init__(self, values: np.ndarray, weights: np.ndarray, capacity: float) -> None:
        super().__init__(n_var=len(values), n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        self.values, self.weights, self.capacity = np.array(values), np.array(weights), capacity
        self._poorest_first = np.argsort(self.values / self.weights, kind="stable")

    def _evaluate(
        self, x: np.ndarray, out: dict[str, np.ndarray], *args: Any, **kwargs: Any
    ) -> None:
        out["F"] = -(x @ self.values)
        out["G"] = x @ self.weights - self.capacity

    def cro_repair(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Take out the poorest value for its weight, until the rest fits."""
        excess = x @ self.weights - self.capacity
        if excess > 0:
            packed = self._poorest_first[x[self._poorest_first] > 0]
            x[packed[: np.searchsorted(np.cumsum(self.weights[packed]), excess) + 1]] = False
        return x

    def cro_fingerprint(self) -> tuple[type, np.ndarray, np.ndarray, float]:
        return type(self), self.values, self.weights, self.capacity

    def cro_moves(self) -> Moves[np.ndarray]:
        return Moves(mutation=self._trade, exchange=self._borrow)

    def _trade(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Take out a few poor items, and fill the room with good ones."""
        is_packed = x[self._poorest_first] > 0
        packed, left = self._poorest_first[is_packed], self._poorest_first[~is_packed][::-1]
        for _ in range(1 + int(rng.random() * _MOST_TAKEN_OUT) if len(packed) else 0):
            x[packed[int(rng.random() ** _POOR_BIAS * len(packed))]] = False
        room = self.capacity - x @ self.weights
        while len(left := left[(self.weights[left] <= room) & (x[left] == 0)]):
            item = left[int(rng.random() ** _GOOD_BIAS * len(left))]
            x[item] = True
            room -= self.weights[item]
        return x

    def _borrow(self, x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
        return np.where(rng.random(len(x)) < _BORROWED_SHARE, partner, x)


def random_knapsack(items: int, seed: int) -> Knapsack:
    rng = np.random.default_rng(require_integer("seed", seed, at_least=0))
    weights = rng.integers(100, 1001, require_integer("items", items, at_least=1))
    return Knapsack(weights + rng.integers(0, 201, len(weights)), weights, int(weights.sum()) // 3)
