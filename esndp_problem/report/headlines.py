"""What the report leads with, and how the plan fares under other assumptions."""

from typing import NamedTuple

from cro_core.support import TextTable
from esndp_problem.report.figures import Figures
from esndp_problem.report.wording import VALUE_TITLES, amount, ratio, share, value_cells
from esndp_problem.search.explanation import Explanation
from esndp_problem.search.what_if import Induced, WhatIf

_LEADING = {
    "tonnes_CO2": ("CO2", "tonnes a year"),
    "highly_annoyed": ("Highly annoyed by noise", "people"),
}


class Card(NamedTuple):
    title: str
    figure: str
    remark: str
    is_worse: bool


def leading_cards(result: Figures, explanation: Explanation) -> list[Card]:
    cards = []
    if result.npv is not None:
        remark = f"benefit-cost ratio {ratio(result.bcr)}"
        cards.append(Card("Net present value", amount(result.npv), remark, result.npv < 0))
    for key, (title, unit) in _LEADING.items() if "highly_annoyed" in result.yearly else ():
        before, change = (
            result.baseline_yearly[key],
            result.yearly[key] - result.baseline_yearly[key],
        )
        remark = f"{unit}, or {share(change, before, '+')} of {amount(before)}"
        cards.append(Card(title, amount(change, "+", like=before / 10), remark, change > 0))
    if "induced" in explanation and (taken := explanation["induced"]["taken_back"] or 0) > 0:
        cards.append(Card("New traffic takes back", share(taken, 1), "of the time saving", True))
    return cards


def cost_cards(result: Figures) -> list[Card]:
    changes = {name: after - result.baseline[name] for name, after in result.costs.items()}
    return [
        Card(
            name.capitalize(),
            share(change, result.baseline[name], "+"),
            f"{'adds' if change > 0 else 'saves'} {amount(abs(change))}",
            change > 0,
        )
        for name, change in changes.items()
    ]


def about_new_traffic(result: Figures, induced: Induced) -> str:
    def effect(hours: float) -> str:
        return f"{'save' if hours >= 0 else 'lose'} {amount(abs(hours))}"

    before, taken = result.baseline_yearly["trips"], induced["taken_back"]
    change = result.yearly["trips"] - before
    text = (
        f"The plan {'draws' if change >= 0 else 'deters'} {amount(abs(change))} trips a year "
        f"({share(change, before, '+')}). If demand were fixed, today's trips would "
        f"{effect(induced['hours_saved_if_fixed'])} hours a year. Once it has responded, they "
        f"{effect(induced['hours_saved'])}"
    )
    if taken is None:
        return f"{text}."
    if taken < 0:
        return f"{text}: the trips that are no longer made add {share(-taken, 1)} to the saving."
    return f"{text}: new traffic takes back {share(taken, 1)} of the saving."


def _verdict(row: WhatIf) -> str:
    faults = ["passes a cap"] * (not row["keeps_caps"])
    if row["failing"]:
        faults.append(f"better without: {'; '.join(row['failing'])}")
    if (row["saving"] if row["npv"] is None else row["npv"]) < 0:
        return "; ".join(["worse than building nothing", *faults[: not row["keeps_caps"]]])
    return "; ".join(faults) or (
        "holds" if row["failing"] is None else "holds, as does each project"
    )


def what_if_table(rows: list[WhatIf]) -> tuple[TextTable, str]:
    """Also returns a sentence on whether the plan survives."""
    has_values = rows[0]["npv"] is not None
    cells = [
        [
            f"{row['assumption']}: {row['value']}".removesuffix(": "),
            _verdict(row),
            amount(row["saving"]),
        ]
        + value_cells(row["npv"], row["bcr"]) * has_values
        for row in rows
    ]
    others = rows[1:]
    n_losing = sum((row["saving"] if row["npv"] is None else row["npv"]) < 0 for row in others)
    n_changing = sum(bool(row["failing"]) for row in others)
    n_over = sum(not row["keeps_caps"] for row in others)
    sentence = (
        f"The plan is worse than building nothing under {n_losing} of {len(others)} other "
        f"assumptions."
        if n_losing
        else f"The plan beats building nothing under all {len(others)} other assumptions."
    )
    sentence += f" Under {n_changing}, it would be better without some project." * bool(n_changing)
    sentence += f" Under {n_over}, it passes a cap." * bool(n_over)
    header = ["Assumption", "The plan", "Yearly saving", *VALUE_TITLES * has_values]
    return TextTable("", header, cells, 2), sentence
