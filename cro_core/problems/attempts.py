"""Evaluating one solution, so that a failure comes back as an answer."""

import os
import pickle
import time
import traceback
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from cro_core.chemistry.moves import Point

Values: TypeAlias = dict[str, np.ndarray]  # pymoo's F, G, H and any others, for one solution.


class Attempt(NamedTuple):
    values: Values
    seconds: float
    error: BaseException | None = None


def _fit_to_travel(error: BaseException) -> BaseException:
    """Pickling loses a traceback, and fails on some errors."""
    trace = "In a worker:\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(trace)
    return error


class Attempter:
    def __init__(self, evaluate: Callable[[Point], Values]) -> None:
        self._evaluate, self._home = evaluate, os.getpid()

    def __call__(self, x: Point) -> Attempt:
        started = time.perf_counter()
        try:
            return Attempt(self._evaluate(x), time.perf_counter() - started)
        except (Exception, SystemExit) as error:
            own = error if os.getpid() == self._home else _fit_to_travel(error)
            return Attempt({}, time.perf_counter() - started, own)
