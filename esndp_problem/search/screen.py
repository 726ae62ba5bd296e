"""Choosing the most promising of many trades, by what a run has learnt, before one is solved."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.search.choices import Choices, key_of
from esndp_problem.search.hints import Hints
from esndp_problem.search.surrogate import Surrogate
from esndp_problem.search.trades import Outlook, trades

_NEAREST, _RECENT = 160, 640  # The designs learnt from. The work grows with the cube of the first.
# An estimate's likely error, as a share of it. That of a new or closed link is the rougher.
_DOUBT, _ROUGH_DOUBT = 0.3, 0.7
_LEAST_DOUBT = 0.3  # Even an estimate of 0 is doubted like this share of a usual one.
# Standard deviations credited to a design. More learns faster and gains less, so a random further
# amount comes in over so many evaluations, as the easy gains run out.
_DARING, _MOST_FURTHER_DARING, _BOLDEST_AFTER = 0.5, 2.0, 200


def _saving(changes: Floats, outlook: Outlook, variables: Integers) -> Floats:
    gains = changes.clip(min=0) @ outlook.gain[variables]
    return np.asarray(gains + changes.clip(max=0) @ outlook.loss[variables])


class Screen:
    """One run's memory. It serves for the first `limit` evaluations, and is then silent."""

    def __init__(
        self, choices: Choices, hints: Callable[[np.ndarray], Hints], is_rough: Flags, limit: float
    ) -> None:
        self._choices, self._hints, self.limit = choices, hints, limit
        self._doubt = np.where(is_rough[choices.project], _ROUGH_DOUBT, _DOUBT)
        self._variable = np.full(len(is_rough), -1)
        self._variable[choices.project] = np.arange(len(choices))
        self._values, self._proposed, self._evaluations = dict[bytes, float](), set[bytes](), 0
        self._recent = deque[tuple[np.ndarray, float]](maxlen=_RECENT)
        self._was_built = np.zeros(len(choices), bool)
        # Each project's last estimate while it was out, and while it was in.
        self._when_out, self._when_in = np.full((2, len(choices)), np.nan)

    @property
    def is_active(self) -> bool:
        return 0 < self._evaluations < self.limit

    def _estimates(self, x: np.ndarray) -> tuple[Integers, Floats, Floats]:
        project, gain, loss = self._hints(x)
        own = self._variable[project]
        return own[own >= 0], gain[own >= 0], loss[own >= 0]

    def learn(self, x: np.ndarray, value: float) -> None:
        self._evaluations += 1
        if not self.is_active or (key := key_of(x)) in self._values:
            return
        self._values[key] = value
        self._proposed.add(key)
        if value < np.inf:
            self._recent.append((x.astype(np.int8), value))
            self._was_built |= x > 0
            own, gain, loss = self._estimates(x)
            is_in = x[own] > 0
            self._when_out[own[~is_in]], self._when_in[own[is_in]] = gain[~is_in], loss[is_in]

    def _outlook(self, x: np.ndarray) -> Outlook:
        """A change is worth about the mean of the estimates at its two ends."""
        own, gains, losses = self._estimates(x)
        gain, loss = np.zeros((2, len(x)))
        gain[own], loss[own] = gains, losses
        other = np.where(x > 0, self._when_out, self._when_in)
        is_known = ~np.isnan(other)
        loss = np.where(is_known & (x == 1), (loss + other) / 2, loss)
        gain = np.where(is_known & (x == 0), (gain + other) / 2, gain)
        size, price = np.abs(np.where(x > 0, loss, gain)), self._choices.ranking_price
        usual = size[own].sum() / price[own].sum() * (price + price[own].mean()) / 2
        return Outlook(gain, loss, self._doubt * (size + _LEAST_DOUBT * usual), own)

    def _surrogate(self, x: np.ndarray, outlook: Outlook, open_ones: Integers) -> Surrogate:
        """Fitted to the nearest designs, in the variables that can differ."""
        known, values = map(np.array, zip(*self._recent, strict=True))
        changes, doubt = (
            known[:, open_ones] - x[open_ones].astype(np.float64),
            outlook.doubt[open_ones],
        )
        distance = np.abs(changes) @ doubt
        nearest = np.argsort(distance, kind="stable")
        nearest = nearest[distance[nearest] > 0][:_NEAREST]
        expected = _saving(changes[nearest], outlook, open_ones)
        return Surrogate(
            changes[nearest], self._values[key_of(x)] - values[nearest] - expected, doubt
        )

    def propose(self, x: np.ndarray, rng: Generator) -> np.ndarray | None:
        """A design near an evaluated one that the run has not tried; None if none came to mind."""
        if not self.is_active or self._values.get(key_of(x), np.inf) == np.inf:
            return None
        further = _MOST_FURTHER_DARING * min(1, self._evaluations / _BOLDEST_AFTER)
        daring = _DARING + further * rng.random()
        outlook, correction = self._outlook(x), np.zeros(len(x))
        open_ones = np.union1d(outlook.hinted, np.flatnonzero(self._was_built))
        surrogate = self._surrogate(x, outlook, open_ones)
        correction[open_ones] = surrogate.by_project
        corrected = outlook._replace(gain=outlook.gain + correction, loss=outlook.loss + correction)
        every = {key_of(y): y for y in trades(self._choices, x, corrected, self._evaluations, rng)}
        fresh = [own for key, own in every.items() if key not in self._proposed]
        if not fresh:
            return None
        changes = np.array(fresh)[:, open_ones] - x[open_ones].astype(np.float64)
        error, deviation = surrogate.errors(changes)
        promise = _saving(changes, outlook, open_ones) + error + daring * deviation
        best: np.ndarray = fresh[int(np.argmax(promise))]
        self._proposed.add(key_of(best))
        return best
