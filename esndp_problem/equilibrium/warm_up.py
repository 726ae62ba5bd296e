"""Compiling, or loading, the kernels before any clock starts."""

import sys
from functools import cache

import numpy as np
from numba.core import event

from esndp_problem.equilibrium.flows import Weights
from esndp_problem.equilibrium.solver import ClassTrips, Streets, TrafficSolver
from esndp_problem.model.supply import Supply


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: event.Event) -> None:
        if not _Announcer.said:
            _Announcer.said = True
            print(
                "Compiling the solver. Each part is compiled once, in up to a minute.",
                file=sys.stderr,
            )

    def on_end(self, _: event.Event) -> None:
        """Numba requires it."""


@cache
def warm_up(
    method: str, has_classes: bool = False, is_elastic: bool = False, opens: bool = False
) -> None:
    """Run the kernels that a solve needs on a toy network, and say so if they need compiling."""
    origins = np.arange(2, 19)  # Two blocks, so that two threads have work.
    tail, head = np.array([0, 0, *origins]), np.array([1, 1, *0 * origins])
    ones = np.ones(len(tail))
    supply = Supply(ones, ones, ones, ones, ones)
    classes = [ClassTrips(origins, origins * 0 + 1, ones[2:], 1.0, -1.0 * is_elastic)] * (
        1 + has_classes
    )
    by_class = ones[: len(classes)]
    with event.install_listener("numba:compile", _Announcer()):
        solver = TrafficSolver(Streets(tail, head, np.zeros(19, bool)), classes)
        solver.stranded(supply)
        first = solver.as_usual(solver.solve(supply, method=method, threads=2))
        second = solver.solve(supply._replace(free_time=2 * ones), method=method, start=first)
        second.response(Weights(np.outer(by_class, ones), ones, by_class, by_class, by_class))
        solver.times_at(supply, np.arange(len(ones)), ones * second.size)
        if opens:
            second.advantages(origins[:1], ones[:1])
            second.detours(origins[:1])
