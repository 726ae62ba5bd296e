"""Telling a problem's kind of variable."""

import warnings
from collections.abc import Sequence

import numpy as np
from pymoo.core.problem import Problem

from cro_core.chemistry.moves import Point
from cro_core.operators.binary import Binary
from cro_core.operators.gaussian import Vector
from cro_core.operators.mixed import Mixed
from cro_core.operators.numeric import Box
from cro_core.operators.objects import Objects, holds_objects
from cro_core.operators.permutation import Permutation
from cro_core.operators.spaces import Space
from cro_core.plugins.protocols import HasVariables
from cro_core.support.errors import CROWarning, InputError, suggest

KINDS = ("binary", "integer", "real", "permutation", "mixed", "object")

# pymoo has no mark for permutations, and these of its problems are declared as integers.
_PYMOO_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}


def _bounds(problem: Problem) -> tuple[Vector, Vector]:
    low = -np.inf if problem.xl is None else problem.xl
    high = np.inf if problem.xu is None else problem.xu
    return np.full(problem.n_var, low, np.float64), np.full(problem.n_var, high, np.float64)


def _kind(problem: Problem, samples: Sequence[Point]) -> str:
    if getattr(problem, "vars", None) is not None:
        return "mixed"
    if any(cls.__name__ in _PYMOO_PERMUTATIONS for cls in type(problem).__mro__):
        return "permutation"
    if any(map(holds_objects, samples)):
        return "object"
    drawn, order = np.array(samples), np.arange(problem.n_var)
    declared = np.dtype(problem.vtype).kind if problem.vtype is not None else drawn.dtype.kind
    if declared == "b":
        return "binary"
    if declared not in "iu":
        return "real"
    if len(samples) and drawn.shape[1:] == order.shape and (np.sort(drawn) == order).all():
        return "permutation"
    low, high = _bounds(problem)
    if (low == 0).all() and (high == 1).all():
        return "binary"
    if not len(samples) and (low == 0).all() and (high == problem.n_var - 1).all():
        warnings.warn(
            f"The variables run from 0 to {problem.n_var - 1} and are taken as independent "
            "integers. Pass variables='permutation' if they are an ordering, or "
            "variables='integer' to confirm.",
            CROWarning,
            stacklevel=2,
        )
    return "integer"


def named_kind(problem: Problem) -> str | None:
    return problem.cro_variables if isinstance(problem, HasVariables) else None


def detect_space(problem: Problem, kind: str | None = None, samples: Sequence[Point] = ()) -> Space:
    """The space that `kind` or the problem names, or else that its type and `samples` show."""
    if problem.n_var < 1:
        raise InputError("The problem has no variables. Set n_var or vars in its constructor.")
    kind = kind or named_kind(problem) or _kind(problem, samples)
    if kind not in KINDS:
        raise InputError(f"Unknown kind of variable '{kind}'. {suggest(str(kind), KINDS)}")
    if (kind == "mixed") != (getattr(problem, "vars", None) is not None):
        raise InputError("Variables are 'mixed' exactly when the problem is built with vars=.")
    if kind == "mixed":
        return Mixed(problem.vars)
    if kind == "binary":
        return Binary(*_bounds(problem))
    if kind == "object":
        return Objects(problem.n_var)
    if kind == "permutation":
        return Permutation(problem.n_var)
    return Box(*_bounds(problem), whole=np.full(problem.n_var, kind == "integer"))
