"""The best step on a quadratic model within linear limits.

In coordinates where the model is a sphere this is the nearest point of a polyhedron, which
non-negative least squares finds (Lawson and Hanson, "Solving Least Squares Problems", 1974).
"""

import numpy as np

from cro_core.chemistry.ways.way import Coordinates

_EMPTY = 1e-11  # A smaller residual means that the limits contradict each other.


def nearest_within(
    point: Coordinates, rows: Coordinates, limits: Coordinates
) -> tuple[Coordinates, Coordinates] | None:
    """The `z` nearest to `point` with `rows @ z <= limits`, and the rows' multipliers; or None."""
    from scipy.optimize import nnls

    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    norms[norms == 0] = np.inf  # No step can change such a row, so it is left out.
    beyond = (rows @ point - limits) / norms
    if not (scale := beyond.max(initial=0.0)) > 0:
        return (point, np.zeros(len(rows))) if scale == 0 else None
    units, goal = rows / norms[:, None], np.zeros(len(point) + 1)
    goal[-1] = 1.0
    try:
        weights = nnls(np.vstack([-units.T, beyond / scale]), goal, maxiter=10 * len(rows) + 50)[0]
    except (RuntimeError, ValueError):
        return None
    if (residual := 1 - weights @ beyond / scale) < _EMPTY:
        return None
    pull = weights * (scale / residual)
    return point - pull @ units, pull / norms
