"""Solutions as plain numbers: to tell them apart, to store them, and to move their real part."""

import pickle
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cro_core.chemistry.moves import Point
from cro_core.chemistry.ways.kit import Parts
from cro_core.chemistry.ways.way import Coordinates, Part
from cro_core.operators.binary import Binary
from cro_core.operators.mixed import Mixed
from cro_core.operators.numeric import Box
from cro_core.operators.spaces import Space

_Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Coding:
    space: Space

    def numbers(self, x: Point) -> np.ndarray:
        if isinstance(x, dict) and isinstance(self.space, Mixed):
            return self.space.numbers(x)
        return np.asarray(x, np.float64)

    def solution(self, numbers: list[float]) -> Point:
        if isinstance(self.space, Mixed):
            return self.space.from_numbers(numbers)
        return np.array(numbers, {"binary": bool, "real": float}.get(self.space.kind, np.int64))

    def key(self, x: Point) -> bytes:
        if self.space.kind == "object":
            try:
                return pickle.dumps(np.asarray(x).tolist())
            except (pickle.PicklingError, TypeError, AttributeError):
                return repr(x).encode()
        numbers: np.ndarray = self.numbers(x) + 0.0  # The sum turns -0 into 0.
        return numbers.tobytes()

    def parts(self) -> Parts | None:
        """None unless the variables are numbers, choices or bits, and some are free."""
        space = self.space.box if isinstance(self.space, Mixed) else self.space
        box = space.as_box() if isinstance(space, Binary) else space
        if not isinstance(box, Box) or not (is_free := box.span > 0).any():
            return None
        free = self._part(box, is_free, is_all=True)
        is_ordered, is_real = is_free & ~box.unordered, is_free & ~box.whole
        ordered = self._fewer(box, is_ordered, is_free, free)
        return Parts(free, ordered, self._fewer(box, is_real, is_ordered, ordered))

    def real_part(self) -> Part | None:
        parts = self.parts()
        return parts.real if parts else None

    def _fewer(self, box: Box, some: _Flags, more: _Flags, theirs: Part | None) -> Part | None:
        if (some == more).all():
            return theirs
        return self._part(box, some, is_all=False) if some.any() else None

    def _part(self, box: Box, has: _Flags, is_all: bool) -> Part:
        places = np.flatnonzero(has)
        return Part(
            partial(self._read, places),
            partial(self._write, box, places),
            partial(box.reach, places),
            low=box.low[places],
            high=box.high[places],
            span=box.span[places],
            is_whole=box.whole[places],
            is_unordered=box.unordered[places],
            is_all=is_all,
        )

    def _read(self, places: NDArray[np.intp], x: Point) -> Coordinates:
        return np.asarray(self.space.encode(x)[places], np.float64)

    def _write(
        self, box: Box, places: NDArray[np.intp], x: Point, rows: Coordinates
    ) -> list[Point]:
        vectors = np.empty((len(rows), box.size))
        vectors[:] = self.space.encode(x)
        vectors[:, places] = rows
        settled = vectors > 0.5 if isinstance(self.space, Binary) else box.settle(vectors)
        return [self.space.decode(row.copy()) for row in settled]  # A view would keep them all.
