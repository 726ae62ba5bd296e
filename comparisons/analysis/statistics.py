"""Comparing samples of best values, in which an infeasible run counts as infinite."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from scipy.optimize import brentq

SIGNIFICANCE = 0.05
_Z = float(stats.norm.ppf(1 - SIGNIFICANCE / 2))
_MOST_EXACT_STEPS = 2e8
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
    """NumPy's three quartiles down each column. One next to an infinite value is infinite."""
    sample = np.asarray(values, np.float64)
    with np.errstate(invalid="ignore"):
        below, above, between = (
            np.percentile(sample, [25, 50, 75], axis=0, method=method)
            for method in ("lower", "higher", "linear")
        )
        return np.where(np.isfinite(between), between, below / 2 + above / 2)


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
        if not difference:
            return TTest(0.0, 0.0, 1.0, math.nan, math.nan)
        # The t distribution would give certainty from two runs. Shuffling the runs does not.
        p = 2 / math.comb(first.size + second.size, first.size)
        return TTest(difference, math.copysign(math.inf, difference), p, math.nan, math.nan)
    freedom = 1 / sum((s.sd / error) ** 4 / s.size**2 / (s.size - 1) for s in (first, second))
    t, half = difference / error, stats.t.ppf(0.975, freedom) * error
    return TTest(
        difference, t, 2 * stats.t.sf(abs(t), freedom), difference - half, difference + half
    )


def _exact_p(scores: NDArray[np.int64], count: int) -> float:
    """Two-sided: how seldom `count` of the scores, drawn at random, sum as the first ones do."""
    ways = np.zeros((count + 1, np.sort(scores)[-count:].sum() + 1))  # By how many, and their sum.
    ways[0, 0] = 1.0
    for score in scores:
        ways[1:, score:] += ways[:-1, : ways.shape[1] - score].copy()
    sums, own = ways[count], scores[:count].sum()
    return min(1.0, float(2 * min(sums[: own + 1].sum(), sums[own:].sum()) / sums.sum()))


def rank_test(first: ArrayLike, second: ArrayLike) -> float:
    """The two-sided p-value of the Mann-Whitney U test; exact, ties and all, up to 70 runs each.

    SciPy approximates if there are ties, which overstates the evidence when many runs reach the
    same optimum.
    """
    fewer, more = sorted(map(np.asarray, (first, second)), key=len)
    ranks, count = stats.rankdata(np.concatenate([fewer, more])), len(fewer)
    scores = np.rint(2 * (ranks - ranks.min())).astype(np.int64)
    if not scores.any():
        return 1.0
    scores //= np.gcd.reduce(scores)
    if len(ranks) < 1000 and len(ranks) * count**2 * scores.max() <= _MOST_EXACT_STEPS:
        return _exact_p(scores, count)
    return float(stats.mannwhitneyu(ranks[:count], ranks[count:]).pvalue)


def effect_size(first: ArrayLike, second: ArrayLike) -> tuple[float, float, float]:
    """Vargha and Delaney's A: the chance that a run of `first` is the lower, ties counting half.

    Also its 95% score interval (Newcombe, 2006). Unlike a bootstrap's, it does not
    shrink to a point when one side wins every pair.
    """
    own, other = np.asarray(first)[:, None], np.asarray(second)
    chance = float(np.mean((own < other) + 0.5 * (own == other)))
    pairs, others = own.size * other.size, (own.size + other.size) / 2 - 1

    def excess(true: float) -> float:
        shared = others * ((1 - true) / (2 - true) + true / (1 + true))
        return abs(true - chance) - _Z * math.sqrt(true * (1 - true) * (1 + shared) / pairs)

    low = brentq(excess, 0, chance - 1e-9) if chance > 0 else 0.0
    high = brentq(excess, chance + 1e-9, 1) if chance < 1 else 1.0
    return chance, low, high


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
