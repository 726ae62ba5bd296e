"""The methods, and the loop around their kernels."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeAlias

import numpy as np

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.equilibrium.delay import LinkStates
from esndp_problem.equilibrium.frank_wolfe import FrankWolfe
from esndp_problem.equilibrium.graph import Graph, Trips
from esndp_problem.equilibrium.links import N_TOTALS, SHORTEST, SPENT, relative_gap, total_cost
from esndp_problem.equilibrium.pairwise import Pairwise
from esndp_problem.model.arrays import Floats

Solve: TypeAlias = Pairwise | FrankWolfe

METHODS: dict[str, Callable[[Graph, Trips, LinkStates], Solve]] = {
    "pairwise": Pairwise,
    "fw": partial(FrankWolfe, depth=0),
    "cfw": partial(FrankWolfe, depth=1),
    "bfw": partial(FrankWolfe, depth=2),
}
# What each method reaches in reasonable time.
_USUAL_GAP = {"pairwise": 1e-8, "fw": 1e-4, "cfw": 1e-5, "bfw": 1e-5}
# Rough rounds end at this gap, below which the groups would keep undoing each other's moves.
_ROUGH_GAP, _MOST_ROUGH_ROUNDS = 0.1, 6
_PAIRS_PER_GROUP = 400_000  # Their first swaps take about 100 MB.
_PATIENCE = 5  # Strides without a better gap, after which a solve gives up.


def usual_gap(method: str) -> float:
    """The relative gap that a method aims at by default. Refuses an unknown method."""
    if method not in METHODS:
        raise InputError(f"Unknown equilibrium method '{method}'. {suggest(method, METHODS)}")
    return _USUAL_GAP[method]


class Team:
    """Runs a solve, with its searches shared among threads."""

    def __init__(self, solve: Solve, threads: int, n_blocks: int) -> None:
        self._solve, self._threads, self._n_blocks = solve, threads, n_blocks
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def _search(self, totals: Floats, first: int, stride: int) -> None:
        step, pool, search = stride * self._threads, self._pool, self._solve.search
        own, *others = [(first + k * stride, self._n_blocks, step) for k in range(self._threads)]
        helpers = [pool.submit(search, totals, share) for share in others] if pool else []
        search(totals, own)
        for helper in helpers:
            helper.result()

    def measure(self) -> float:
        """Search from every origin, and return the gap."""
        totals = np.zeros((self._n_blocks, N_TOTALS))
        self._search(totals, 0, 1)
        return relative_gap(self._solve.links, totals)

    def approach(self, target: float, most: int) -> int:
        """Rough rounds for a large cold start, one group of origins at a time. Returns how many.

        That saves memory: the first swaps are many and long, as nearly every pair has its own.
        """
        solve, n_groups = (
            self._solve,
            min(self._n_blocks, len(self._solve.trips.volume) // _PAIRS_PER_GROUP),
        )
        gap, done = np.inf, 0
        while isinstance(solve, Pairwise) and n_groups > 1 and done < min(most, _MOST_ROUGH_ROUNDS):
            if gap <= max(target, _ROUGH_GAP):
                break
            totals, gap = np.zeros((self._n_blocks, N_TOTALS)), 0.0
            for group in range(n_groups):
                self._search(totals, group, n_groups)
                own = totals[group::n_groups].sum(axis=0)
                part = (own[SPENT] - own[SHORTEST]) / (total_cost(solve.links) or 1.0)
                solve.improve_some((group, self._n_blocks, n_groups), part)
                gap += part
            done += 1
        return done

    def _iterate(self, target: float, most: int) -> tuple[float, int]:
        if self._pool is None:
            return self._solve.iterate(target, most)  # The same loop, compiled.
        done = 0
        while target < (gap := self.measure()) < np.inf and done < most:
            self._solve.improve(gap, target)
            done += 1
        return gap, done

    def converge(self, target: float, most: int) -> tuple[float, int]:
        """Iterate in strides, so that Ctrl-C is heard and a stalled solve ends."""
        done, best, idle = 0, np.inf, 0
        while True:
            gap, more = self._iterate(target, min(self._solve.stride, most - done))
            done += more
            best, idle = (gap, 0) if gap < best else (best, idle + 1)
            if not target < gap < np.inf or done == most or idle == _PATIENCE:
                return gap, done
            self._solve.refresh()
