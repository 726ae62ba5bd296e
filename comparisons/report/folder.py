"""The files of a comparison's output folder."""

from collections.abc import Sequence
from typing import NamedTuple

from comparisons.analysis.tally import Tally
from comparisons.report.formats import comparison_tables, to_markdown
from comparisons.report.latex import to_latex
from comparisons.report.plots import plot_convergence, plot_fronts, plot_seeds, plot_targets
from cro_core.support import (
    PathLike,
    TextTable,
    prepare_folder,
    render,
    write_atomically,
    write_csv,
)


class Headings(NamedTuple):
    page: str = "Comparison of algorithms"
    convergence: str = "Convergence"
    seeds: str = "Each seed"


def _page(tally: Tally, headings: Headings, tables: Sequence[TextTable]) -> str:
    runs = tally.runs
    versions = {", ".join(f"{k} {v}" for k, v in run.versions.items()) for run in runs}
    return render(
        "comparisons.report",
        "report.html",
        title=headings.page,
        headings=headings,
        comparison=tally,
        tables=tables,
        convergence=plot_convergence(tally.cells, tally.evaluations),
        targets=plot_targets(tally.cells, tally.evaluations),
        fronts=plot_fronts(tally.scores),
        per_seed=plot_seeds(tally.scores),
        seeds={p: sorted({r.seed for r in runs if r.problem == p}) for p in tally.problems},
        failures=[run for run in runs if run.error],
        notes=sorted({(r.problem, r.algorithm, w) for r in runs for w in r.warnings}),
        versions=sorted(versions - {""}),
    )


def save(
    tally: Tally, folder: PathLike, headings: Headings, leading: Sequence[TextTable] = ()
) -> None:
    """`leading` are further tables, for the top of the page."""
    target = prepare_folder(folder)
    tables = comparison_tables(tally.summary, tally.tests, tally.ranks)
    write_csv(
        target / "runs.csv", tally.run_table.drop(columns=["x", "error", "front"], errors="ignore")
    )
    write_atomically(target / "tables.md", "\n".join(map(to_markdown, tables)))
    write_atomically(target / "tables.tex", "\n".join(map(to_latex, tables)))
    write_atomically(target / "report.html", _page(tally, headings, [*leading, *tables]))
