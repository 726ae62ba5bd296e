"""The core's own plugin: the three CROs, pymoo's problems and the general commands."""

from collections.abc import Callable
from typing import Any

import cro_core
from cro_core.plugins.hookspecs import Command, ProblemFactory, hookimpl
from cro_core.plugins.pymoo_problems import pymoo_problem


def _default(**options: Any) -> "cro_core.CRO":
    """Chemical Reaction Optimization that fits itself to the problem (the default)."""
    return cro_core.CRO(**options)


def _paper(**options: Any) -> "cro_core.CRO":
    """The enhanced CRO of Szeto, Wang and Wong, as published."""
    return cro_core.CRO.paper(**options)


def _original(**options: Any) -> "cro_core.CRO":
    """The published CRO with the decomposition rule of Lam and Li (2010)."""
    return cro_core.CRO.original(**options)


@hookimpl
def cro_problems() -> dict[str, ProblemFactory]:
    return {"pymoo": pymoo_problem}


@hookimpl
def cro_algorithms() -> dict[str, Callable[..., "cro_core.CRO"]]:
    return {"cro": _default, "cro-paper": _paper, "cro-2010": _original}


@hookimpl
def cro_commands() -> dict[str, Command]:
    from cro_core.cli import commands

    return {"list": commands.list_all, "solve": commands.solve, "check": commands.check}
