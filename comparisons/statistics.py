"""Comparing samples of best values, in which an infeasible run counts as infinite."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

SIGNIFICANCE = 0.05
_RESAMPLES = 2000
_SAME = 1e-12  # Values closer than this, relatively, differ only by rounding.


class Summary(NamedTuple):
    mean: float
    sd: float
    size: int


class TTest(NamedTuple):
    difference: float
    t: float
    p: float
    low: float  # The difference's 95% confidence interval.
    high: float


def merge_ties(values: ArrayLike) -> NDArray[np.float64]:
    """The values, with those that differ only by rounding made equal."""
    merged = np.array(values, np.float64)
    leader = math.nan
    for place in np.argsort(merged):
        if not math.isclose(merged[place], leader, rel_tol=_SAME):
            leader = merged[place]
        merged[place] = leader
    return merged


def summarise(values: ArrayLike) -> Summary:
    sample = np.asarray(values, np.float64)
    if not len(sample) or not np.isfinite(sample).all():
        return Summary(math.nan, math.nan, len(sample))
    offsets = sample - sample[0]  # So that equal values have a deviation of exactly 0.
    sd = float(offsets.std(ddof=1)) if len(sample) > 1 else math.nan
    return Summary(float(sample[0] + offsets.mean()), sd, len(sample))


def quartiles(values: ArrayLike) -> NDArray[np.float64]:
    """The three quartiles down each column. Unlike NumPy's own, they bear infinite values."""
    sample = np.asarray(values, np.float64)
    below = np.percentile(sample, [25, 50, 75], axis=0, method="lower")
    above = np.percentile(sample, [25, 50, 75], axis=0, method="higher")
    return np.asarray(below / 2 + above / 2)


def mean_interval(summary: Summary) -> tuple[float, float]:
    """The 95% confidence interval of a mean."""
    if summary.size < 2:
        return math.nan, math.nan
    half = stats.t.ppf(0.975, summary.size - 1) * summary.sd / math.sqrt(summary.size)
    return summary.mean - half, summary.mean + half


def welch(first: Summary, second: Summary) -> TTest:
    """Welch's two-sided t-test. It is NaN for a single run, or if some run was infeasible."""
    difference = first.mean - second.mean
    if math.isnan(first.sd + second.sd):
        return TTest(difference, *[math.nan] * 4)
    error = math.hypot(first.sd / math.sqrt(first.size), second.sd / math.sqrt(second.size))
    if error == 0:
        t = math.copysign(math.inf, difference) if difference else 0.0
        return TTest(difference, t, float(not difference), difference, difference)
    freedom = 1 / sum((s.sd / error) ** 4 / s.size**2 / (s.size - 1) for s in (first, second))
    t, half = difference / error, stats.t.ppf(0.975, freedom) * error
    return TTest(
        difference, t, 2 * stats.t.sf(abs(t), freedom), difference - half, difference + half
    )


def rank_test(first: ArrayLike, second: ArrayLike) -> float:
    """The two-sided p-value of the Mann-Whitney U test."""
    both = np.concatenate([first, second])
    if len(np.unique(both)) == 1:
        return 1.0
    ranks, count = stats.rankdata(both), np.size(first)
    # With ties SciPy approximates, which overstates the evidence of a few runs.
    is_small = math.comb(len(both), count) <= 1000 and min(count, len(both) - count) > 1
    method = stats.PermutationMethod(n_resamples=1000) if is_small else "auto"
    if min(count, len(both) - count) == 1:
        method = "exact"
    return float(stats.mannwhitneyu(ranks[:count], ranks[count:], method=method).pvalue)


def _wins(first: Any, second: Any) -> Any:
    return (first[:, None] < second) + 0.5 * (first[:, None] == second)


def effect_size(first: ArrayLike, second: ArrayLike) -> tuple[float, float, float]:
    """Vargha and Delaney's A: the chance that a run of `first` is the lower, ties counting half.

    Also its 95% percentile-bootstrap interval, which is NaN for a single run.
    """
    wins = _wins(np.asarray(first), np.asarray(second))
    if min(wins.shape) < 2:
        return float(wins.mean()), math.nan, math.nan
    rng = np.random.default_rng(0)
    rows, columns = (rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES) / n for n in wins.shape)
    low, high = np.percentile(((rows @ wins) * columns).sum(axis=1), [2.5, 97.5])
    return float(wins.mean()), float(low), float(high)


def holm(p_values: Sequence[float]) -> NDArray[np.float64]:
    """Holm's step-down adjustment for making several tests."""
    values = np.array(p_values, np.float64)
    order = np.argsort(values, kind="stable")
    adjusted = np.empty(len(values))
    adjusted[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return np.minimum(adjusted, 1.0)


def verdict(p: float, is_lower: bool) -> str:
    if math.isnan(p):
        return "untested"
    return "level" if p >= SIGNIFICANCE else "better" if is_lower else "worse"
