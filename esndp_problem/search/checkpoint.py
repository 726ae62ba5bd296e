"""What an unfinished search has learnt, kept so that it can go on.

A checkpoint is the list of designs evaluated, with their costs and hints. A search is decided by
its seed, so replaying it against that list reaches the same point quickly and goes on as it would
have. That needs no pickle, and works for any algorithm.
"""

import time
from pathlib import Path
from typing import Any

import numpy as np

from cro_core import InputError
from cro_core.support import parse_versioned, to_json, write_atomically
from esndp_problem.search.cache import CostCache
from esndp_problem.search.hints import Hints

FORMAT = 2  # Version 1 has no hints.
_FILE = "checkpoint.json"
_EVERY_SECONDS = 2.0
_SEARCHING_PER_SAVING = 30  # In time. Saving a long list less often keeps its cost near 3%.


def began_unfitted(folder: Path) -> bool:
    """Whether it holds a search that began before budgets and gaps were fitted to a network."""
    file = folder / _FILE
    return file.is_file() and not parse_versioned(file.read_bytes(), file, FORMAT).get("fitted")


class Checkpoint:
    """`seconds` and `evaluations` are those that earlier attempts used."""

    def __init__(
        self, folder: Path, identity: dict[str, str | float | None], cache: CostCache
    ) -> None:
        self._file, self._identity, self._cache = folder / _FILE, identity, cache
        self.seconds, self.evaluations, self._is_fitted = 0.0, 0, not began_unfitted(folder)
        if self._file.exists():
            self._restore(parse_versioned(self._file.read_bytes(), self._file, FORMAT))
        self._started, self._counted = time.perf_counter(), cache.n_evaluated
        self._due = self._started + _EVERY_SECONDS

    def _restore(self, stored: dict[str, Any]) -> None:
        remedy = f"Use another folder, or delete {self._file} to start afresh."
        try:
            earlier = stored["search"]
            if changed := [key for key, value in self._identity.items() if earlier[key] != value]:
                shown = ", ".join(f"{k} {v}" for k, v in earlier.items() if "fingerprint" not in k)
                raise InputError(
                    f"{self._file.parent} holds an unfinished search ({shown}) that differs in its "
                    f"{changed[0].removesuffix('_fingerprint')}. Repeat that command to finish it. "
                    + remedy
                )
            self.seconds, self.evaluations = float(stored["seconds"]), int(stored["evaluations"])
            self._cache.n_unconverged = int(stored["unconverged"])
            for chosen, costs in stored["designs"]:
                self._cache.remember(chosen, np.nan_to_num(np.array(costs, float), nan=np.inf))
            for chosen, (project, *estimates) in stored.get("hints", ()):
                self._cache.remember(
                    chosen, Hints(np.array(project, np.int64), *np.array(estimates, float))
                )
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self._file} is damaged. {remedy}") from error

    def save(self) -> None:
        cache, began = self._cache, time.perf_counter()
        stored = {
            "format": FORMAT,
            "search": self._identity,
            "fitted": self._is_fitted,
            "seconds": self.seconds + began - self._started,
            "evaluations": self.evaluations + cache.n_evaluated - self._counted,
            "unconverged": cache.n_unconverged,
            "designs": list(cache.remembered()),
            "hints": list(cache.remembered_hints()),
        }
        write_atomically(self._file, to_json(stored))
        ended = time.perf_counter()
        self._due = ended + max(_EVERY_SECONDS, _SEARCHING_PER_SAVING * (ended - began))

    def save_if_due(self) -> None:
        if time.perf_counter() >= self._due:
            self.save()

    def discard(self) -> None:
        self._file.unlink(missing_ok=True)
