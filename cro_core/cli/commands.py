"""The commands that serve any problem."""

from typing import Annotated, Any

import typer

import cro_core
from cro_core.cli import terminal
from cro_core.cli.terminal import AsJson, say, show_table
from cro_core.support.storage import to_json

Problem = Annotated[str, typer.Argument(help="A name from `cro list`, or name:key=value,...")]


def list_all(as_json: AsJson = False) -> dict[str, Any]:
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
    problem: Problem,
    algorithm: terminal.Algorithm = "cro",
    evaluations: terminal.Evaluations = None,
    time_limit: terminal.TimeLimit = None,
    seed: terminal.Seed = 1,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Run one algorithm on one problem.

    Example: cro solve rastrigin:n_var=10 --algorithm cro --evaluations 5000
    """
    method, built = cro_core.get_algorithm(algorithm), cro_core.get_problem(problem)
    with terminal.progress_bar("Searching") as progress:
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


def check(problem: Problem) -> None:
    """Check that a problem and its moves are sound.

    Example: cro check knapsack
    """
    for claim in cro_core.check_problem(problem):
        say(f"ok  {claim}")
