"""How many solutions can be evaluated at once, so that batches can fit."""

import warnings
from multiprocessing.pool import ThreadPool

from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from cro_core.algorithm.meter import Meter
from cro_core.support.errors import CROWarning


def count_workers(problem: Problem, evaluator: Evaluator, batch_size: int | None) -> int:
    """Those of `solve`, or else of the problem's runner if it is one of pymoo's."""
    if isinstance(evaluator, Meter) and evaluator.source.n_workers > 1:
        return evaluator.source.n_workers
    runner = getattr(problem, "elementwise_runner", None)
    if batch_size or not problem.elementwise or isinstance(runner, LoopedElementwiseEvaluation):
        return 1
    pool, count = getattr(getattr(runner, "starmap", None), "__self__", None), 1
    if pool is not None:
        count = getattr(pool, "_processes", 1)  # It has no public count.
    elif hasattr(runner, "client"):
        count = sum(runner.client.nthreads().values())  # type: ignore[union-attr]
    elif hasattr(runner, "n_jobs"):
        from joblib import effective_n_jobs

        count = effective_n_jobs(runner.n_jobs)  # type: ignore[union-attr]
    if not isinstance(pool, ThreadPool):
        warnings.warn(
            "CRO evaluates small batches, and a parallel runner sends the problem along with each. "
            "If that is slow, raise batch_size, or use solve(workers=), which sends it once. "
            "Setting batch_size ends this warning.",
            CROWarning,
            stacklevel=2,
        )
    return max(count, 1)
