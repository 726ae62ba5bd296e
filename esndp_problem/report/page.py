"""The design report, as one HTML page."""

import json

import numpy as np

import cro_core
from cro_core.support import TextTable, render, to_json
from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.appraisal.fit import describe_fit
from esndp_problem.appraisal.payback import never_repaid, payback_years, value_of
from esndp_problem.appraisal.routing import overloads
from esndp_problem.report import headlines, wording
from esndp_problem.report.assumptions import OURS
from esndp_problem.report.figures import Figures, SearchFigures
from esndp_problem.report.geometry import Drawing
from esndp_problem.report.groups import MOST_SHOWN, group_projects
from esndp_problem.report.layers import MARK_COLOUR, make_layers
from esndp_problem.report.plots import plot_convergence, plot_demand, plot_fit
from esndp_problem.report.wording import amount, project_name, share
from esndp_problem.search.explanation import AtDemand, Explanation, LeftOut, WorseLinks

_MOST_LEFT_OUT = 6
_GRAIN = 200_000  # Steps across the map. Whole numbers keep the page small.


def _map_data(result: Figures, plan: BeforeAfter, drawing: Drawing) -> dict[str, object]:
    table = plan.link_table
    figures = [
        name
        for name in table.columns
        if name.endswith(("_before", "_after")) and "cost" not in name
    ]
    data = {
        "lines": [np.rint(line.ravel() * _GRAIN).astype(int) for line in drawing.lines],
        "grain": _GRAIN,
        "links": {name: table[name].tolist() for name in ("link", "name", "from", "to")}
        | {name: table[name].round(2).tolist() for name in figures},
        "layers": {name: layer._asdict() for name, layer in make_layers(plan).items()},
        "projects": [
            {"name": project_name(p), "links": own}
            for p, own in zip(result.chosen, plan.built_links, strict=True)
        ],
        "mark": MARK_COLOUR,
        "level": plan.solver.model.environment.level_name,
    }
    return dict(json.loads(to_json(data)))


def _reasons(result: Figures, explanation: Explanation) -> TextTable:
    numbers = {project["id"]: number for number, project in enumerate(result.chosen, 1)}
    names, rows = [name for name in result.costs if name != "total"], []
    for row in sorted(explanation["contributions"], key=lambda row: -(row["lost"] or 0)):
        losses = ["cuts off trips", *[""] * len(names)]
        if row["costs"] and row["lost"] is not None:
            losses = [
                amount(row["lost"]),
                *(amount(row["costs"][n], like=row["lost"]) for n in names),
            ]
        rows.append([str(numbers[row["id"]]), project_name(row), amount(row["price"]), *losses])
    return TextTable(
        "", ["No.", "Project", "Price", "Lost without it", *(f"in {n}" for n in names)], rows, 2
    )


def _obstacle(row: LeftOut) -> str:
    obstacles = [f"{amount(row['over_budget'])} over budget"] * bool(row["over_budget"])
    obstacles += ["passes a cap"] * (not row.get("keeps_caps", True))
    obstacles += ["does not repay"] * (row.get("npv", 0) < 0)
    return ", ".join(obstacles) or "none"


def _left_out(result: Figures, explanation: Explanation) -> TextTable:
    has_values = result.npv is not None
    rows = [
        [
            project_name(row) + "".join(f", in place of {other}" for other in row["replaces"]),
            _obstacle(row),
            amount(row["price"]),
            amount(row["saving"]),
            *wording.value_cells(row.get("npv"), row.get("bcr")) * has_values,
        ]
        for row in explanation["left_out"][:_MOST_LEFT_OUT]
        if row["saving"] > 1e-9 * abs(result.objective)
    ]
    header = ["Project", "Obstacle", "Price", "Further saving", *wording.VALUE_TITLES * has_values]
    return TextTable("", header, rows, 2)


def _losers(group: WorseLinks, unit: str, harm: str, digits: int) -> TextTable:
    rows = [
        [
            row["road"],
            *(
                f"{value:.{digits}f}" if value else "none"
                for value in (row["before"], row["after"])
            ),
            amount(row["harm"]),
        ]
        for row in group["worst"]
    ]
    return TextTable("", ["Road", f"{unit} before", f"{unit} after", harm], rows)


def _demands(plan: BeforeAfter, points: list[AtDemand]) -> tuple[TextTable, str]:
    has_appraisal, rows, losing = plan.scenario.settings.appraisal is not None, [], []
    for point in points:
        level, saving = f"{point['factor']:.0%}", point["baseline"] - point["objective"]
        net = value_of(plan.scenario, saving, plan.outlay())["npv"] if has_appraisal else saving
        rows.append(
            [
                level,
                amount(saving),
                amount(net) if has_appraisal else share(saving, point["baseline"]),
            ]
        )
        losing += [level] * (net < 0)
    effect = "repays its price" if has_appraisal else "lowers the objective"
    verdict = f"The plan {effect} at every demand tried, from {rows[0][0]} to {rows[-1][0]}."
    if losing:
        verdict = f"The plan is worse than building nothing at {', '.join(losing)} of the demand."
    last = "Net present value" if has_appraisal else "Of the objective"
    return TextTable("", ["Demand", "Saving", last], rows), verdict


def _search_facts(result: SearchFigures) -> dict[str, str]:
    return {
        "Search": f"{result.algorithm}, seed {result.seed}, {result.evaluations:,} evaluations in "
        f"{result.seconds:,.1f} s",
        "Equilibria in the search": f"{result.method} at a relative gap of {result.search_gap:g}; "
        f"{result.unconverged:,} did not converge",
    }


def render_report(
    result: Figures, plan: BeforeAfter, explanation: Explanation, drawing: Drawing, notes: list[str]
) -> str:
    losers, scenario = explanation["losers"], plan.scenario
    demands, verdict = _demands(plan, explanation["demand"])
    search = result if isinstance(result, SearchFigures) else None
    facts = result.assumptions | (_search_facts(search) if search else {})
    facts |= {
        "Relative gap of these figures": f"{result.gap:.1e}",
        "Version": f"cro-framework {cro_core.__version__}",
    }
    chosen, level = wording.chosen_table(result), plan.solver.model.environment.level_name
    numbered = [[str(number), *row] for number, row in enumerate(chosen.rows, 1)]
    before, counts = plan.busiest_before, scenario.network.counts
    doubts = scenario.doubts() + overloads(plan.before.offer.supply, before, scenario.demand_factor)
    if broken := plan.solver.broken_caps(plan.after):
        doubts.append(f"With these projects, {broken}.")
    induced, what_if, mix = explanation.get("induced"), explanation.get("what_if"), plan.solver.mix
    return render(
        "esndp_problem.report",
        "report.html",
        title=result.name,
        result=result,
        wording=wording,
        standing=wording.standing(search) if search else "",
        is_doubtful=bool(search and (search.interrupted or search.unconverged)),
        doubts=doubts + never_repaid(plan),
        leading_cards=headlines.leading_cards(result, explanation),
        cost_cards=headlines.cost_cards(result),
        new_traffic=induced and headlines.about_new_traffic(result, induced),
        what_if=what_if and headlines.what_if_table(what_if),
        period=mix.periods[mix.busiest].name * (len(mix.periods) > 1),
        counts_money=scenario.mix is not None,
        ours=OURS,
        fit=counts and describe_fit(counts, before.flow),
        fit_plot=counts and plot_fit(counts, before.flow),
        payback_years=payback_years(plan),
        chosen=TextTable("", ["No.", *chosen.header], numbered, 2),
        groups=group_projects(plan, [own["price"] for own in result.chosen]),
        most_shown=MOST_SHOWN,
        data=_map_data(result, plan, drawing),
        map_note=drawing.note,
        reasons=_reasons(result, explanation),
        left_out=_left_out(result, explanation),
        n_left_out=len(explanation["left_out"]),
        losers=losers,
        louder=_losers(losers["louder"], level, "Added noise cost", 1),
        slower=_losers(losers["slower"], "Minutes", "Added vehicle-hours", 2),
        demands=demands,
        demand_verdict=verdict,
        demand_plot=plot_demand(explanation["demand"]),
        convergence=search and plot_convergence(search),
        facts=facts,
        notes=notes,
    )
