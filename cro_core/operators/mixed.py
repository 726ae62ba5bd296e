"""Variables of several kinds, which pymoo keeps in dictionaries."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from pymoo.core import variable

from cro_core.chemistry.moves import NamedValues, same
from cro_core.operators.numeric import WIDEST_LISTED, Box
from cro_core.operators.spaces import Notes, Space
from cro_core.support.errors import InputError

_NOTES = 512  # Solutions whose exact coordinates are kept, since a logarithm does not come back so.


@dataclass(frozen=True)
class _Column:
    """One variable. Its number is its value, or the place of that among its options."""

    low: float
    high: float
    is_whole: bool
    is_log: bool = False
    options: list[object] | None = None

    @classmethod
    def of(cls, name: str, spec: variable.Variable) -> "_Column":
        if isinstance(spec, variable.Choice | variable.Binary):
            is_choice = isinstance(spec, variable.Choice)
            options: list[object] = list(spec.options if is_choice else (False, True))  # type: ignore[arg-type, union-attr]
            return cls(0, len(options) - 1, True, options=options)
        if not isinstance(spec, variable.Real | variable.Integer):
            raise InputError(f"Variable '{name}' must be Real, Integer, Binary or Choice.")
        low, high = spec.bounds
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        return cls(
            low,
            high,
            isinstance(spec, variable.Integer),
            getattr(spec, "log", False) and low < high,
        )

    @property
    def bounds(self) -> tuple[float, float]:
        """In the box. An integer at either end of a log scale gets a whole interval too."""
        margin = 0.5 * self.is_whole
        if self.is_log:
            return math.log(self.low - margin), math.log(self.high + margin)
        return self.low, self.high

    def number(self, value: object) -> float:
        if self.options is None:
            return value  # type: ignore[return-value]  # The caller's array checks it.
        for place, option in enumerate(self.options):
            if option is value:
                return place
        alike = [place for place, option in enumerate(self.options) if same(option, value)]
        return min(alike, key=lambda place: type((self.options or [])[place]) is not type(value))

    def value(self, number: float) -> object:
        if self.options is not None:
            return self.options[int(number)]
        return int(number) if self.is_whole else float(number)

    def from_box(self, coordinate: float) -> float:
        if not self.is_log:
            return coordinate
        low, high = self.bounds
        number = (
            self.low
            if coordinate <= low
            else self.high
            if coordinate >= high
            else math.exp(coordinate)
        )
        return min(max(round(number) if self.is_whole else number, self.low), self.high)


class Mixed(Space[NamedValues]):
    """pymoo's dictionaries of variables, searched as the vectors of a `Box`."""

    kind = "mixed"

    def __init__(self, variables: Mapping[str, variable.Variable]) -> None:
        super().__init__(len(variables))
        self._columns = {name: _Column.of(name, spec) for name, spec in variables.items()}
        columns = self._columns.values()
        low, high = np.array([own.bounds for own in columns], np.float64).T
        self._is_log = np.array([own.is_log for own in columns])
        whole = np.array([own.is_whole for own in columns]) & ~self._is_log
        self._dtype = np.int64 if whole.all() else np.float64
        self.box = Box(low, high, whole, np.array([own.options is not None for own in columns]))
        self._coordinates: Notes[np.ndarray] | None = Notes(_NOTES) if self._is_log.any() else None
        if all(
            (own.is_whole and own.high - own.low < math.inf) or own.low == own.high
            for own in columns
        ):
            self.count = math.prod(len(self._numbers_of(own)) for own in columns)

    @staticmethod
    def _numbers_of(column: _Column) -> range | list[float]:
        if not column.is_whole:
            return [column.low]
        low = math.ceil(column.low)
        return range(low, min(math.floor(column.high), low + 2**62) + 1)

    def numbers(self, x: NamedValues) -> np.ndarray:
        """Exactly what `x` is, with each choice as its place among the options."""
        return np.array([own.number(x[name]) for name, own in self._columns.items()], np.float64)

    def from_numbers(self, numbers: Iterable[float]) -> NamedValues:
        pairs = zip(self._columns.items(), numbers, strict=True)
        return {name: own.value(number) for (name, own), number in pairs}

    def encode(self, x: NamedValues) -> np.ndarray:
        numbers = self.numbers(x)
        if self._coordinates is None:
            return numbers.astype(self._dtype)
        vector = self._coordinates.take(numbers)
        if vector is None:
            vector = np.log(numbers, out=numbers.copy(), where=self._is_log)
        self._coordinates.put(numbers, vector)
        return vector

    def decode(self, vector: np.ndarray) -> NamedValues:
        numbers = vector.tolist()
        if self._coordinates is not None:
            numbers = [c.from_box(v) for c, v in zip(self._columns.values(), numbers, strict=True)]
            self._coordinates.put(np.array(numbers, np.float64), vector)
        return self.from_numbers(numbers)

    def at_shares(self, shares: np.ndarray) -> NamedValues:
        return self.decode(self.box.at_shares(shares))

    def sample(self, rng: Generator) -> NamedValues:
        return self.decode(self.box.sample(rng))

    def mutate(self, x: NamedValues, rng: Generator) -> NamedValues:
        return self.decode(self.box.mutate(self.encode(x), rng))

    def published_mutate(self, x: NamedValues, rng: Generator) -> NamedValues:
        return self.decode(self.box.published_mutate(self.encode(x), rng))

    def exchange(self, x: NamedValues, partner: NamedValues, rng: Generator) -> NamedValues:
        return self.decode(self.box.exchange(self.encode(x), self.encode(partner), rng))

    def merge(
        self, origin: NamedValues, x: NamedValues, other: NamedValues, rng: Generator
    ) -> NamedValues:
        return self.decode(
            self.box.merge(self.encode(origin), self.encode(x), self.encode(other), rng)
        )

    def admit(self, x: object) -> NamedValues:
        try:
            numbers = self.numbers(x)  # type: ignore[arg-type]  # Trying it is the check.
        except (KeyError, ValueError, TypeError, IndexError) as error:
            names = ", ".join(map(str, self._columns))
            raise InputError(
                f"A solution needs an allowed value for {names}; got {x!r}."
            ) from error
        for (name, own), number in zip(self._columns.items(), numbers, strict=True):
            if not (own.low <= number <= own.high and math.isfinite(number)) or (
                own.is_whole and number % 1
            ):
                raise InputError(
                    f"A solution must keep to the bounds and type of '{name}'; got {x!r}."
                )
        return self.from_numbers(numbers)

    def solutions(self) -> Iterable[NamedValues]:
        if self.count == math.inf or any(
            c.high - c.low >= WIDEST_LISTED for c in self._columns.values()
        ):
            raise InputError(
                "Only discrete variables with narrow bounds can be listed. Use another algorithm."
            )
        return map(
            self.from_numbers, itertools.product(*map(self._numbers_of, self._columns.values()))
        )
