"""Steps in all real variables at once, for problems in which those depend on each other."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cro_core.operators.gaussian import Gaussian, Vector
from cro_core.operators.spaces import Notes

MOST_VARIABLES = 200  # A step costs their square, and so does the number needed to learn a shape.
_MOST_SHARE = 0.6  # The rest stay single steps, which are the ones that leap between basins.
_CRAWLING = 0.2  # How well the two halves of a trail agree in a valley; elsewhere, about 0.
_SETBACK = 0.7  # What the share keeps after a leap pays. Less favours problems with many basins.
# Accepted steps over which agreement is averaged. More are steadier, and notice a valley later.
_MEMORY, _MEMORY_PER_VARIABLE = 20, 4
_NOTES = 64  # Recent steps whose origin is remembered: several batches.


class JointSteps:
    """`share` of all steps should be joint ones.

    Single steps are the quicker where variables are independent. So the share starts at 0, grows
    while the search crawls on in one direction, and falls when a leap between basins pays.
    """

    def __init__(self, places: NDArray[np.intp], span: Vector) -> None:
        self._places = slice(None) if len(places) == len(span) else places  # A slice is quicker.
        self._span = span[places]
        self._gaussian = Gaussian(len(places))
        self._origins: Notes[np.ndarray] = Notes(_NOTES)
        self._agreement = self.share = 0.0

    def step(
        self, x: np.ndarray, settle: Callable[[Vector], np.ndarray], rng: Generator
    ) -> np.ndarray:
        child = x.copy()
        child[self._places] += self._gaussian.draw(rng) * self._span
        self._origins.put(child := settle(child), x)
        return child

    def _change(self, start: np.ndarray, end: np.ndarray) -> Vector:
        change: Vector = (end - start)[self._places] / self._span
        return change

    def _direction(self, start: np.ndarray, end: np.ndarray) -> Vector:
        change = self._change(start, end)
        length: float = math.hypot(*change.tolist())
        return change / (length or 1.0)

    def learn(self, success: np.ndarray) -> None:
        """Note a solution that was better than its origin, or was accepted."""
        if (origin := self._origins.take(success)) is not None:
            self._gaussian.learn(self._change(origin, success))

    def follow(self, trail: Sequence[np.ndarray], leapt: bool) -> None:
        """Note the accepted ancestors of a newly accepted solution, the latest first."""
        self.learn(trail[0])
        middle = trail[len(trail) // 2]
        products = self._direction(middle, trail[0]) * self._direction(trail[-1], middle)
        in_angle, in_signs = float(products.sum()), float(np.sign(products).sum()) / len(products)
        rate = 1 / (_MEMORY + _MEMORY_PER_VARIABLE * len(products))
        self._agreement += rate * ((in_angle + in_signs) / 2 - self._agreement)
        if leapt:
            self.share *= _SETBACK
        elif self._agreement > _CRAWLING:
            self.share += rate * (_MOST_SHARE - self.share)
