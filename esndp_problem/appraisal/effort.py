"""How much work a scenario's equilibria take, and what is fitted to that. No clock decides."""

import numpy as np
from joblib import cpu_count

from esndp_problem.equilibrium.graph import LANES
from esndp_problem.model.mix import Mix

LARGE = 60_000  # Up to this size, a default search takes minutes with every solve exact.
_WORTH_THREADS = 4000  # Below it, threads mostly wait for Python's lock.
_MOST_THREADS = 8  # A search has no more designs in hand, and each holds its routes.
# A search's solve takes so long at the size `LARGE`, and grows by this power of it: a fit to three
# real networks, on one core of the machine of the benchmarks.
_SECONDS_IF_LARGE, _GROWTH = 0.006, 1.65


def measure_size(mix: Mix, n_links: int) -> int:
    """In units of about equal work in a round: a link for a block of origins, or half a pair."""
    demands = [demand for period in mix.periods for demand in period.demands]
    blocks = sum(-(-np.count_nonzero(np.bincount(demand.origin)) // LANES) for demand in demands)
    return int(blocks * n_links + 2 * sum(len(demand.volume) for demand in demands))


def is_large(size: int) -> bool:
    return size > LARGE


def usual_threads(size: int) -> int:
    return min(cpu_count(), _MOST_THREADS) if size >= _WORTH_THREADS else 1


def expected_seconds(size: int, solves: float, cores: int) -> float:
    return float(_SECONDS_IF_LARGE * (size / LARGE) ** _GROWTH * solves / cores)
