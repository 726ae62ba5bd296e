"""Moves that know roads: they respect the budget and follow estimated value for money."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cro_core import Moves
from esndp_problem.appraisal.sensitivity import Estimates
from esndp_problem.model.arrays import Flags, Floats, Integers
from esndp_problem.search.choices import Choices
from esndp_problem.search.screen import Screen

# Following the estimates finds good designs sooner. Ignoring them now and then finds the projects
# that pay only together, which an estimate for each alone cannot see.
_GUIDED_SHARE = 0.85  # Of draws, if every project has an estimate.
_VERY_BEST_SHARE = 0.4  # Of the projects that spend what is left.
_SCREENED_SHARE = 0.97  # Of steps, while the screen is at work.
_START_SPREAD = 1  # The log-normal deviation by which a first design shuffles the ranks.
_BLIND_START_SHARE = 0.5  # First designs in random order, if some projects have no estimate.

# One draw from 0 to 1 chooses a step. Between these two it both drops and adds: a trade.
_ADD_ABOVE, _DROP_BELOW = 0.25, 0.4
_DOUBLE_STEP_SHARE = 0.2  # Two steps pass a poor design between good ones, but seldom succeed.
_FEWEST_KICKS, _MOST_KICKS = 3, 7  # The steps of a decomposition: more leave less of the design.
# The chance of changing a road's other direction too. It is higher if some projects have no
# estimate, as new links have not.
_MIRRORED_SHARE, _BLIND_MIRRORED_SHARE = 0.15, 0.5
# Spending what is left usually helps. Not always doing so lets a design save up, or stay small.
_FILLED_SHARE, _FILLING_ON = 0.75, 0.9


class Ranking(NamedTuple):
    """The variables by estimated benefit per unit of price, around one design."""

    best_first: Integers  # For adding a level.
    n_worthwhile: int  # How many of those may save anything.
    poorest_first: Integers  # For dropping a level.
    n_known: int


def _per_price(values: Floats, choices: Choices) -> Floats:
    ratio: Floats = values[choices.project] / choices.ranking_price
    # A project with no estimate deserves as many trials as a good one.
    good = ratio[ratio > 0]
    return (
        np.where(np.isnan(ratio), np.median(good) if len(good) else 1.0, ratio)
        if np.isnan(ratio).any()
        else ratio
    )


def rank(estimates: Estimates, choices: Choices, x: np.ndarray) -> Ranking:
    gain = _per_price(estimates.gain, choices)
    loss = np.where(x > 0, _per_price(estimates.loss, choices), gain)
    known = int(np.isfinite(estimates.gain[choices.project]).sum())
    return Ranking(
        np.argsort(-gain, kind="stable"),
        int((gain > 0).sum()),
        np.argsort(loss, kind="stable"),
        known,
    )


class RoadMoves:
    """`around` ranks the projects near an evaluated design, and `start` near building nothing."""

    def __init__(
        self,
        choices: Choices,
        start: Callable[[Generator], Ranking],
        around: Callable[[np.ndarray, Generator], Ranking],
        screen: Screen,
    ) -> None:
        self._choices, self._start, self._around, self._screen = choices, start, around, screen
        self._most_affordable = choices.most * (choices.price <= choices.funds)

    def bundle(self, known: Sequence[np.ndarray]) -> Moves[np.ndarray]:
        return Moves(
            sampling=self.sample,
            mutation=self.mutate,
            exchange=self.exchange,
            crossover=self.crossover,
            decomposition=self.decompose,
            merge=self.merge,
            repair=self.repair,
            start=known,
            learn=self._screen.learn if self._screen.limit else None,
            cached=True,
        )

    @staticmethod
    def _draw(ranked: Integers, ranking: Ranking, rng: Generator) -> int:
        """Favour the front: each tenfold of ranks is as likely as the next. Or draw evenly."""
        evenly = rng.random() > _GUIDED_SHARE * ranking.n_known / len(ranking.best_first)
        place = (
            rng.random() * len(ranked) if evenly else 2 * (1 + len(ranked) / 2) ** rng.random() - 2
        )
        return int(ranked[min(int(place), len(ranked) - 1)])

    def _add(self, x: np.ndarray, own: int, ranking: Ranking, rng: Generator) -> None:
        """Add a level, and make room for it."""
        x[own] += 1
        if own in self._choices.rivals:
            x[self._choices.rivals[own]] = 0
        while self._choices.left(x) < 0:
            built = ranking.poorest_first[x[ranking.poorest_first] > 0]
            others = built[built != own]
            x[self._draw(others, ranking, rng) if len(others) else own] -= 1

    def _fill(self, x: np.ndarray, barred: Flags, ranking: Ranking, rng: Generator) -> None:
        """Spend what is left on worthwhile projects, and sometimes stop early."""
        choices, wanted = self._choices, ranking.best_first[: ranking.n_worthwhile]
        wanted = wanted[~barred[wanted]]
        while rng.random() < _FILLING_ON:
            wanted = wanted[
                (x[wanted] < choices.most[wanted]) & (choices.price[wanted] <= choices.left(x))
            ]
            if not len(wanted):
                return
            self._add(
                x,
                int(wanted[0])
                if rng.random() < _VERY_BEST_SHARE
                else self._draw(wanted, ranking, rng),
                ranking,
                rng,
            )

    def _mirror(self, x: np.ndarray, before: np.ndarray, ranking: Ranking, rng: Generator) -> None:
        """Make the same changes in the roads' other directions, which often pay only together."""
        choices, change = self._choices, x - before
        for own in sorted(change.nonzero()[0].tolist(), key=lambda own: change[own]):
            other = choices.opposite.get(own, own)
            if change[own] < 0 and x[other] > x[own]:
                x[other] -= 1
            elif change[own] > 0 and x[other] < min(x[own], choices.most[other]):
                self._add(x, other, ranking, rng)

    def _vary(self, x: np.ndarray, ranking: Ranking, rng: Generator, steps: int) -> np.ndarray:
        choices, child = self._choices, x.astype(np.int64)
        for _ in range(steps):
            built = ranking.poorest_first[child[ranking.poorest_first] > 0]
            addable = ranking.best_first[(child < self._most_affordable)[ranking.best_first]]
            choice, before = rng.random(), child.copy()
            if len(built) and (choice < _DROP_BELOW or not len(addable)):
                child[self._draw(built, ranking, rng)] -= 1
            if len(addable) and (choice > _ADD_ABOVE or not len(built)):
                self._add(child, self._draw(addable, ranking, rng), ranking, rng)
            all_known = ranking.n_known == len(x)
            if rng.random() < (_MIRRORED_SHARE if all_known else _BLIND_MIRRORED_SHARE):
                self._mirror(child, before, ranking, rng)
        if rng.random() < _FILLED_SHARE:
            self._fill(child, child < x, ranking, rng)
        return child.astype(choices.dtype)

    def sample(self, rng: Generator) -> np.ndarray:
        ranking, x = self._start(rng), np.zeros(len(self._choices), np.int64)
        wanted = ranking.best_first[: ranking.n_worthwhile]
        blur = rng.lognormal(0, _START_SPREAD, len(wanted))
        order = wanted[np.argsort(np.arange(1, len(wanted) + 1) * blur)]
        if ranking.n_known < len(x):
            order = rng.permutation(order) if rng.random() < _BLIND_START_SHARE else order
        x[order] = 1
        return self._choices.trim(x, order[::-1])

    def _screened(self, x: np.ndarray, rng: Generator) -> np.ndarray | None:
        is_asked = self._screen.is_active and rng.random() < _SCREENED_SHARE
        return self._screen.propose(x, rng) if is_asked else None

    def mutate(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """The screen's move, or else add, drop or trade a project."""
        if (screened := self._screened(x, rng)) is not None:
            return screened
        return self._vary(x, self._around(x, rng), rng, 1 + (rng.random() < _DOUBLE_STEP_SHARE))

    def decompose(self, x: np.ndarray, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        ranking = self._around(x, rng)
        return x, self._vary(x, ranking, rng, int(rng.integers(_FEWEST_KICKS, _MOST_KICKS + 1)))

    def _borrow(self, x: np.ndarray, partner: np.ndarray, count: int, rng: Generator) -> np.ndarray:
        ranking, child = self._around(x, rng), x.astype(np.int64)
        differing = rng.permutation(np.flatnonzero(x != partner))
        if len(differing) < 2:
            return self._vary(x, ranking, rng, 1)
        for own in differing[:count].tolist():
            if child[own] < partner[own]:
                self._add(child, own, ranking, rng)
            elif child[own]:
                child[own] -= 1
        self._fill(child, (child < x) | (partner == 0), ranking, rng)
        return child.astype(self._choices.dtype)

    def exchange(self, x: np.ndarray, partner: np.ndarray, rng: Generator) -> np.ndarray:
        return self._borrow(x, partner, 1, rng)

    def crossover(self, x: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
        return self._borrow(x, other, 1 + int(np.count_nonzero(x != other) * rng.random() / 2), rng)

    def merge(
        self, origin: np.ndarray, x: np.ndarray, other: np.ndarray, rng: Generator
    ) -> np.ndarray:
        return np.where(other != origin, other, x)

    def repair(self, x: np.ndarray, rng: Generator) -> np.ndarray:
        """Drop the poorest value for money first."""
        if self._choices.violation(x) == 0:
            return x
        return self._choices.trim(x, self._start(rng).poorest_first)
