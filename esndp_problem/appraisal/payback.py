"""How long a plan's savings take to repay its price."""

from esndp_problem.model.notices import warn
from esndp_problem.model.scenario import Scenario

_LIFE_YEARS = 100  # No road lasts longer, even with no discounting.


def payback_years(scenario: Scenario, spent: float, saving: float) -> float | None:
    """None if nothing is spent or saved, or if prices and savings cannot be compared."""
    outlay, settings = (
        spent - scenario.projects.spent(scenario.projects.committed),
        scenario.settings,
    )
    # Only a table's prices are money, and only a year's costs can repay them.
    if settings.projects.kind != "table" or settings.costs.hours_per_year <= 1 or outlay <= 0:
        return None
    return outlay / saving if saving > 0 else None


def warn_if_never_repaid(scenario: Scenario, spent: float, saving: float) -> None:
    if (years := payback_years(scenario, spent, saving)) and years > _LIFE_YEARS:
        warn(
            f"This plan never repays its price: it saves {saving:,.0f} a year, so that would take "
            f"{years:,.0f} years. The search spends the budget on any saving, however small. "
            "Lower the budget, or build nothing."
        )
