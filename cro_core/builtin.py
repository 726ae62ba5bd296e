"""The core's own plugin: the three CROs, pymoo's problems and the general commands."""

from collections.abc import Callable
from typing import Any

from cro_core.plugins.hookspecs import hookimpl
from cro_core.support.errors import InputError, OptionError


def _default(**options: Any) -> Any:
    """Chemical Reaction Optimization that fits itself to the problem (the default)."""
    from cro_core.algorithm.cro import CRO

    return CRO(**options)


def _paper(**options: Any) -> Any:
    """The enhanced CRO of Szeto, Wang and Wong, as published."""
    from cro_core.algorithm.cro import CRO

    return CRO.paper(**options)


def _original(**options: Any) -> Any:
    """The published CRO with the decomposition rule of Lam and Li (2010)."""
    from cro_core.algorithm.cro import CRO

    return CRO.original(**options)


def _is_not_found(error: Exception) -> bool:
    return str(error) == "Problem not found."  # pymoo raises a bare Exception.


def is_pymoo_problem(name: str) -> bool:
    from pymoo.problems import get_problem

    try:
        get_problem(name)
    except Exception as error:  # Some need options, but exist.
        return not _is_not_found(error)
    return True


def _pymoo(name: str, **options: Any) -> Any:
    """Any of pymoo's test problems, as pymoo:name=g1, or by its bare name."""
    from pymoo.problems import get_problem

    try:
        problem = get_problem(name, **options)
    except Exception as error:
        if _is_not_found(error):
            raise InputError(f"pymoo has no problem '{name}'. See its list of tests.") from None
        raise InputError(f"pymoo could not build '{name}': {error}. Check its options.") from error
    for key in sorted(options.keys() & problem.data.keys()):  # Where pymoo leaves unused ones.
        raise OptionError(f"pymoo's '{name}' has no option '{key}'. Check its spelling.")
    return problem


@hookimpl
def cro_problems() -> dict[str, Callable[..., Any]]:
    return {"pymoo": _pymoo}


@hookimpl
def cro_algorithms() -> dict[str, Callable[..., Any]]:
    return {"cro": _default, "cro-paper": _paper, "cro-2010": _original}


@hookimpl
def cro_commands() -> dict[str, Callable[..., Any]]:
    from cro_core.cli import commands

    return {"list": commands.list_all, "solve": commands.solve, "check": commands.check}
