"""The commands that work on a scenario."""

from pathlib import Path
from typing import Annotated, Any

import typer

import esndp_problem
from cro_core import InputError
from cro_core.cli import AsJson, note, progress_bar, say, show_tables
from esndp_problem.cli.options import DemandOption, GapOption, MethodOption, ThreadsOption
from esndp_problem.files.built_in import DEFAULT_SCENARIO

ScenarioArgument = Annotated[
    str, typer.Argument(help="A built-in name from `cro list`, or a TOML file.")
]
BudgetOption = Annotated[float | None, typer.Option(help="Replace the scenario's budget.")]
ObjectiveOption = Annotated[
    str | None, typer.Option(help="The costs to minimise, such as time,noise.")
]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same design.")]
OutOption = Annotated[Path | None, typer.Option(help="A folder for the report and its tables.")]


def _load(
    source: str, demand: float | None, budget: float | None = None, objective: str | None = None
) -> "esndp_problem.Scenario":
    scenario = esndp_problem.load_scenario(
        source, demand=demand, budget=budget, objective=objective
    )
    note("\n".join([scenario.name, *(f"  {line}" for line in scenario.summary()), ""]))
    return scenario


def _show(result: "esndp_problem.Evaluation") -> None:
    from esndp_problem.report import wording

    tables = (
        wording.chosen_table(result),
        wording.cost_table(result),
        wording.quantity_table(result),
    )
    show_tables(tables)
    say(wording.decision(result))
    if isinstance(result, esndp_problem.Design):
        say(f"{wording.standing(result)} It took {result.seconds:,.1f} s.")


def design(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    algorithm: Annotated[
        str | None,
        typer.Option(help="From `cro list`.  [default: cro, or exhaustive if few designs fit]"),
    ] = None,
    evaluations: Annotated[
        int | None,
        typer.Option(help="How many designs to evaluate.  [default: 20000; fewer if large]"),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Stop the search after this many seconds.")
    ] = None,
    seed: SeedOption = 1,
    demand: DemandOption = None,
    budget: BudgetOption = None,
    objective: ObjectiveOption = None,
    method: MethodOption = "pairwise",
    gap: GapOption = None,
    threads: Annotated[
        int | None,
        typer.Option(help="They never change a result.  [default: the cores, where that pays]"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Solve the equilibria in so many processes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(help="Or on this Dask scheduler's workers.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the report. A killed search goes on from it.")
    ] = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Find which road projects to build. Ctrl-C keeps the best design so far.

    Example: cro design sioux-falls-lane --demand 0.5 --objective time --out report
    """
    loaded = _load(scenario, demand=demand, budget=budget, objective=objective)
    with progress_bar("Searching") as progress:
        result = esndp_problem.design(
            loaded,
            algorithm=algorithm,
            evaluations=evaluations,
            time_limit=time_limit,
            seed=seed,
            out=out,
            progress=progress,
            method=method,
            gap=gap,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
        )
    if not as_json:
        _show(result)
    if out:
        note(
            f"Report: {out / 'report.html'}" + ". Repeat the command to go on." * result.interrupted
        )
    return result.to_dict()


def evaluate(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    projects: Annotated[str, typer.Option(help="Ids, separated by commas; ID:2 for level 2.")] = "",
    demand: DemandOption = None,
    gap: Annotated[float | None, typer.Option(help="The relative gap.  [default: 1e-12]")] = None,
    out: OutOption = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Price a design of your own. With no projects, this checks the scenario.

    Example: cro evaluate sioux-falls-lane --projects 19,29 --demand 0.5
    """
    result = esndp_problem.evaluate(_load(scenario, demand=demand), projects, gap=gap)
    if not as_json:
        _show(result)
    if out:
        note(f"Report: {result.save(out)}")
    return result.to_dict()


def pareto(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    evaluations: Annotated[
        int, typer.Option(help="For each cost alone, and for the front.")
    ] = 20_000,
    seed: SeedOption = 1,
    demand: DemandOption = None,
    budget: BudgetOption = None,
    objective: ObjectiveOption = None,
    budgets: Annotated[
        str | None,
        typer.Option(help="Such as 1e6,2e6, or none.  [default: 1/4 to 2 budgets]"),
    ] = None,
    threads: ThreadsOption = 1,
    out: OutOption = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Show how the costs trade off, and what more money would buy.

    Example: cro pareto --objective time,noise --evaluations 5000 --out trade-offs
    """
    from esndp_problem.report import trade_offs

    try:
        amounts = (
            None
            if budgets is None
            else [float(b) for b in budgets.split(",") if b not in ("", "none")]
        )
    except ValueError:
        raise InputError(f"--budgets is '{budgets}'. Write numbers, such as 1e6,2e6.") from None
    loaded = _load(scenario, demand=demand, budget=budget, objective=objective)
    with progress_bar("Searching") as progress:
        found = esndp_problem.pareto(
            loaded,
            evaluations=evaluations,
            seed=seed,
            budgets=amounts,
            threads=threads,
            out=out,
            progress=progress,
        )
    if not as_json:
        show_tables(trade_offs.tables(found))
        say(trade_offs.standing(found))
    note(
        f"Report: {out / 'pareto.html'}"
        if out
        else "Add --out FOLDER for the plots and every design."
    )
    return found.to_dict()
