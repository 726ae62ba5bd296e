"""What the designs already solved say about those that are not.

Around one design, the estimates predict each change as a sum over its projects. A Gaussian process
learns what they missed: how wrong each is, and which projects help or replace each other.
"""

import numpy as np

from esndp_problem.model.arrays import Floats

# Variances, against that of the estimates' own errors: of what two projects do together, of an
# error that grows with a change whatever it holds, and of all that is still unexplained.
_PAIRS, _COMMON, _NOISE = 0.1, 0.3, 0.02


class Surrogate:
    """Changes are rows of levels gained or lost, and `errors` what their estimates missed.

    `doubt` is how wrong each project's estimate is likely to be.
    """

    def __init__(self, changes: Floats, errors: Floats, doubt: Floats) -> None:
        self._changes, self._doubt = changes, doubt
        covariance = self._covariance(changes, changes)
        self._inverse = np.linalg.inv(covariance + np.diag(_NOISE * covariance.diagonal()))
        self._weights = self._inverse @ errors

    def _covariance(self, changes: Floats, others: Floats) -> Floats:
        doubt, shared = self._doubt, changes * self._doubt
        sizes = np.outer(np.abs(changes) @ doubt, np.abs(others) @ doubt)
        alone, together = (shared * doubt) @ others.T, (shared @ others.T) ** 2
        return np.asarray(alone + _PAIRS * together + _COMMON * sizes)

    @property
    def by_project(self) -> Floats:
        """What each project seems to be worth more than its estimate, whatever goes with it."""
        return np.asarray(self._doubt**2 * (self._weights @ self._changes))

    def errors(self, changes: Floats) -> tuple[Floats, Floats]:
        """The likely errors of other changes, and their standard deviations."""
        across = self._covariance(self._changes, changes)
        explained = (self._inverse @ across * across).sum(axis=0)
        left = self._covariance(changes, changes).diagonal() - explained
        return self._weights @ across, np.sqrt(left.clip(min=0))
