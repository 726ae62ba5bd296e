"""The solutions that a run has paid for, and finding others in their place."""

import dataclasses
import hashlib
import itertools
import math
from collections import OrderedDict
from collections.abc import Iterator

from numpy.random import Generator

from cro_core.chemistry.moves import Operators, Point
from cro_core.chemistry.reactions import Structure

_RECALLED = 500  # Solutions whose values are kept. A search seldom comes back to an older one.
# A repeat takes part in a reaction for nothing, so that molecules can pass through known ground.
# But it takes time, so each evaluation earns only so many, up to a store.
_FREE_REACTIONS, _MOST_FREE = 2, 50
# In search of a new solution: so many steps onwards, then as many random ones, then the whole list.
_MOST_STEPS = 32
_MOST_LISTED = 200_000  # Beyond this, a repair folds the space too much for a list to be of use.


class Memory:
    """With no `key` among the operators, it takes every solution for a new one."""

    def __init__(self, operators: Operators) -> None:
        self._operators, self.is_used = operators, operators.key is not None
        self._seen, self._recent = set[bytes](), OrderedDict[bytes, Structure]()
        self._claimed: list[tuple[Point, bytes]] = []
        self._credit, self._n_listed, self._steps = 0, 0, _MOST_STEPS
        self._unlisted: Iterator[Point] | None = None
        self._is_listed_whole = False

    @property
    def is_exhausted(self) -> bool:
        return self.is_used and (self._is_listed_whole or len(self._seen) >= self._operators.count)

    def _digest(self, x: Point) -> bytes:
        assert self._operators.key
        return hashlib.blake2b(self._operators.key(x), digest_size=12).digest()

    def claim(self, x: Point) -> bool:
        """Note that it is to be evaluated. False if it has been claimed before."""
        if not self.is_used:
            return True
        if (digest := self._digest(x)) in self._seen:
            return False
        self._seen.add(digest)
        self._claimed.append((x, digest))
        return True

    def first_solutions(self, least: int, multiple: int, rng: Generator) -> list[Point]:
        """A multiple of some number, to keep so many workers busy, with none twice."""
        count = math.ceil(max(least, len(self._operators.start)) / multiple) * multiple
        first = self._operators.first_solutions(count, rng)
        new = (x if self.claim(x) else self.claim_another(x, rng) for x in first)
        return [x for x in new if x is not None] or first

    def learn(self, structures: list[Structure]) -> None:
        """Those that were claimed, evaluated."""
        claimed, self._claimed = self._claimed, []
        digests = {id(x): digest for x, digest in claimed}
        for own in structures if self.is_used else ():
            self._recent[digests.pop(id(own.x), b"") or self._digest(own.x)] = own
            if len(self._recent) > _RECALLED:
                self._recent.popitem(last=False)
        if lapsed := {own for own in digests.values() if own not in self._recent}:  # Cut short.
            self._seen -= lapsed
            self._is_listed_whole, self._n_listed, self._unlisted = False, 0, None
        self._credit = min(self._credit + _FREE_REACTIONS * len(structures), _MOST_FREE)

    def known(self, x: Point) -> Structure | None:
        """What it turned out to be, if that was lately."""
        return self._recent.get(self._digest(x))

    def recall(self, x: Point) -> Structure | None:
        """A copy of what it turned out to be, if that is still known and a free reaction is due."""
        if not self._credit or (known := self.known(x)) is None:
            return None
        self._credit -= 1
        return dataclasses.replace(known)

    def _alternatives(self, x: Point, rng: Generator) -> Iterator[Point]:
        operators = self._operators
        for _ in range(self._steps):
            yield (x := operators.repair(operators.mutation(x, rng), rng))
        for _ in range(self._steps):
            yield operators.repair(operators.sampling(rng), rng)
        if operators.listing is None or self._n_listed >= _MOST_LISTED + len(self._seen):
            return
        if self._unlisted is None:
            self._unlisted = itertools.islice(operators.listing(), self._n_listed, None)
        for x in self._unlisted:
            self._n_listed += 1
            yield operators.repair(x, rng)
            if self._n_listed >= _MOST_LISTED + len(self._seen):
                return
        self._is_listed_whole = True

    def claim_another(self, x: Point, rng: Generator) -> Point | None:
        """A new solution, near `x` if possible. None if none was found."""
        found = (
            None
            if self.is_exhausted
            else next(filter(self.claim, self._alternatives(x, rng)), None)
        )
        self._steps = max(self._steps // 2, 1) if found is None else _MOST_STEPS
        return found

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_unlisted": None}  # An iterator may not be picklable.
