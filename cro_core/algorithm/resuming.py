"""Going on from the evaluations in a run's folder."""

import functools
import operator
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from cro_core.algorithm.journal import Journal
from cro_core.plugins.fingerprints import fingerprint, is_of_known_package
from cro_core.plugins.protocols import HasFingerprint
from cro_core.problems.constraints import Constraint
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


def _terms(constraint: Constraint) -> object:
    """What the call itself says of it, such as a matrix and its bounds."""
    function = constraint.function
    matrix = function.args if getattr(function, "func", None) is operator.matmul else ()  # type: ignore[attr-defined]
    return matrix, *(np.asarray(own, np.float64) for own in (constraint.low, constraint.high))


def _parameters(problem: Problem) -> object:
    """Those of a library's problem. A user's own may also count its calls in such attributes."""
    return {
        name: [type(value), _parameters(value)] if isinstance(value, Problem) else value
        for name, value in vars(problem).items()
        if name[0] != "_" and isinstance(value, Problem | np.ndarray | str | int | float)
    }


def _data(problem: Problem) -> str | bool:
    if isinstance(problem, HasFingerprint):
        return fingerprint(problem)
    return is_of_known_package(type(problem).__module__) and fingerprint(_parameters(problem))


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
        rules = problem.objective.constraints
        functions = [problem.objective.function, *(rule.function for rule in rules)]
        arguments = [rule.arguments for rule in rules if rule.arguments]
        code = fingerprint([*map(_code, functions), *arguments])
        if not all(rule.is_plain for rule in rules):
            described["constraints"] = fingerprint(list(map(_terms, rules)))
        return described | {
            "direction": ", ".join(
                "minimize" if sign > 0 else "maximize" for sign in problem.objective.signs
            ),
            "code": code,
        }
    described |= {"class": type(problem).__name__, "data": _data(problem)}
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
