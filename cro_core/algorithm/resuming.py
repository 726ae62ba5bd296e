"""Going on from the evaluations in a run's folder."""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from cro_core.algorithm.journal import Journal
from cro_core.plugins.fingerprints import fingerprint
from cro_core.plugins.protocols import HasFingerprint
from cro_core.problems.functions import FunctionProblem


def _describe(variable: object) -> object:
    if (options := getattr(variable, "options", None)) is not None:
        # The text of an object may hold its address, which differs between runs.
        is_plain = (isinstance(own, str | int | float | None) for own in options)
        return [
            own if plain else fingerprint(own) for own, plain in zip(options, is_plain, strict=True)
        ]
    bounds = list(map(str, getattr(variable, "bounds", ())))
    return [type(variable).__name__, *bounds, *["log"] * getattr(variable, "log", False)]


def _code(function: object) -> object:
    """Not its globals, which may well count calls or hold what the run has changed."""
    if isinstance(function, functools.partial):
        return _code(function.func), function.args, function.keywords
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return code, getattr(function, "__defaults__", None)


def describe_problem(problem: Problem) -> dict[str, object]:
    """All but `code` must stay the same. That may change, as a fault is mended."""
    named = getattr(problem, "vars", None)
    bounds = [np.ravel(bound).astype(str) for bound in (problem.xl, problem.xu) if not named]
    described: dict[str, object] = {
        "variables": [[k, _describe(v)] for k, v in named.items()]
        if named
        else [problem.n_var, *bounds],
        "constraints": problem.n_constr,
    }
    if problem.n_obj > 1:
        described["objectives"] = problem.n_obj
    if isinstance(problem, FunctionProblem):
        functions = [
            problem.objective.function,
            *(c.function for c in problem.objective.constraints),
        ]
        code = fingerprint(list(map(_code, functions)))
        return described | {
            "direction": ", ".join(
                "minimize" if sign > 0 else "maximize" for sign in problem.objective.signs
            ),
            "code": code,
        }
    is_declared = isinstance(problem, HasFingerprint)
    described |= {"class": type(problem).__name__, "data": is_declared and fingerprint(problem)}
    return described | {
        "direction": "minimize",
        "code": fingerprint(_code(getattr(problem, "_evaluate", None))),
    }


def open_journal(
    folder: Path,
    problem: Problem,
    algorithm: Algorithm,
    schedule: Mapping[str, float] | None,
    takes_values: bool,
) -> Journal:
    """A seed decides a run, so it can take its steps again, with the values that are stored.

    Under another `schedule` its steps differ, and under a time limit there is none. An algorithm
    that `takes_values` then starts from all that is known. Others still find stored values again.
    """
    leg: dict[str, object] | None = {}
    if takes_values:
        leg = None if schedule is None else dict(schedule, algorithm=fingerprint(algorithm))
    return Journal(folder, describe_problem(problem), leg)
