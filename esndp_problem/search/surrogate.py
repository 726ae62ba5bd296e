"""What the designs already solved say about those that are not.

Around one design, the estimates predict each change as a sum over its projects. A Gaussian process
learns what they missed: how wrong each is, and which projects help or replace each other.
"""

import numpy as np

from esndp_problem.model.arrays import Floats

# Variances, against that of the estimates' own errors: of what two projects do together, of an
# error that grows with a change whatever it holds, and of all that is still unexplained.
_PAIRS, _COMMON, _NOISE = 0.1, 0.3, 0.02


def corrections(changes: Floats, errors: Floats, doubt: Floats) -> tuple[Floats, Floats]:
    """The likely errors of the changes after the known ones, and their standard deviations.

    Changes are rows of levels gained or lost, and `errors` are those of the first rows. `doubt` is
    how wrong each project's estimate is likely to be.
    """
    n_known, alone = len(errors), changes * doubt
    rooted, size = changes * np.sqrt(doubt), np.abs(alone).sum(axis=1)
    covariance = alone @ alone.T + _PAIRS * (rooted @ rooted.T) ** 2
    covariance += _COMMON * np.outer(size, size)
    prior = covariance.diagonal().copy()
    known = covariance[:n_known, :n_known] + np.diag(_NOISE * prior[:n_known])
    across = covariance[:n_known, n_known:]
    weights = np.linalg.solve(known, across)
    return errors @ weights, np.sqrt(
        np.maximum(prior[n_known:] - (weights * across).sum(axis=0), 0)
    )
