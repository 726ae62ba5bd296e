import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from comparisons import Comparison
from comparisons.analysis.statistics import (
    Summary,
    effect_size,
    holm,
    rank_test,
    summarise,
    verdict,
    welch,
)
from comparisons.execution.runs import Run

# The paper's Table 7: CRO's mean and deviation, the GA's, and the verdict of its Table 9.
TABLE_7 = [
    (1718373.35, 11527.81, 1710010.19, 6367.99, "worse"),
    (5175589.20, 14318.84, 5189189.94, 12693.01, "better"),
    (24136630.09, 217714.57, 24536201.70, 224751.76, "better"),
    (1662193.54, 1621.33, 1665569.29, 7713.83, "better"),
    (5199695.85, 0.00, 5215980.87, 17568.83, "better"),
    (25494023.55, 685112.66, 26153756.07, 341834.33, "better"),
    (20394079.59, 5402.73, 20387157.82, 3000.03, "worse"),
    (41393602.60, 55942.77, 41267375.65, 59158.11, "worse"),
    (57525700.48, 261244.03, 57567537.14, 109019.43, "level"),
]


def test_the_papers_table_7_recomputed():
    tests = [welch(Summary(*row[:2], 20), Summary(*row[2:4], 20)) for row in TABLE_7]
    assert (round(tests[1].t, 3), round(tests[1].p, 3)) == (-3.179, 0.003)
    agrees = [verdict(t.p, t.t < 0) == row[4] for t, row in zip(tests, TABLE_7, strict=True)]
    assert agrees == [True] * 3 + [False] + [True] * 5
    assert round(tests[3].p, 3) == 0.069


@given(st.integers(0, 999), st.integers(2, 15), st.integers(2, 15))
def test_agreement_with_scipy(seed, n, m):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(0, 1, n), rng.normal(0.5, 3, m)
    own = welch(summarise(first), summarise(second))
    theirs = stats.ttest_ind(first, second, equal_var=False)
    assert [own.t, own.p, own.low, own.high] == pytest.approx(
        [*theirs, *theirs.confidence_interval()]
    )
    ranked = stats.mannwhitneyu(second, first, method="exact")
    assert rank_test(first, second) == pytest.approx(ranked.pvalue)
    chance, low, high = effect_size(first, second)
    assert chance == pytest.approx(ranked.statistic / n / m)
    assert low - 1e-9 <= chance <= high + 1e-9


@given(*[st.lists(st.sampled_from([1, 2, 3.5, math.inf]), min_size=1, max_size=7)] * 2)
def test_the_rank_test_with_ties_agrees_with_enumeration(first, second):
    ranks = stats.rankdata(first + second)
    sums = np.array([sum(part) for part in itertools.combinations(ranks, len(first))])
    own = ranks[: len(first)].sum()
    expected = min(1, 2 * np.mean(sums <= own), 2 * np.mean(sums >= own))
    assert rank_test(first, second) == pytest.approx(expected)


@pytest.mark.parametrize("runs", [7, 20, 200])
def test_runs_that_hit_or_miss_are_judged_as_by_fishers_test(runs):
    expected = stats.fisher_exact([[runs, 0], [runs - 4, 4]]).pvalue
    assert rank_test([1] * runs, [1] * (runs - 4) + [2] * 4) == pytest.approx(expected)


@pytest.mark.parametrize(("shift", "runs"), [(0, 10), (1, 10), (3, 5)])
def test_the_effects_interval_covers_the_truth(shift, runs):
    rng, truth = np.random.default_rng(0), stats.norm.cdf(shift / 2**0.5)
    found = [effect_size(rng.normal(0, 1, runs), rng.normal(shift, 1, runs)) for _ in range(600)]
    assert 0.92 < np.mean([low <= truth <= high for _, low, high in found]) < 0.99


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def table(first, second):
    samples = {"a": first, "b": second}
    runs = [
        Run("p", name, seed, value, error="boom" if math.isnan(value) else None)
        for name, values in samples.items()
        for seed, value in enumerate(values)
    ]
    return Comparison(runs, {"p": ""}, dict.fromkeys(samples, ""), 10)


@pytest.mark.parametrize(
    ("first", "second", "by_ranks", "by_means", "effect"),
    [
        ([0.1] * 6, [0.1] * 6, "level", "level", 0.5),
        ([0.3] * 6, [0.1 + 0.2] * 6, "level", "level", 0.5),
        ([1] * 6, [2] * 6, "better", "better", 1),
        ([1] * 3, [2] * 3, "level", "level", 1),  # One split in ten of six runs is as extreme.
        ([1], [2], "level", "untested", 1),
        ([5, 6, 7, 8, 9], [1, *[math.inf] * 4], "level", "untested", 0.8),
        ([math.inf] * 6, [1, 2, 3, 4, 5, 6], "worse", "untested", 0),
        ([math.inf] * 3, [math.inf] * 3, "level", "untested", 0.5),
        ([1, 2, math.nan], [1, 2], "level", "level", 0.5),
    ],
)
def test_awkward_samples(first, second, by_ranks, by_means, effect, tmp_path):
    comparison = table(first, second)
    row = comparison.tests.iloc[0]
    assert (row["verdict"], row["t_verdict"], row["effect"]) == (by_ranks, by_means, effect)
    comparison.save(tmp_path)
    assert "nan" not in (tmp_path / "tables.md").read_text()


def test_summary_and_ranks_by_hand():
    comparison = table([1, 2, 6, math.inf, math.nan], [3, 3])
    row = comparison.summary.iloc[0]
    assert list(row[["runs", "infeasible", "failed", "minimum", "median", "mean"]]) == [
        5,
        1,
        1,
        1,
        2,
        3,
    ]
    assert row["sd"] == pytest.approx(7**0.5)
    assert comparison.ranks.to_numpy().tolist() == [["b", 1, 1], ["a", 2, 1]]


def test_convergence_shows_the_median_of_an_even_number_of_runs():
    curves = [[[1, 10.0], [50, 2.0]], [[20, 4.0]]]  # The second is infeasible at first.
    runs = [Run("p", "a", seed, curve[-1][1], curve=curve) for seed, curve in enumerate(curves)]
    line = Comparison(runs, {"p": ""}, {"a": ""}, 100).plot_convergence().axes[0].lines[0]
    counts, medians = line.get_data()
    expected = np.select([counts < 20, counts < 50], [np.nan, 7.0], 3.0)
    assert medians == pytest.approx(expected, nan_ok=True)


def test_a_clean_sweep_that_cannot_be_significant_asks_for_more_seeds():
    assert "level (too few seeds)" in table([1, 2, 3], [4, 5, 6]).to_markdown()
    assert "too few" not in table([1, 2, 5], [3, 4, 6]).to_markdown()


def test_ranks_say_how_many_problems_they_cover():
    best = {"p": [1, 2, 3, None], "q": [2, 1, None, None]}
    runs = [
        Run(problem, name, 1, value or math.nan, error=None if value else "boom")
        for problem, row in best.items()
        for name, value in zip("abcd", row, strict=True)
    ]
    ranks = Comparison(runs, dict.fromkeys(best, ""), dict.fromkeys("abcd", ""), 10).ranks
    assert ranks.fillna(0).to_numpy().tolist() == [
        ["a", 1, 1],
        ["b", 2, 1],
        ["c", 3, 1],
        ["d", 0, 0],
    ]


def test_tables_have_the_digits_that_tell_results_apart():
    text = table([1e6 + 0.01, 1e6 + 0.03], [1e6 + 0.11, 1e6 + 0.13]).to_markdown()
    assert all(f"| {mean} |" in text for mean in ("1,000,000.02", "1,000,000.12"))
