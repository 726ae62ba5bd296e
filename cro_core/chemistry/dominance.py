"""Comparing solutions by several objectives, all minimised."""

import math
from collections.abc import Iterable, Sequence

import moocore
import numpy as np
from numpy.typing import NDArray

from cro_core.chemistry.reactions import Structure
from cro_core.support.errors import InputError

Objectives = NDArray[np.float64]  # A row of objectives for each solution.
Faults = NDArray[np.float64]  # A violation for each; infinite where some value is of no use.

LARGEST_VALUE = 1e300  # Differences of values must not overflow.
_MOST_OBJECTIVES = 255  # That moocore can rank by.
_MOST_BY_VOLUME = 3  # Objectives. With more, a hypervolume takes longer than most evaluations.
_BEYOND = 0.5  # Of the front's extent: how far out the reference point lies. More favours its ends.
_LEAST_WAITING = 200  # An archive is sifted once as many more have come as it holds, or so many.


def values_of(structures: Sequence[Structure]) -> Objectives:
    if (count := len(structures[0].objectives) if structures else 0) > _MOST_OBJECTIVES:
        raise InputError(
            f"A front can have {_MOST_OBJECTIVES} objectives, and this has {count}. Combine some."
        )
    return np.array([own.objectives for own in structures], np.float64)


def faults(structures: Sequence[Structure], values: Objectives) -> Faults:
    violations = np.array([own.violation for own in structures], np.float64)
    violations[~(np.abs(values) < LARGEST_VALUE).all(axis=1)] = math.inf
    return violations


def levels(values: Objectives, violations: Faults) -> NDArray[np.int64]:
    """0 for those that no other beats, 1 for the next, and so on. The infeasible come last."""
    found, is_feasible = np.zeros(len(values), np.int64), violations == 0
    if is_feasible.any():
        ranks = moocore.pareto_rank(values[is_feasible])
        found[is_feasible] = ranks - ranks.min()
    if not is_feasible.all():
        places = np.unique(violations[~is_feasible], return_inverse=True)[1]
        found[~is_feasible] = found.max() + is_feasible.any() + places
    return found


def scaled(values: Objectives) -> Objectives:
    """From 0 to 1 in each objective."""
    lowest = values.min(axis=0)
    extent = values.max(axis=0) - lowest
    return np.asarray((values - lowest) / np.where(extent > 0, extent, 1.0))


def _weakest(front: Objectives, count: int) -> list[int]:
    """The places of so many rows, taken one by one, whose loss harms the front least.

    That is by hypervolume, as in SMS-EMOA (Beume, Naujoks and Emmerich, 2007). With many objectives
    it is by how little another row falls short of covering one (Li, Yang and Liu, 2014).
    """
    front, left, lost = scaled(front), list(range(len(front))), list[int]()
    if front.shape[1] <= _MOST_BY_VOLUME:
        beyond = np.full(front.shape[1], 1 + _BEYOND)
        for _ in range(count):
            lost.append(left.pop(moocore.hv_contributions(front[left], ref=beyond).argmin()))
        return lost
    shortfalls = (np.maximum(front - front[:, None], 0.0) ** 2).sum(axis=2)
    np.fill_diagonal(shortfalls, np.inf)
    for _ in range(count):
        lost.append(left.pop(shortfalls[left].min(axis=1).argmin()))
        shortfalls[:, lost[-1]] = np.inf
    return lost


def least_useful(values: Objectives, violations: Faults, count: int) -> NDArray[np.int64]:
    """The places of so many rows: the highest levels, and the weakest of the next."""
    found = levels(values, violations)
    last = np.sort(found)[-count]
    higher, tied = np.flatnonzero(found > last), np.flatnonzero(found == last)
    wanted = count - len(higher)
    is_plain = violations[tied[0]] or wanted == len(tied)
    return np.append(higher, tied[:wanted] if is_plain else tied[_weakest(values[tied], wanted)])


def _shortcomings(structure: Structure) -> tuple[bool, float, bool]:
    values = structure.objectives
    return any(map(math.isnan, values)), structure.violation, math.inf in values


def unbeaten(structures: Sequence[Structure]) -> list[Structure]:
    """The feasible front, by the first objective, with no values twice; or the least infeasible.

    Plus infinity often marks a failure, so such a solution is returned only for want of others.
    """
    values = values_of(structures)
    is_feasible = np.array([own.violation == 0 for own in structures])
    if not len(usable := np.flatnonzero(is_feasible & (values < math.inf).all(axis=1))):
        return [min(structures, key=_shortcomings)]
    kept = usable[moocore.is_nondominated(np.nan_to_num(values[usable]))]
    return [structures[k] for k in kept[np.lexsort(values[kept].T[::-1])]]


class Archive:
    """Of all the solutions that it is given, those that no other beats."""

    def __init__(self) -> None:
        self._kept, self._waiting = list[Structure](), list[Structure]()

    def add(self, structures: Iterable[Structure]) -> None:
        self._waiting += structures
        if len(self._waiting) > max(len(self._kept), _LEAST_WAITING):
            self.front()

    def front(self) -> list[Structure]:
        if self._waiting:
            self._kept, self._waiting = unbeaten(self._kept + self._waiting), []
        return self._kept

    def in_place_of(self, structures: Sequence[Structure]) -> list[Structure]:
        """For each of these, a solution that is at least as good and that none beats."""
        values = values_of(front := self.front())
        if len(structures) == len(front):
            return front
        covering = ((values <= own.objectives).all(axis=1).argmax() for own in structures)
        return unbeaten([front[k] for k in covering])
