"""Whether recent patients differ from those of training. Both are samples, and are tested so."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, ndtri

from elearn.features.distribution import Distribution, Histogram
from elearn.numerics.arrays import Floats
from elearn_service.monitoring.counts import Block

_FEWEST_PATIENTS = 100
_FALSE_ALARMS = 0.005  # at any one look, over all covariates; operators look many times
_MOST_TRAINING = 1e9  # more changes no test, and overflows integers
_SMALLEST_CHANGE = 0.03  # in a bin's share, to matter

Reason = Literal["values", "missing"]


class Drift(NamedTuple):
    """`shift` is in standard deviations, for a number that takes many values."""

    reasons: list[Reason]
    shift: float | None


def find_drift(training: Distribution, recent: Block | None) -> dict[str, Drift]:
    """By covariate. Empty until there are enough patients to judge, and to hide any one."""
    if recent is None or recent.n < _FEWEST_PATIENTS:
        return {}
    n_training = min(training.n_effective, _MOST_TRAINING)
    level = _FALSE_ALARMS / max(len(training.histograms), 1)
    return {
        each.covariate: _drift(each, n_training, np.array(recent.bins[each.covariate]), level)
        for each in training.histograms
    }


def _drift(histogram: Histogram, n_training: float, counts: Floats, level: float) -> Drift:
    """A number gets half of `level` for a test of its ranks. The rest goes to single bins."""
    shares, known = np.array(histogram.shares), counts[:-1]
    n_known = n_training * (1 - histogram.missing)
    bin_level = level / len(counts) / (2 if histogram.edges else 1)
    # Fewer missing values than in training do a model no harm.
    in_missing = counts[-1] > histogram.missing * counts.sum() and _share_differs(
        histogram.missing, n_training, counts[-1], counts.sum(), bin_level
    )
    reasons: list[Reason] = ["missing"] if in_missing else []
    if not (known.sum() and shares.sum()):
        return Drift(reasons, None)
    in_values = any(
        _share_differs(share, n_known, count, known.sum(), bin_level)
        for share, count in zip(shares, known, strict=True)
    )
    shift = None
    if np.count_nonzero(shares) > 2 and histogram.edges:
        above, p_value = _rank_test(shares * n_known, known)
        in_values |= p_value < level / 2
        if np.count_nonzero(shares) >= 5:
            shift = float(np.sqrt(2) * ndtri(np.clip(above, 0.001, 0.999)))
    return Drift(["values", *reasons] if in_values else reasons, shift)


def _rank_test(training: Floats, recent: Floats) -> tuple[float, float]:
    """Mann and Whitney's, with ties: how often a recent value is the larger, and the p-value."""
    m, n = training.sum(), recent.sum()
    above = float(recent @ (np.cumsum(training) - training / 2) / (m * n))
    ties = 1 - (((training + recent) / (m + n)) ** 3).sum()
    error = np.sqrt(ties * (m + n + 1) / (12 * m * n))
    return above, float(2 * ndtr(-abs(above - 0.5) / error))


def _share_differs(share: float, n_training: float, count: int, n: int, level: float) -> bool:
    """Fisher's exact test, since a level may be rare. `scipy.stats` is slow to import."""
    if abs(count / n - share) < _SMALLEST_CHANGE:
        return False
    m = round(n_training)
    hits = round(share * m) + count
    possible = np.arange(max(0, hits - m), min(hits, n) + 1)
    cells = (possible, n - possible, hits - possible, m - hits + possible)
    log_odds = -gammaln(np.array(cells) + 1).sum(axis=0)
    odds = np.exp(log_odds - log_odds.max())
    tail = min(odds[possible <= count].sum(), odds[possible >= count].sum()) / odds.sum()
    return bool(2 * tail < level)
