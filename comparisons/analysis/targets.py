"""The share of a suite's targets that each algorithm has reached, as in the COCO platform."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from comparisons.execution.runs import Run

_PRECISIONS = np.logspace(2, -8, 51)  # Above a BBOB function's optimum.


def _targets(runs: Sequence[Run]) -> NDArray[np.float64]:
    """For PBO, evenly from the typical first value to the optimum, or else to the best found."""
    optimum = runs[0].optimum
    if runs[0].suite == "bbob" and optimum is not None:
        return optimum + _PRECISIONS
    best = min([run.best for run in runs] + [np.inf if optimum is None else optimum])
    first = np.median([run.curve[0][1] for run in runs])
    return np.linspace(first, best, len(_PRECISIONS))


def shares_reached(
    cells: Mapping[tuple[str, str], Sequence[Run]], evaluations: NDArray[np.float64]
) -> dict[str, NDArray[np.float64]]:
    """By algorithm, over seeds and over the functions of suites that all algorithms ran."""
    problems, algorithms = (list(dict.fromkeys(key[k] for key in cells)) for k in (0, 1))
    shares: dict[str, list[NDArray[np.float64]]] = {name: [] for name in algorithms}
    done = {key: [run for run in runs if run.suite and run.curve] for key, runs in cells.items()}
    entered = [name for name in algorithms if any(done[p, name] for p in problems)]
    for problem in (p for p in problems if entered and all(done[p, name] for name in entered)):
        targets = _targets([run for name in entered for run in done[problem, name]])
        for name in entered:
            values = np.array([run.best_after(evaluations) for run in done[problem, name]])
            shares[name].append((values[..., None] <= targets).mean(axis=(0, 2)))
    return {name: np.mean(own, axis=0) for name, own in shares.items() if own}
