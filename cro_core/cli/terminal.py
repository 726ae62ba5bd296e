"""What commands share: the --json option, tables, notes and progress bars."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

if TYPE_CHECKING:
    from cro_core.support.pages import TextTable

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

_SECONDS_BETWEEN_LINES = 10  # Of progress, where there is no terminal to redraw a bar on.


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def say(text: str = "") -> None:
    """Print a result on standard output, without any control characters that names may hold."""
    print(_printable(text))


def note(text: str) -> None:
    """Tell the user something on standard error."""
    print(_printable(text), file=sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table whose first columns are text, and whose others are numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, title in enumerate(header):
        table.add_column(
            title, justify="left" if place < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(_printable, row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


def show_tables(tables: Iterable["TextTable"]) -> None:
    """Print the tables that have rows, under their titles."""
    for table in tables:
        if table.rows:
            say(table.title)
            show_table(table.header, table.rows, table.text_columns)
            say()


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. Off a terminal it prints occasional lines."""
    columns = TextColumn(label), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    console = Console(stderr=True)
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        speed_estimate_period=3600,
    )
    task, logged = bar.add_task(label, total=1.0), 0.0

    def update(share: float) -> None:
        nonlocal logged
        bar.update(task, completed=share)
        state = bar.tasks[0]
        if not console.is_terminal and (state.elapsed or 0) > logged + _SECONDS_BETWEEN_LINES:
            logged = state.elapsed or 0
            left = f", about {_duration(state.time_remaining)} left" if state.time_remaining else ""
            note(f"{label}: {share:.0%}{left}")

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
