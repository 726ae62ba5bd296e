"""Compiling, or loading, the kernels before any clock starts."""

import sys
from functools import cache

import numpy as np
from numba.core import event

from esndp_problem.equilibrium.solver import Solver
from esndp_problem.model.supply import Supply


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            print("Compiling the solver. This happens once, in under a minute.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        """Numba requires it."""


@cache
def warm_up(method: str) -> None:
    """Run a method's kernels on a toy network, and say so if they need compiling."""
    origins = np.arange(2, 19)  # Two blocks, so that two threads have work.
    tail, head = np.array([0, 0, *origins]), np.array([1, 1, *0 * origins])
    ones = np.ones(len(tail))
    supply = Supply(ones, ones, ones, ones, ones)
    with event.install_listener("numba:compile", _Announcer()):
        solver = Solver((tail, head), (origins, origins * 0 + 1, ones[2:]), np.ones(19, bool))
        solver.stranded(supply)
        first = solver.solve(supply, method=method, threads=2)
        solver.solve(supply, method=method, start=first).flow_response(ones)
