"""The three hooks through which plugins add problems, algorithms and commands.

A plugin is a module named under the entry point group `cro_framework`. It is imported whenever
`cro` starts, so it should import slow libraries inside its functions.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import pluggy

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm
    from pymoo.core.problem import Problem

ProblemFactory: TypeAlias = Callable[..., "Problem"]
AlgorithmFactory: TypeAlias = Callable[..., "Algorithm"]
Command: TypeAlias = Callable[..., object]  # Whatever it returns can be printed as JSON.

PROJECT = "cro_framework"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@dataclass(frozen=True)
class ProblemEntry:
    """A problem that has built-in scenarios.

    Attributes:
        factory: The function or class that builds the problem.
        scenarios: Their names, for `cro list`.
    """

    factory: ProblemFactory
    scenarios: tuple[str, ...] = ()


@hookspec
def cro_problems() -> Mapping[str, ProblemFactory | ProblemEntry]:
    """Name factories that return a pymoo `Problem`.

    A factory's keyword arguments are the problem's options, and the first line of its docstring
    describes it in `cro list`. On the command line, an option annotated `str` or `Path` stays
    text; others become numbers or booleans where they look like one.
    """
    raise NotImplementedError


@hookspec
def cro_algorithms() -> Mapping[str, AlgorithmFactory]:
    """Name factories that return a pymoo `Algorithm`, with options as for problems."""
    raise NotImplementedError


@hookspec
def cro_commands() -> Mapping[str, Command]:
    """Name Typer functions, which become subcommands of `cro`.

    An `InputError` ends the command with its message and status 2. If a function has a true
    `as_json` argument, what it returns is printed as JSON, alone on standard output.
    """
    raise NotImplementedError
