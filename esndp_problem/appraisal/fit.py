"""How well modelled flows agree with counts."""

from typing import TypedDict

import numpy as np

from esndp_problem.model.arrays import Floats
from esndp_problem.model.network import Counts
from esndp_problem.model.notices import count

GOOD_GEH = 5  # The usual limit for hourly flows. Guidance asks that 85% of counts keep it.
_SAME_PERIOD = 3  # Counts that exceed the flows this many times are for more than an hour.


class Fit(TypedDict):
    counts: int
    rmse_percent: float  # The root mean square error, as a percentage of the mean count.
    geh_under_5: float  # A share of the counts, from 0 to 1.
    modelled_over_counted: float


def geh(modelled: Floats, counted: Floats) -> Floats:
    total = modelled + counted
    return np.sqrt(2 * (modelled - counted) ** 2 / np.where(total > 0, total, 1))


def measure_fit(counts: Counts, flow: Floats) -> Fit:
    modelled, counted = counts.modelled(flow), counts.volume
    return {
        "counts": len(counted),
        "rmse_percent": float(100 * np.sqrt(np.mean((modelled - counted) ** 2)) / counted.mean()),
        "geh_under_5": float(np.mean(geh(modelled, counted) < GOOD_GEH)),
        "modelled_over_counted": float(modelled.sum() / counted.sum()),
    }


def describe_fit(counts: Counts, flow: Floats) -> str:
    fit = measure_fit(counts, flow)
    text = (
        f"against {count(fit['counts'], 'value')} of {counts.title}, %RMSE is "
        f"{fit['rmse_percent']:,.1f}, GEH is under {GOOD_GEH} for {fit['geh_under_5']:.1%}, and "
        f"the flows add up to {fit['modelled_over_counted']:.1%} of them"
    )
    is_longer = fit["modelled_over_counted"] * _SAME_PERIOD < 1
    return text + ". They may be for a day, whereas flows are for an hour" * is_longer
