"""Adding up the violations of constraints that are stated in different units."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual

from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.scoring import LARGEST


def _excesses(individual: Individual) -> NDArray[np.float64]:
    """By how much each constraint is broken; negative where it holds."""
    tolerance = individual.config["cv_eq"]["eps"]
    return np.concatenate([individual.G, np.abs(individual.H) - tolerance])


def each_excess(individual: Individual) -> list[float]:
    """Likewise, but smooth: an equality has one for each side of its tolerance."""
    tolerance, h = individual.config["cv_eq"]["eps"], individual.H.tolist()
    sides = [side * value - tolerance for value in h for side in (1, -1)]
    return [*individual.G.tolist(), *sides]


class Violations:
    """Counts each constraint in units of its typical size among the first solutions.

    In pymoo's plain sum, one stated in millions is a wall, and one stated in ones is hardly felt.
    """

    def __init__(self) -> None:
        self._units = np.empty(0)

    def rescale(self, structures: Sequence[Structure]) -> list[Structure]:
        if not len(self._units):
            sizes = np.abs([_excesses(structure.record) for structure in structures])
            known = sizes < LARGEST
            typical = np.where(known, sizes, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            self._units = np.where(typical > 1 / LARGEST, typical, 1.0)
        return list(map(self._rescaled, structures))

    def _rescaled(self, structure: Structure) -> Structure:
        if not 0 < structure.violation < LARGEST:
            return structure
        total = float((np.maximum(_excesses(structure.record), 0.0) / self._units).sum())
        return dataclasses.replace(structure, violation=max(total, math.ulp(0.0)))
