"""The commands that compare and tune algorithms."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import comparisons
from cro_core import InputError
from cro_core.cli import AsJson, note, progress_bar, say, show_tables

_OUT = "A folder for the runs and the report. Runs in it are not repeated."
_TUNING_OUTCOMES = {
    "better": "On fresh seeds, the tuned settings beat the first ones.",
    "level": "On fresh seeds, the tuned settings are not shown to differ from the first ones.",
    "worse": "On fresh seeds, the tuned settings lose to the first ones. Tune with more seeds.",
    "unchanged": "No value beat the first settings.",
    "untested": "The check on fresh seeds failed.",
}

SeedsOption = Annotated[int, typer.Option(help="How many seeds, counted from 1.")]
EvaluationsOption = Annotated[int, typer.Option(help="The budget of each run.")]
StudyFolderOption = Annotated[Path | None, typer.Option(help=_OUT)]
WorkersOption = Annotated[int | None, typer.Option(help="Local processes.  [default: all cores]")]
NoisyOption = Annotated[
    bool, typer.Option("--noisy", help="Values vary by chance, so each answer is measured afresh.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(help="Run on the Dask scheduler at this address.")
]


@contextmanager
def _running(out: Path | None) -> Iterator[Callable[[float], None]]:
    try:
        with progress_bar("Running") as progress:
            yield progress
    except KeyboardInterrupt:
        kept = "Repeat the command to do the missing runs." if out else "Use --out to keep runs."
        note(f"Interrupted. {kept}")
        raise typer.Exit(130) from None
    if out:
        note(f"Report: {out / 'report.html'}")


def compare(
    problems: Annotated[
        list[str], typer.Argument(help="Names from `cro list`, or file.py:function.")
    ],
    algorithm: Annotated[
        list[str] | None,
        typer.Option(help="Repeat it. The first is tested against the others.  [default: cro, ga]"),
    ] = None,
    seeds: SeedsOption = 10,
    evaluations: EvaluationsOption = 20_000,
    out: StudyFolderOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    noisy: NoisyOption = False,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Compare algorithms over problems and seeds, at equal evaluations.

    Example: cro compare tsp qap --algorithm cro --algorithm ga --seeds 10 --out versus
    """
    from comparisons.report import formats

    with _running(out) as progress:
        found = comparisons.compare(
            problems,
            *[algorithm] if algorithm else [],
            seeds=seeds,
            evaluations=evaluations,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            noisy=noisy,
        )
    if (errors := found.runs["error"]).notna().all():
        raise InputError(f"Every run failed. Mend this first: {errors[0]}")
    if not as_json:
        show_tables(formats.comparison_tables(found.summary, found.tests, found.ranks))
    return found.to_dict()


def tune(
    problem: Annotated[str, typer.Argument(help="A name from `cro list`, with options.")],
    algorithm: Annotated[str, typer.Option(help="cro-paper, cro-2010 or ga.")] = "cro-paper",
    seeds: SeedsOption = 10,
    evaluations: EvaluationsOption = 20_000,
    out: StudyFolderOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    noisy: NoisyOption = False,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Tune one parameter at a time, as the paper does, and check on fresh seeds.

    Example: cro tune knapsack --algorithm ga --seeds 5 --evaluations 2000 --out tuned
    """
    from comparisons.report import formats

    with _running(out) as progress:
        found = comparisons.tune(
            problem,
            algorithm,
            seeds=seeds,
            evaluations=evaluations,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            noisy=noisy,
        )
    if not as_json:
        show_tables([formats.tuning_table(found.check.summary, found.algorithm)])
        say(_TUNING_OUTCOMES[found.verdict])
        say(f"Tuned: --algorithm {found.algorithm}")
    note(f"Figure: {out / 'tuning.png'}" if out else "Add --out FOLDER for the figure.")
    return found.to_dict()


def study(
    quick: Annotated[bool, typer.Option("--quick", help="Few seeds and 500 evaluations.")] = False,
    seeds: Annotated[int | None, typer.Option(help="On Sioux Falls.  [default: 20]")] = None,
    anaheim_seeds: Annotated[int | None, typer.Option(help="On Anaheim.  [default: 5]")] = None,
    objective_seeds: Annotated[int | None, typer.Option(help="For Study 1.  [default: 20]")] = None,
    evaluations: Annotated[int | None, typer.Option(help="Of each run.  [default: 20000]")] = None,
    out: Annotated[
        Path | None,
        typer.Option(help=f"{_OUT}  [default: paper-study, or quick-study]"),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: AsJson = False,
) -> dict[str, Any]:
    """Repeat the paper's experiments: Tables 4 to 9 and Figures 6 to 9.

    Example: cro study --quick
    """
    from comparisons.paper.tables import study_tables

    out = out or Path("quick-study" if quick else "paper-study")
    with _running(out) as progress:
        found = comparisons.run_study(
            quick=quick,
            seeds=seeds,
            anaheim_seeds=anaheim_seeds,
            objective_seeds=objective_seeds,
            evaluations=evaluations,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if not as_json:
        show_tables(study_tables(found.objectives, found.comparison, found.baselines))
    return found.to_dict()
