"""Whether savings repay prices."""

from typing import TypedDict

from esndp_problem.appraisal.before_after import BeforeAfter
from esndp_problem.model.scenario import Scenario, mix_of

_LIFE_YEARS = 100  # No road lasts longer, even with no discounting.
_MOST_NAMED = 5


class Value(TypedDict):
    npv: float
    bcr: float | None  # None if nothing is paid.


def value_of(scenario: Scenario, saving: float, price: float) -> Value:
    """Of a yearly saving, for a price that is paid now. The scenario must have an appraisal."""
    assert scenario.settings.appraisal
    benefit = saving * scenario.settings.appraisal.annuity
    return {"npv": benefit - price, "bcr": benefit / price if price else None}


def _is_money(scenario: Scenario) -> bool:
    """Only a year's costs can repay a price, and only one in money."""
    offer = scenario.settings.projects
    return (offer.kind in ("corridors", "table") or offer.unit_price != 1) and mix_of(
        scenario
    ).hours.sum() > 1


def payback_years(plan: BeforeAfter) -> float | None:
    """None if nothing is spent or saved, or if prices and savings cannot be compared."""
    saving = plan.before.costs.sum() - plan.after.costs.sum()
    return (
        plan.outlay() / saving
        if _is_money(plan.scenario) and min(plan.outlay(), saving) > 0
        else None
    )


def never_repaid(plan: BeforeAfter) -> list[str]:
    """Warnings for a scenario with no appraisal, in which any saving justifies a project."""
    scenario, poor = plan.scenario, []
    if scenario.settings.appraisal or not _is_money(scenario):
        return []
    for place, without in plan.without.items():
        if without is not None and without.keeps_caps:
            # The more generous of the two: the objective, or all costs.
            lost = without.costs - plan.after.costs
            saving, price = max(lost.sum(), (lost * scenario.weights).sum()), plan.outlay(place)
            if price > max(saving, 0.0) * _LIFE_YEARS:
                poor.append(
                    f"'{scenario.projects.id[place]}' costs {price:,.0f} and saves {saving:z,.0f} "
                    f"a year"
                )
    if not poor:
        return []
    more = f"; and {len(poor) - _MOST_NAMED:,} more" * (len(poor) > _MOST_NAMED)
    return [
        f"Part of this plan never repays its price, not in {_LIFE_YEARS} years: "
        f"{'; '.join(poor[:_MOST_NAMED])}{more}. The search spends the budget on any saving, "
        f"however small. With [appraisal], it builds only what repays."
    ]
