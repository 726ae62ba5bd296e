"""The design report, as one HTML page."""

import json
from typing import Any

import numpy as np

import cro_core
from cro_core.support.pages import TextTable, render
from cro_core.support.plotting import to_data_uri
from cro_core.support.storage import to_json
from esndp_problem.report import wording
from esndp_problem.report.layers import MARK_COLOUR, make_layers
from esndp_problem.report.wording import amount, project_name, share
from esndp_problem.workflows.results import Design, Evaluation

_MOST_LEFT_OUT = 6


def _map_data(result: Evaluation) -> Any:
    outcome, network = result._live, result._live.scenario.network
    table = outcome.link_table
    figures = [
        name for name in table if name.endswith(("_before", "_after")) and "cost" not in name
    ]
    data = {
        "position": np.round(outcome.drawing.position, 6),
        "tail": network.links.tail,
        "head": network.links.head,
        "links": {name: table[name].tolist() for name in ("link", "name", "from", "to")}
        | {name: table[name].round(2).tolist() for name in figures},
        "layers": {name: layer._asdict() for name, layer in make_layers(outcome).items()},
        "projects": [
            {"name": project_name(p), "links": own}
            for p, own in zip(result.chosen, outcome.built_links, strict=True)
        ],
        "mark": MARK_COLOUR,
    }
    return json.loads(to_json(data))


def _reasons(result: Evaluation) -> TextTable:
    numbers = {project["id"]: number for number, project in enumerate(result.chosen, 1)}
    names, rows = [name for name in result.costs if name != "total"], []
    for row in sorted(result.explanation["contributions"], key=lambda row: -(row["lost"] or 0)):
        losses = ["cuts off trips", *[""] * len(names)]
        if row["costs"]:
            losses = [
                amount(row["lost"]),
                *(amount(row["costs"][n], like=row["lost"]) for n in names),
            ]
        rows.append([str(numbers[row["id"]]), project_name(row), amount(row["price"]), *losses])
    return TextTable(
        "", ["No.", "Project", "Price", "Lost without it", *(f"in {n}" for n in names)], rows, 2
    )


def _left_out(result: Evaluation) -> TextTable:
    rows = [
        [
            project_name(row) + "".join(f", in place of {other}" for other in row["replaces"]),
            amount(row["price"]),
            amount(row["saving"]),
            amount(row["over_budget"]) if row["over_budget"] else "it fits",
        ]
        for row in result.explanation["left_out"][:_MOST_LEFT_OUT]
        if row["saving"] > 1e-9 * abs(result.objective)
    ]
    return TextTable("", ["Project", "Price", "Further saving", "Over budget by"], rows)


def _losers(group: dict[str, Any], unit: str, harm: str, digits: int) -> TextTable:
    rows = [
        [
            row["road"],
            *(f"{row[when]:.{digits}f}" if row[when] else "none" for when in ("before", "after")),
            amount(row["harm"]),
        ]
        for row in group["worst"]
    ]
    return TextTable("", ["Road", f"{unit} before", f"{unit} after", harm], rows)


def _demands(result: Evaluation) -> tuple[TextTable, str]:
    points = result.explanation["demand"]
    savings = [
        (f"{p['factor']:.0%}", p["baseline"] - p["objective"], p["baseline"]) for p in points
    ]
    rows = [[level, amount(saving), share(saving, base)] for level, saving, base in savings]
    losing = [level for level, saving, _ in savings if saving < 0]
    verdict = (
        f"The plan lowers the objective at every demand tried, from {rows[0][0]} to {rows[-1][0]}."
    )
    if losing:
        verdict = f"The plan is worse than building nothing at {', '.join(losing)} of the demand."
    return TextTable("", ["Demand", "Saving", "Of the objective"], rows), verdict


def _search_facts(result: Design) -> dict[str, str]:
    return {
        "Search": f"{result.algorithm}, seed {result.seed}, {result.evaluations:,} evaluations in "
        f"{result.seconds:,.1f} s",
        "Equilibria in the search": f"{result.method} at a relative gap of {result.search_gap:g}; "
        f"{result.unconverged:,} did not converge",
    }


def render_report(result: Evaluation, notes: list[str]) -> str:
    losers, scenario = result.explanation["losers"], result._live.scenario
    demands, verdict = _demands(result)
    search = result if isinstance(result, Design) else None
    facts = result.assumptions | (_search_facts(search) if search else {})
    facts |= {
        "Relative gap of these figures": f"{result.gap:.1e}",
        "Version": f"cro-framework {cro_core.__version__}",
    }
    chosen, saving = wording.chosen_table(result), result.baseline["total"] - result.costs["total"]
    numbered = [[str(number), *row] for number, row in enumerate(chosen.rows, 1)]
    # Only a table's prices are money, and only a year's costs can repay them.
    repays = (
        scenario.settings.projects.kind == "table" and scenario.settings.costs.hours_per_year > 1
    )
    outlay = result.spent - scenario.projects.spent(scenario.projects.committed)
    return render(
        "esndp_problem.report",
        "report.html",
        title=result.name,
        result=result,
        wording=wording,
        standing=wording.standing(search) if search else "",
        is_doubtful=bool(search and (search.interrupted or search.unconverged)),
        doubts=scenario.doubts(),
        payback_years=outlay / saving if repays and saving > 0 and outlay > 0 else None,
        chosen=TextTable("", ["No.", *chosen.header], numbered, 2),
        data=_map_data(result),
        map_note=result._live.drawing.note,
        reasons=_reasons(result),
        left_out=_left_out(result),
        losers=losers,
        louder=_losers(losers["louder"], "dBA", "Added noise cost", 1),
        slower=_losers(losers["slower"], "Minutes", "Added vehicle-hours", 2),
        demands=demands,
        demand_verdict=verdict,
        demand_plot=to_data_uri(result.plot_demand()),
        convergence=to_data_uri(search.plot_convergence()) if search else None,
        facts=facts,
        notes=notes,
    )
