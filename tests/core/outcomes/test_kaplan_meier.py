import numpy as np
import pytest
from scipy import stats

from elearn.outcomes.survival.kaplan_meier import KaplanMeier


@pytest.fixture
def follow_up():
    """Whole months, so that events and censorings tie, some at time zero."""
    rng = np.random.default_rng(0)
    event, censoring = rng.geometric(0.1, 150) - 1.0, rng.geometric(0.05, 150) - 1.0
    return np.minimum(event, censoring), event <= censoring


def plain(time, event):
    return KaplanMeier(time, event, np.ones(len(time)), np.arange(len(time)))


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_curve_and_its_bands_are_scipys(follow_up):
    time, event = follow_up
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    bands = theirs.confidence_interval(method="log-log")

    for point in plain(time, event).summary("a", 20.0).curve:
        expected = [each.evaluate(point.time).item() for each in (theirs, bands.low, bands.high)]
        assert [point.event_free, point.ci_low, point.ci_high] == pytest.approx(expected)
        assert point.n_at_risk == (time >= point.time).sum()


def test_without_censoring_the_restricted_mean_is_a_plain_mean(follow_up):
    time, _ = follow_up
    restricted = np.minimum(time, 12.5)

    found = plain(time, np.ones(150, dtype=bool)).restricted_mean(12.5)

    assert found.estimate == pytest.approx(restricted.mean())
    assert found.standard_error == pytest.approx(restricted.std() / np.sqrt(150))


def test_a_weight_counts_as_repeated_rows_of_one_patient(follow_up):
    time, event = follow_up
    times_seen = 1 + np.arange(150) % 3 + 2 * event
    patient = np.repeat(np.arange(150), times_seen)

    weighted = KaplanMeier(time, event, times_seen / 7, np.arange(150)).restricted_mean(20.0)
    repeated = KaplanMeier(time[patient], event[patient], np.ones(len(patient)), patient)

    assert dict(weighted) == pytest.approx(dict(repeated.restricted_mean(20.0)))
    assert weighted.estimate == pytest.approx(
        plain(time[patient], event[patient]).restricted_mean(20.0).estimate
    )
