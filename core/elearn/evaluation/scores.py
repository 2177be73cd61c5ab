"""Doubly robust scores, and means of them with intervals."""

import numpy as np
from scipy.special import stdtrit

from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Estimate


def doubly_robust_scores(sample: Sample, nuisances: Nuisances) -> Floats:
    """(n, K): an unbiased stand-in for each row's outcome under each arm."""
    scores = nuisances.outcome.held_out.copy()
    surprise = (sample.outcome - sample.received(scores)) / sample.received(
        nuisances.propensity.clipped
    )
    scores[np.arange(sample.n_rows), sample.arm] += surprise
    return scores


def chosen(per_arm: Floats, arms: Indices) -> Floats:
    """From (n, K), each row's value for its arm in `arms`."""
    return per_arm[np.arange(len(arms)), arms]


def mean_level(sample: Sample, values: Floats, weight: Floats | None = None) -> Estimate:
    """A mean outcome in its own units, within the range that the outcome allows."""
    ends = sample.center + sample.scale * np.array(_mean_and_interval(sample, values, weight))
    estimate, *interval = np.clip(ends, *sample.traits.bounds or (-np.inf, np.inf)).tolist()
    return Estimate(estimate=estimate, ci_low=min(interval), ci_high=max(interval))


def mean_gain(sample: Sample, values: Floats, weight: Floats | None = None) -> Estimate:
    """A mean difference in the outcome's units, positive when better."""
    ends = abs(sample.scale) * np.array(_mean_and_interval(sample, values, weight))
    span = np.ptp(sample.traits.bounds) + np.ptp(sample.costs) if sample.traits.bounds else np.inf
    estimate, low, high = np.clip(ends, -span, span).tolist()
    return Estimate(estimate=estimate, ci_low=low, ci_high=high)


def _mean_and_interval(
    sample: Sample, values: Floats, weight: Floats | None
) -> tuple[float, float, float]:
    weight = sample.weight if weight is None else sample.weight * weight
    count = np.count_nonzero(sample.by_patient(weight))
    if count < 2:  # nothing can be said beyond the range of the values
        return float(values.mean()), float(values.min()), float(values.max())
    share = weight / weight.sum()
    mean = float(share @ values)
    influence = sample.by_patient(share * (values - mean))
    reach = float(stdtrit(count - 1, 0.975) * np.sqrt(influence @ influence * count / (count - 1)))
    return mean, mean - reach, mean + reach
