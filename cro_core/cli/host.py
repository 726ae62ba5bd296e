"""The host of the `cro` command: it gathers the plugins' commands and reports their errors."""

import contextlib
import functools
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import cro_core
from cro_core.cli.terminal import note
from cro_core.plugins.hookspecs import Command
from cro_core.plugins.registry import commands
from cro_core.support.errors import CROWarning, InputError, PluginWarning
from cro_core.support.storage import to_json


def _hosted(command: Command) -> Command:
    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        as_json = arguments.get("as_json", False)
        with contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
            result = command(**arguments)
        if as_json:
            print(to_json(result))
        if isinstance(result, dict) and result.get("interrupted"):
            raise typer.Exit(130)

    return run


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cro-framework {cro_core.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Chemical Reaction Optimization, road network design, and fair comparisons.

    Example: cro design
    """


def _new_app() -> typer.Typer:
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _build_app() -> typer.Typer:
    app = _new_app()
    app.callback()(_root)
    for name, command in commands().items():
        try:
            trial = _new_app()  # Typer reads signatures late, when one bad command would stop all.
            trial.command(name)(_hosted(command))
            typer.main.get_command(trial)
        except Exception as error:
            message = f"The command '{name}' of {command.__module__} was left out: {error}"
            warnings.warn(message, PluginWarning, stacklevel=1)
        else:
            app.command(name)(_hosted(command))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run `cro`. It exits with 2 on bad input and with 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Names may not fit the terminal's encoding.
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            note(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", CROWarning)
        warnings.showwarning = show_warning
        try:
            words = list(sys.argv[1:] if arguments is None else arguments)
            _build_app()(words or ["--help"], prog_name="cro")
        except InputError as error:
            note(f"Error: {error}")
            sys.exit(2)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            note(f"Error: {place}{error.strerror or error}. Check the path, rights and free space.")
            sys.exit(2)
