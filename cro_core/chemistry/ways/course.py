"""A way of stepping under way: its rounds as solutions, in batches of any size."""

import math

import numpy as np
from numpy.random import Generator

from cro_core.chemistry.memory import Memory
from cro_core.chemistry.moves import Change, Point
from cro_core.chemistry.reactions import Structure
from cro_core.chemistry.ways.way import Part, Way


class Course:
    """Its solutions have the other variables of `start`. A repeat is answered from memory."""

    def __init__(
        self, way: Way, start: Structure, part: Part, repair: Change[Point], memory: Memory
    ) -> None:
        self.way, self._base = way, start.x
        self._write, self._repair, self._memory = part.write, repair, memory
        self._round: list[Point] = []
        self._found: list[Structure | None] = []
        self._offered: list[bool] = []

    @property
    def has_ended(self) -> bool:
        return self.way.wanted is None

    def end(self) -> None:
        self.way.wanted = None

    def offer(self, room: float, rng: Generator) -> list[Point]:
        """The round's next new solutions. Those of an offer that lapsed come again."""
        if not self._round:
            assert self.way.wanted is not None
            self._round = [self._repair(x, rng) for x in self._write(self._base, self.way.wanted)]
        offer, self._offered = list[Point](), []
        for x in self._round[len(self._found) :]:
            if len(offer) >= room:
                break
            self._offered.append(self._memory.claim(x))
            offer += [x] * self._offered[-1]
        return offer

    def take(self, products: list[Structure], rng: Generator) -> None:
        """The last offer, evaluated."""
        each = iter(products)
        self._found += [next(each) if is_new else None for is_new in self._offered]
        if len(self._found) == len(self._round):
            found = [
                own or self._memory.known(x) or Structure(x, math.nan, math.inf)
                for own, x in zip(self._found, self._round, strict=True)
            ]
            self._round, self._found = [], []
            with np.errstate(all="ignore"):
                try:
                    self.way.learn(found, rng)
                except np.linalg.LinAlgError:
                    self.end()
            # Values can be anything, so any way's arithmetic can overflow.
            if self.way.wanted is not None and np.isnan(self.way.wanted).any():
                self.end()
