import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from benchmarks.drift import KINDS, flags, summary_of
from elearn.features.distribution import Distribution, Histogram, summarize
from elearn.features.schema import Covariate
from elearn_service.monitoring.counts import Block
from elearn_service.monitoring.drift import find_drift


def reasons(shares, counts, *, missing=0.0, edges=()):
    histogram = Histogram(covariate="x", edges=edges, shares=shares, missing=missing)
    training = Distribution(n_effective=1000, histograms=[histogram])
    return find_drift(training, Block(n=sum(counts), bins={"x": counts}))["x"].reasons


def test_unshifted_traffic_is_rarely_flagged_however_often_one_looks():
    rng = np.random.default_rng(0)

    assert np.mean([bool(flags(rng, n_training=300)) for _ in range(60)]) <= 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_half_a_standard_deviation_is_flagged_within_500_patients(kind):
    rng = np.random.default_rng(0)

    assert all(kind in flags(rng, n_training=1000, shifted=kind) for _ in range(4))


def test_a_share_is_flagged_where_fishers_test_says_so():
    level = 0.005 / 3  # two levels and the missing
    for count in range(20, 80):
        table = [[100, 900], [count, 400 - count]]
        p_value = 2 * min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))

        assert bool(reasons([0.1, 0.9], [count, 400 - count, 0])) == (p_value < level)


def test_a_small_shift_is_flagged_where_the_rank_test_says_so():
    training, found = np.repeat(np.arange(10), 100), set()
    for step in np.arange(1.6, 4, 0.2):
        counts = (40 + step * (np.arange(10) - 4.5)).round().astype(int).tolist()
        p_value = stats.mannwhitneyu(np.repeat(np.arange(10), counts), training).pvalue

        flagged = bool(reasons([0, *[0.1] * 10, 0], [0, *counts, 0, 0], edges=range(11)))

        assert flagged == (p_value < 0.005 / 2)
        found.add(flagged)
    assert found == {True, False}


def test_more_missing_values_are_drift_and_fewer_are_not():
    assert reasons([0.5, 0.5], [120, 120, 160], missing=0.2) == ["missing"]
    assert reasons([0.5, 0.5], [0, 0, 400], missing=0.2) == ["missing"]
    assert reasons([0.5, 0.5], [200, 200, 0], missing=0.2) == []


def test_the_summary_follows_weights_and_counts_patients():
    covariate = Covariate(
        name="x", type="numeric", modifier=True, n_missing=1, typical=1, minimum=1, maximum=3
    )
    codes = np.array([[1.0], [3.0], [3.0], [np.nan]])

    summary = summarize([covariate], codes, np.array([3.0, 0.5, 0.5, 4.0]), np.array([0, 1, 1, 2]))

    (histogram,) = summary.histograms
    assert (histogram.shares, histogram.missing) == ([0, 0.75, 0.25, 0], 0.5)
    assert summary.n_effective == pytest.approx(8**2 / (3**2 + 1**2 + 4**2))
    assert histogram.count(np.array([0.9, 1, 3, 3, 3.1, np.nan])).tolist() == [1, 1, 2, 1, 1]


def test_a_large_study_is_summarized_from_all_over_it():
    summary = summary_of(np.arange(100_000.0)[:, None], ["x"])

    assert summary.histograms[0].edges == pytest.approx(range(0, 100_001, 10_000), abs=1500)


def test_a_damaged_histogram_is_refused():
    with pytest.raises(ValidationError, match="one share more"):
        Histogram(covariate="x", edges=[0, 1], shares=[1], missing=0)
