"""The three hooks through which plugins add problems, algorithms and commands.

A plugin is a module named under the entry point group `cro_framework`. It is imported whenever
`cro` starts, so it should import slow libraries inside its functions.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pluggy

PROJECT = "cro_framework"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@dataclass(frozen=True)
class ProblemEntry:
    """A problem's factory, with the names of its built-in scenarios for `cro list`."""

    factory: Callable[..., Any]
    scenarios: tuple[str, ...] = ()


@hookspec
def cro_problems() -> Mapping[str, Callable[..., Any] | ProblemEntry]:
    """Name factories that return a pymoo `Problem`.

    A factory's keyword arguments are the problem's options, and the first line of its docstring
    describes it in `cro list`. On the command line, an option annotated `str` or `Path` stays
    text; others become numbers or booleans where they look like one.
    """
    raise NotImplementedError


@hookspec
def cro_algorithms() -> Mapping[str, Callable[..., Any]]:
    """Name factories that return a pymoo `Algorithm`, with options as for problems."""
    raise NotImplementedError


@hookspec
def cro_commands() -> Mapping[str, Callable[..., Any]]:
    """Name Typer functions, which become subcommands of `cro`.

    An `InputError` ends the command with its message and status 2. If a function has a true
    `as_json` argument, what it returns is printed as JSON, alone on standard output.
    """
    raise NotImplementedError
