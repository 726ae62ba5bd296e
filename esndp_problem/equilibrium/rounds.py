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
from esndp_problem.equilibrium.links import N_TOTALS, relative_gap
from esndp_problem.equilibrium.pairwise import Pairwise

Solve: TypeAlias = Pairwise | FrankWolfe

METHODS: dict[str, Callable[[Graph, Trips, LinkStates], Solve]] = {
    "pairwise": Pairwise,
    "fw": partial(FrankWolfe, depth=0),
    "cfw": partial(FrankWolfe, depth=1),
    "bfw": partial(FrankWolfe, depth=2),
}
# What each method reaches in reasonable time.
_USUAL_GAP = {"pairwise": 1e-8, "fw": 1e-4, "cfw": 1e-5, "bfw": 1e-5}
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

    def measure(self) -> float:
        """Search from every origin, and return the gap."""
        totals = np.zeros((self._n_blocks, N_TOTALS))
        own, *others = [(k, self._threads) for k in range(self._threads)]
        pool, search = self._pool, self._solve.search
        helpers = [pool.submit(search, totals, share) for share in others] if pool else []
        search(totals, own)
        for helper in helpers:
            helper.result()
        return relative_gap(self._solve.links, totals)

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
