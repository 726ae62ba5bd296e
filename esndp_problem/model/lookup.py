"""Finding things by the ids that other files use for them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.model.arrays import Integers


def loosely(name: str) -> str:
    """An id without what spreadsheets and typists change: case, spacing, leading zeros."""
    if re.fullmatch(r"\d+|[1-9]\d{0,2}([, \xa0\u202f']\d{3})+", name):
        return re.sub(r"\D", "", name).lstrip("0")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Lookup:
    """Positions by id. An id matches exactly, or else loosely if only one does."""

    def __init__(self, ids: Iterable[str], noun: str) -> None:
        self._exact = {name: place for place, name in enumerate(ids)}
        self._noun = noun

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        places: dict[str, int | None] = {}
        for name, place in self._exact.items():
            places[loosely(name)] = None if loosely(name) in places else place
        return places

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def get(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(loosely(name))

    def find(self, name: str, where: str) -> int:
        place = self.get(name)
        if place is None:
            hint = "" if name.isdigit() else suggest(name, list(self._exact)[:5000])
            advice = hint if "mean" in hint else f"Correct the id, or add the {self._noun}."
            raise InputError(f"{where}: unknown {self._noun} '{name}'. {advice}")
        return place

    def find_all(self, names: Sequence[str] | np.ndarray, where: Callable[[int], str]) -> Integers:
        places = [self._exact.get(name) for name in names]
        found = [self.find(names[k], where(k)) if p is None else p for k, p in enumerate(places)]
        return np.array(found, np.int64)
