"""The commands that serve any problem."""

from typing import Annotated, Any

import typer

import cro_core
from cro_core.cli.terminal import AsJson, progress_bar, say, show_table
from cro_core.support.storage import to_json

_SPEC = "A name from `cro list`, or name:key=value,..."

ProblemArgument = Annotated[str, typer.Argument(help=_SPEC)]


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


def solve(
    problem: ProblemArgument,
    algorithm: Annotated[str, typer.Option(help=_SPEC)] = "cro",
    evaluations: Annotated[
        int | None, typer.Option(help="The evaluation budget.  [default: 20000]")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same result.")] = 1,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Run one algorithm on one problem.

    Example: cro solve rastrigin:n_var=10 --algorithm cro --evaluations 5000
    """
    method, built = cro_core.get_algorithm(algorithm), cro_core.get_problem(problem)
    with progress_bar("Searching") as progress:
        found = cro_core.solve(
            built,
            method,
            evaluations=evaluations,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
            interruptible=True,
        )
    x = found.x.astype(int) if getattr(found.x, "dtype", None) == "bool" else found.x
    reactions = found.statistics.reactions if found.statistics else {}
    if not as_json:
        flags = {"infeasible": not found.feasible, "interrupted": found.interrupted}
        remarks = "".join(
            f" ({k})" for k, on in (flags | {"proven best": found.proven}).items() if on
        )
        say(f"f = {found.f:.10g}{remarks}\nx = {to_json(x)}")
        say(f"{found.evaluations:,} evaluations in {found.seconds:.2f} s")
        if reactions:
            rows = [
                (k, f"{c.tried:,}", f"{c.accepted:,}", f"{c.new_best:,}")
                for k, c in reactions.items()
            ]
            show_table(["Reaction", "Tried", "Accepted", "New best"], rows)
    fields = ("f", "feasible", "evaluations", "seconds", "interrupted", "proven")
    return {"x": x} | {name: getattr(found, name) for name in fields} | {"reactions": reactions}


def check(problem: ProblemArgument) -> None:
    """Check that a problem and its moves are sound.

    Example: cro check knapsack
    """
    for claim in cro_core.check_problem(problem):
        say(f"ok  {claim}")
