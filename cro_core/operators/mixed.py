"""Variables of several kinds, which pymoo keeps in dictionaries."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.random import Generator
from pymoo.core import variable

from cro_core.chemistry.moves import NamedValues
from cro_core.operators.numeric import Box
from cro_core.operators.spaces import Space
from cro_core.support.errors import InputError


class Mixed(Space[NamedValues]):
    """pymoo's dictionaries of variables, searched as the vectors of a `Box`."""

    kind = "mixed"

    def __init__(self, variables: Mapping[str, variable.Variable]) -> None:
        super().__init__(len(variables))
        self._options: dict[str, list[object] | None] = {}
        bounds, whole = list[tuple[float, float]](), list[bool]()
        for name, spec in variables.items():
            if isinstance(spec, variable.Choice | variable.Binary):
                options: list[object] = [False, True]
                if isinstance(spec, variable.Choice):
                    options = list(spec.options)  # type: ignore[arg-type]  # It is a list.
                self._options[name] = options
                bounds.append((0, len(options) - 1))
            elif isinstance(spec, variable.Real | variable.Integer):
                self._options[name] = None
                low, high = spec.bounds
                bounds.append((-np.inf if low is None else low, np.inf if high is None else high))
            else:
                raise InputError(f"Variable '{name}' must be Real, Integer, Binary or Choice.")
            whole.append(not isinstance(spec, variable.Real))
        self._whole = whole
        unordered = np.array([options is not None for options in self._options.values()])
        low, high = np.array(bounds, np.float64).T
        self.box = Box(low, high, np.array(whole), unordered)

    def encode(self, x: NamedValues) -> np.ndarray:
        numbers = [x[k] if opts is None else opts.index(x[k]) for k, opts in self._options.items()]
        return np.array(numbers, np.int64 if all(self._whole) else np.float64)

    def decode(self, vector: np.ndarray) -> NamedValues:
        columns = zip(self._options.items(), self._whole, vector.tolist(), strict=True)
        return {
            name: options[int(value)] if options else int(value) if whole else value
            for (name, options), whole, value in columns
        }

    def sample(self, rng: Generator) -> NamedValues:
        return self.decode(self.box.sample(rng))

    def mutate(self, x: NamedValues, rng: Generator) -> NamedValues:
        return self.decode(self.box.mutate(self.encode(x), rng))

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
            vector = self.encode(x)  # type: ignore[arg-type]  # Trying it is the check.
        except (KeyError, ValueError, TypeError, IndexError) as error:
            names = ", ".join(map(str, self._options))
            raise InputError(
                f"A solution needs an allowed value for {names}; got {x!r}."
            ) from error
        return self.decode(self.box.admit(vector))

    def solutions(self) -> Iterable[NamedValues]:
        return map(self.decode, self.box.solutions())
