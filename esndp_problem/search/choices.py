"""The decisions that are open in a scenario, and the rules that they must keep."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from cro_core import InputError
from esndp_problem.model.arrays import Floats, Integers
from esndp_problem.model.scenario import Scenario

_LEAST_PRICE = 1e-9  # Of the dearest. It ranks a free project first, with no division by 0.


def ranking_price(price: Floats) -> Floats:
    return np.maximum(price, _LEAST_PRICE * (float(price.max(initial=0)) or 1.0))


def key_of(x: np.ndarray) -> bytes:
    built = x.nonzero()[0]
    return bytes((built if x.dtype == bool else built.repeat(x[built])).astype(np.uint32).data)


def _opposites(scenario: Scenario, variable: dict[int, int]) -> dict[int, int]:
    """For each variable that changes one link, the one that changes only its other direction."""
    links, effects = scenario.network.links, scenario.projects.effects
    project = np.concatenate([effect.project for effect in effects])
    link = np.concatenate([effect.link for effect in effects])
    single = np.bincount(project)[project] == 1
    entries = zip(project[single].tolist(), link[single], strict=True)
    by_ends = {(links.tail[a], links.head[a]): variable[p] for p, a in entries if p in variable}
    return {
        own: by_ends[to, start] for (start, to), own in by_ends.items() if (to, start) in by_ends
    }


class Choices:
    """A search's variables `x`: the levels, above the committed ones, of the open projects."""

    def __init__(self, scenario: Scenario) -> None:
        projects = scenario.projects
        self._committed = projects.committed
        spare = projects.levels - projects.committed
        for pair in (projects.exclusions, projects.exclusions[:, ::-1]):
            spare[pair[projects.committed[pair[:, 0]] > 0, 1]] = 0
        self.project = np.flatnonzero(spare)
        self.most, self.price = spare[self.project], projects.price[self.project]
        self.ranking_price = ranking_price(self.price)
        self.funds = scenario.allowance - projects.spent(projects.committed)
        self.dtype = bool if (self.most == 1).all() else np.int64
        variable = {int(project): place for place, project in enumerate(self.project)}
        self.rivals: dict[int, list[int]] = {}
        for first, second in projects.exclusions.tolist():
            if first in variable and second in variable:
                self.rivals.setdefault(variable[first], []).append(variable[second])
                self.rivals.setdefault(variable[second], []).append(variable[first])
        self.opposite = _opposites(scenario, variable)
        self.dearest_first = np.argsort(-self.price, kind="stable")

    def __len__(self) -> int:
        return len(self.project)

    def nothing(self) -> np.ndarray:
        return np.zeros(len(self), self.dtype)

    def admit(self, x: ArrayLike) -> np.ndarray:
        """A design, or rows of them, in this form, from an algorithm that may use fractions."""
        levels = np.asarray(x)
        if levels.dtype != bool:
            levels = np.rint(levels.astype(np.float64))
            if not ((levels >= 0) & (levels <= self.most)).all():
                raise InputError("A design gives each project a level from 0 to its highest (xu).")
        return levels.astype(self.dtype, copy=False)

    def design(self, x: np.ndarray) -> Integers:
        design = self._committed.copy()
        design[self.project] += x
        return design

    def variables(self, design: Integers) -> np.ndarray:
        return (design - self._committed)[self.project].astype(self.dtype)

    def left(self, x: np.ndarray) -> float:
        return self.funds - float(np.add.reduce(self.price * x))

    def violation(self, x: np.ndarray) -> float:
        """0 if `x` keeps the rules; else its overspending as a share, plus its clashes."""
        excess = max(0.0, -self.left(x)) / (self.funds or 1.0)
        if not self.rivals:
            return excess
        return excess + float(sum(x[rivals].any() for own, rivals in self.rivals.items() if x[own]))

    def trim(self, x: np.ndarray, order: Integers) -> np.ndarray:
        """Drop projects, a level at a time in this order, until the rules hold."""
        x = x.astype(np.int64)
        for own in order[x[order] > 0].tolist() if self.rivals else ():
            if x[self.rivals.get(own, [])].any():
                x[own] = 0
        while (excess := -self.left(x)) > 0:
            units = np.repeat(order, x[order] * (self.price[order] > 0))
            dropped = units[: np.searchsorted(np.cumsum(self.price[units]), excess) + 1]
            x -= np.bincount(dropped, minlength=len(x))
        return x.astype(self.dtype)

    def neighbours(self, designs: Sequence[np.ndarray], rng: Generator) -> Iterator[np.ndarray]:
        """The allowed designs with one level more or less than one of these, in random order."""
        rows = np.array(designs)
        left = np.array(list(map(self.left, designs)))[:, None]
        steps = np.argwhere([rows > 0, (rows < self.most) & (self.price <= left)])
        for is_up, place, own in rng.permutation(steps):
            x = rows[place].astype(np.int64)
            x[own] += 1 if is_up else -1
            if self.violation(x) == 0:
                yield x.astype(self.dtype)

    def _selections(self) -> Iterator[tuple[int, ...]]:
        """Each allowed design, as its variables repeated by level; smaller ones first."""
        order = self.dearest_first[::-1].tolist()
        price, most = self.price.tolist(), self.most.tolist()
        layer: list[tuple[tuple[int, ...], int, float]] = [((), 0, self.funds)]
        yield ()
        while layer:
            previous, layer = layer, []
            for chosen, start, left in previous:
                for place in range(start, len(order)):
                    own = order[place]
                    if price[own] > left:
                        break
                    if chosen.count(own) < most[own] and not set(self.rivals.get(own, ())) & set(
                        chosen
                    ):
                        layer.append(((*chosen, own), place, left - price[own]))
                        yield layer[-1][0]

    def from_selection(self, chosen: Sequence[int]) -> np.ndarray:
        return np.bincount(np.array(chosen, np.int64), minlength=len(self)).astype(self.dtype)

    def every_design(self) -> Iterator[np.ndarray]:
        return map(self.from_selection, self._selections())

    def count_designs(self, at_most: int) -> int | None:
        """How many designs keep the rules, or None if there are more than `at_most`."""
        count = sum(1 for _ in itertools.islice(self._selections(), at_most + 1))
        return count if count <= at_most else None
