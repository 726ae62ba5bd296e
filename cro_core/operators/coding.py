"""Solutions as plain numbers: to tell them apart, to store them, and to move their real part."""

import pickle
from dataclasses import dataclass

import numpy as np

from cro_core.chemistry.cloud import Coordinates
from cro_core.chemistry.moves import Point
from cro_core.chemistry.noisy import RealPart
from cro_core.operators.mixed import Mixed
from cro_core.operators.numeric import Box
from cro_core.operators.spaces import Space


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

    @property
    def _box(self) -> Box | None:
        space = self.space.box if isinstance(self.space, Mixed) else self.space
        return space if isinstance(space, Box) and len(space.real) else None

    def real_part(self) -> RealPart | None:
        if (box := self._box) is None:
            return None
        return RealPart(self._read, self._write, box.real_span, len(box.real) == box.size)

    def _read(self, x: Point) -> Coordinates:
        assert self._box
        return np.asarray(self.space.encode(x)[self._box.real], np.float64)

    def _write(self, x: Point, coordinates: Coordinates) -> Point:
        assert self._box
        vector = self.space.encode(x).astype(np.float64)
        vector[self._box.real] = coordinates
        written: Point = self.space.decode(self._box.settle(vector))
        return written
