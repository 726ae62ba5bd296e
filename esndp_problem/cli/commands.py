"""The commands for roads."""

from pathlib import Path
from typing import Annotated, Any

import typer

import esndp_problem
from cro_core import InputError
from cro_core.cli import AsJson, note, progress_bar, say, show_tables
from cro_core.support import prepare_folder
from esndp_problem.files.built_in import DEFAULT_SCENARIO

ScenarioArgument = Annotated[
    str, typer.Argument(help="A built-in name from `cro list`, or a TOML file.")
]
DemandOption = Annotated[float | None, typer.Option(help="Multiply all trips by this.")]
BudgetOption = Annotated[float | None, typer.Option(help="Replace the scenario's budget.")]
ObjectiveOption = Annotated[
    str | None, typer.Option(help="The costs to minimise, such as time,noise.")
]
MethodOption = Annotated[str, typer.Option(help="pairwise, or Frank-Wolfe as fw, cfw or bfw.")]
GapOption = Annotated[
    float | None, typer.Option(help="The relative gap.  [default: 1e-8 for pairwise]")
]
ThreadsOption = Annotated[int, typer.Option(help="Threads to use. They never change a result.")]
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
        int | None, typer.Option(help="How many designs to evaluate.  [default: 20000]")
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
    threads: ThreadsOption = 1,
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


def _mapping(pairs: list[str] | None) -> dict[str, str]:
    parts = [pair.partition("=") for pair in pairs or ()]
    if not all(equals for _, equals, _ in parts):
        raise InputError("Write a column's mapping as FIELD=TITLE, such as capacity=CAP_AM.")
    return {field.strip(): title for field, _, title in parts}


def assign(
    net: Annotated[str, typer.Argument(help="Links: TNTP, CSV, Excel or a GMNS folder.")],
    trips: Annotated[str, typer.Argument(help="Demand: TNTP, a list, a matrix or OMX.")],
    method: MethodOption = "pairwise",
    gap: GapOption = None,
    max_iterations: Annotated[int | None, typer.Option(help="Give up after this many.")] = None,
    threads: ThreadsOption = 1,
    toll_weight: Annotated[float, typer.Option(help="Time units for each unit of toll.")] = 0.0,
    distance_weight: Annotated[
        float, typer.Option(help="Time units for each unit of length.")
    ] = 0.0,
    flows: Annotated[
        Path | None, typer.Option(help="Write link flows and times to this CSV.")
    ] = None,
    drop_unreachable: Annotated[
        bool, typer.Option("--drop-unreachable", help="Leave out trips with no route.")
    ] = False,
    demand: DemandOption = None,
    nodes: Annotated[
        str | None, typer.Option(help="A node table, which may mark centroids.")
    ] = None,
    centroids: Annotated[str, typer.Option(help="auto, zones or none.")] = "auto",
    time_unit: Annotated[str | None, typer.Option(help="s, min or h.")] = None,
    length_unit: Annotated[str | None, typer.Option(help="m, km, ft or mi.")] = None,
    speed_unit: Annotated[str | None, typer.Option(help="km/h or mph.")] = None,
    matrix: Annotated[str | None, typer.Option(help="Which matrix of an OMX file.")] = None,
    column: Annotated[list[str] | None, typer.Option(help="FIELD=TITLE, for the links.")] = None,
    trip_column: Annotated[
        list[str] | None, typer.Option(help="FIELD=TITLE, for the trips.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, if it is unclear.")] = None,
    encoding: Annotated[str | None, typer.Option(help="For files that are not Unicode.")] = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Find the user equilibrium of a network and its trips.

    Example: cro assign Anaheim_net.tntp Anaheim_trips.tntp --gap 1e-10 --flows flows.csv
    """
    if flows:
        prepare_folder(flows.parent)
    found = esndp_problem.assign(
        net,
        trips,
        method=method,
        gap=gap,
        max_iterations=max_iterations,
        threads=threads,
        toll_weight=toll_weight,
        distance_weight=distance_weight,
        drop_unreachable=drop_unreachable,
        demand=1.0 if demand is None else demand,
        nodes=nodes,
        centroids=centroids,
        time_unit=time_unit,
        length_unit=length_unit,
        speed_unit=speed_unit,
        matrix=matrix,
        columns=_mapping(column),
        trip_columns=_mapping(trip_column),
        decimal=decimal,
        encoding=encoding,
    )
    if flows:
        found.save(flows)
    if not as_json:
        state = "Converged" if found.converged else "Not converged"
        say(
            f"{state}: gap {found.gap:.2e} after {found.iterations:,} iterations, "
            f"{found.seconds:.3g} s"
        )
        say(f"Total time      {found.total_time:,.4f}\nBeckmann value  {found.beckmann:,.4f}")
    return found.to_dict()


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


def init(folder: Annotated[Path, typer.Argument(help="Where to write the files.")]) -> None:
    """Write the example town as a scenario to edit. It never overwrites.

    Example: cro init my-town
    """
    file = esndp_problem.init_example(folder)
    say(f"Wrote {file} and its tables. Next: cro design {file} --out {folder / 'report'}")
