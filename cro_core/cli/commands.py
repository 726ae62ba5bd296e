"""The commands that serve any problem."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import cro_core
from cro_core.cli.terminal import AsJson, note, progress_bar, say, show_table
from cro_core.support.errors import InputError
from cro_core.support.storage import to_json

_SPEC = "A name from `cro list`, or name:key=value,..."
_MOST_SHOWN = 11  # Of a front.

ProblemArgument = Annotated[str, typer.Argument(help=f"{_SPEC} or file.py:function")]


def list_all(as_json: AsJson = False) -> dict[str, list[str]]:
    """List the problems, algorithms and built-in scenarios.

    Example: cro list --json
    """
    found = cro_core.catalogue()
    if not as_json:
        for kind, entries in found.items():
            show_table([kind.title(), "Of" if kind == "scenarios" else ""], entries.items(), 2)
            say()
    return {kind: list(entries) for kind, entries in found.items()}


def _values(f: object) -> str:
    return f"{f:.10g}" if isinstance(f, float) else to_json(f)


def _show_front(values: list[list[float]], solutions: list[object], remarks: str) -> None:
    count = len(values)
    shown = sorted({round(k * (count - 1) / (_MOST_SHOWN - 1)) for k in range(_MOST_SHOWN)})
    rest = f" These are {len(shown)} of them; --json gives all." if len(shown) < count else ""
    say(f"A front of {count:,} solution{'s' * (count > 1)}{remarks}.{rest}")
    rows = [
        [
            *(f"{value:.6g}" for value in values[k]),
            textwrap.shorten(to_json(solutions[k]), 50, placeholder=" ..."),
        ]
        for k in shown
    ]
    show_table([*(f"f{k}" for k in range(len(values[0]))), "x"], rows, 0)


@contextmanager
def _saying_what_was_kept() -> Iterator[None]:
    """The traceback of a user's function is of use to them, so it is left to be shown."""
    try:
        yield
    except Exception as error:
        if best := getattr(error, "best", None):
            note(f"The best before the error: f = {_values(best.f)}, x = {to_json(best.x)}")
            note("With --on-error infeasible, a run goes on after a failure.")
        raise


def _read_bounds(texts: list[str]) -> list[tuple[float, float]]:
    pairs = []
    for text in (part for own in texts for part in own.split(",")):
        try:
            low, high, count = [*text.split(":"), "1"][: max(3, text.count(":") + 1)]
            pairs += [(float(low), float(high))] * int(count)
        except ValueError:
            raise InputError(
                f"--bounds: write '{text}' as LOW:HIGH, or as LOW:HIGH:COUNT for several variables."
            ) from None
    return pairs


def solve(
    problem: ProblemArgument,
    algorithm: Annotated[str, typer.Option(help=_SPEC)] = "cro",
    evaluations: Annotated[
        int | None, typer.Option(help="The evaluation budget.  [default: 20000]")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
    target: Annotated[float | None, typer.Option(help="Stop at a value this good.")] = None,
    seed: Annotated[
        int | None, typer.Option(help="The same seed gives the same result.  [default: 1]")
    ] = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(help="Of a function: LOW:HIGH, or LOW:HIGH:COUNT. Repeat it."),
    ] = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="For a function.")] = False,
    n_obj: Annotated[int | None, typer.Option(help="A function's objectives, if several.")] = None,
    noisy: Annotated[bool, typer.Option("--noisy", help="Values vary by chance.")] = False,
    on_error: Annotated[
        str, typer.Option(help="raise, or take a failure as infeasible.")
    ] = "raise",
    workers: Annotated[int | None, typer.Option(help="Evaluate in so many processes.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Or on this Dask scheduler.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for every evaluation. A run goes on from it.")
    ] = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Run one algorithm on one problem, or on a function in your file.

    Example: cro solve rastrigin:n_var=10 --algorithm cro --evaluations 5000

    With your own function, `cro solve my_model.py:objective --bounds=-5:5:3`. The file may set
    `bounds` or `space`, `constraints`, `maximize` and `n_obj` instead.
    """
    options: dict[str, Any] = {"on_error": on_error} | ({} if seed is None else {"seed": seed})
    method = cro_core.get_algorithm(algorithm)
    with progress_bar("Searching") as progress, _saying_what_was_kept():
        found = cro_core.solve(
            problem,
            method,
            bounds=bounds and _read_bounds(bounds),
            maximize=maximize,
            n_obj=n_obj,
            evaluations=evaluations,
            time_limit=time_limit,
            target=target,
            noisy=noisy,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=progress,
            interruptible=True,
            **options,
        )
    x = found.x.astype(int) if getattr(found.x, "dtype", None) == "bool" else found.x
    reactions = found.statistics.reactions if found.statistics else {}
    if not as_json:
        flags = {"infeasible": not found.feasible, "interrupted": found.interrupted}
        remarks = "".join(
            f" ({k})" for k, on in (flags | {"proven best": found.proven}).items() if on
        )
        spread = "" if found.error is None else f" +/- {found.error:.2g} (standard error)"
        if isinstance(found.f, float):
            say(f"f = {found.f:.10g}{spread}{remarks}\nx = {to_json(x)}")
        else:
            _show_front(found.f.tolist(), list(x), remarks)
        say(f"{found.evaluations:,} evaluations in {found.seconds:.2f} s. {found.message}")
        if reactions:
            rows = [
                (k, f"{c.tried:,}", f"{c.accepted:,}", f"{c.new_best:,}")
                for k, c in reactions.items()
            ]
            show_table(["Reaction", "Tried", "Accepted", "New best"], rows)
    fields = (
        "f",
        "feasible",
        "evaluations",
        "seconds",
        "interrupted",
        "proven",
        "error",
        "message",
    )
    return {"x": x} | {name: getattr(found, name) for name in fields} | {"reactions": reactions}


def check(problem: ProblemArgument) -> None:
    """Check that a problem and its moves are sound.

    Example: cro check knapsack
    """
    for claim in cro_core.check_problem(problem):
        say(f"ok  {claim}")
