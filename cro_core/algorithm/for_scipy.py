"""CRO as a `method` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from scipy.optimize import OptimizeResult, OptimizeWarning

from cro_core.algorithm.cro import CRO
from cro_core.algorithm.limits import GENERATION
from cro_core.algorithm.running import solve
from cro_core.problems.constraints import Constraints
from cro_core.problems.functions import Bounds, FunctionProblem
from cro_core.support.errors import InputError

_RENAMED = {"maxfev": "evaluations", "rng": "seed"}
_OF_SOLVE = (
    "evaluations",
    "time_limit",
    "target",
    "seed",
    "noisy",
    "on_error",
    "workers",
    "scheduler",
    "out",
)
_UNUSED = ("jac", "hess", "hessp", "disp", "tol")  # SciPy passes them to every method.
_STOPPED = 99  # SciPy's status after a callback has ended the run.


@dataclass(frozen=True)
class _WithArguments:
    function: Callable[..., object]
    arguments: tuple[object, ...]

    def __call__(self, x: np.ndarray) -> object:
        return self.function(x, *self.arguments)


def scipy_method(
    fun: Callable[..., object],
    x0: np.ndarray,
    args: tuple[object, ...] = (),
    *,
    bounds: Bounds | None = None,
    constraints: Constraints = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Pass this as `method=` to `scipy.optimize.minimize`. `x0` is one of the first solutions.

    Its `options` are `maxfev`, `maxiter` (of 100 evaluations each), and those of `solve`: `seed`,
    `time_limit`, `target`, `noisy`, `on_error`, `workers`, `scheduler` and `out`. The callback is
    called once in each iteration.
    """
    x0, given = (
        np.atleast_1d(np.asarray(x0, np.float64)),
        {_RENAMED.get(k, k): v for k, v in options.items() if v is not None},
    )
    if "maxiter" in given:
        most = GENERATION * given.pop("maxiter")
        given["evaluations"] = min(given.get("evaluations", most), most)
    if unknown := sorted(given.keys() - {*_OF_SOLVE, *_UNUSED}):
        warnings.warn(
            f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3
        )
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub, x0)[:2])
    limits = [(None, None)] * len(x0) if bounds is None else bounds
    problem = FunctionProblem(_WithArguments(fun, args) if args else fun, limits, None, constraints)
    if problem.n_var != len(x0):
        raise InputError(
            f"x0 has {len(x0)} variables, and bounds {problem.n_var}. Make them agree."
        )
    iterations, is_stopped = 0, False

    def report(algorithm: Algorithm) -> None:
        nonlocal iterations, is_stopped
        iterations += 1
        if callback and algorithm.opt is not None:
            x, f = algorithm.opt[0].X.copy(), float(algorithm.opt[0].F[0])
            try:
                if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
                    callback(intermediate_result=OptimizeResult(x=x, fun=f))
                else:
                    callback(x)
            except StopIteration:
                is_stopped = True
                algorithm.termination.terminate()  # type: ignore[union-attr]
                algorithm.termination.update(algorithm)  # type: ignore[union-attr]

    algorithm = CRO(start=[x0.clip(problem.xl, problem.xu)], callback=report)
    found = solve(problem, algorithm, **{key: given[key] for key in given.keys() & set(_OF_SOLVE)})
    is_sound = found.feasible and bool(np.isfinite(found.f).all())
    return OptimizeResult(
        x=found.x,
        fun=found.f,
        success=is_sound and not is_stopped,
        status=_STOPPED if is_stopped else int(not is_sound),
        message="`callback` raised `StopIteration`." if is_stopped else found.message,
        nfev=found.evaluations,
        nit=iterations,
        **{} if found.error is None else {"error": found.error},
    )
