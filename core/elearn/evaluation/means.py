"""Weighted means with 95% intervals, clustered by patient."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Estimate

Rows = slice | Indices  # in rising order, so that a patient's rows stay together
EVERY_ROW = slice(None)


def critical_value(degrees_of_freedom: float, n_comparisons: int = 1) -> float:
    return float(stdtrit(max(degrees_of_freedom, 1.0), 1 - 0.025 / n_comparisons))


def skew_allowance(skewness: float, critical: float) -> Floats:
    """What lengthens an estimate's interval on the side of a long tail, in standard errors.

    It is twice the Cornish-Fisher shift of a t statistic (Hall, 1992), since the samples that miss
    are those that hold too little of the tail, and so understate it.
    """
    shift = skewness * (2 * critical**2 + 1) / 3
    return np.array([0.0, min(shift, 0.0), max(shift, 0.0)])


def effective_count(weights: Floats) -> float:
    """How many equal weights would give as precise a mean."""
    return float(weights.sum() ** 2 / (weights @ weights))


def mean_and_covariance(sample: Sample, values: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """The mean (d,) of the `values` (rows, d) of these rows, and its covariance (d, d)."""
    share = sample.weight[rows] / sample.weight[rows].sum()
    mean = share @ values
    influence = values - mean
    influence *= share[:, None]
    influence = sample.by_patient(influence, rows)
    count = max(effective_count(sample.by_patient(share, rows)), 2.0)
    return mean, influence.T @ influence * (count / (count - 1))


class Mean(NamedTuple):
    """A mean in the sample's standard units, with what its interval needs."""

    estimate: float
    variance: float
    third_moment: float
    degrees_of_freedom: float

    @classmethod
    def of(
        cls, sample: Sample, values: Floats, weight: Floats | None = None, rows: Rows = EVERY_ROW
    ) -> Self:
        """Over some `rows` of `values` (n,), under a further `weight` (n,)."""
        weight = (sample.weight if weight is None else sample.weight * weight)[rows]
        total, weights = float(weight.sum()), sample.by_patient(weight, rows)
        mean = float(weight @ values[rows]) / total
        if np.count_nonzero(weights) < 2:  # nothing can be said beyond the range of the values
            return cls(mean, float(np.ptp(values)) ** 2 / 4, 0.0, np.inf)
        count, influence = max(effective_count(weights), 2.0), values[rows] - mean
        influence *= weight
        influence = sample.by_patient(influence, rows)
        variance = float(influence @ influence) / total**2 * count / (count - 1)
        third = float(np.einsum("i,i,i", influence, influence, influence)) / total**3
        return cls(mean, variance, third, count - 1)

    def ends(self, doubt: float = 0.0, n_comparisons: int = 1) -> Floats:
        """The estimate and its t interval, with `doubt` added to the variance."""
        critical = critical_value(self.degrees_of_freedom, n_comparisons)
        reach = critical * np.sqrt(self.variance + doubt)
        return np.array([self.estimate, self.estimate - reach, self.estimate + reach])

    def skewed_ends(self, doubt: float = 0.0) -> Floats:
        """The same, lengthened on the side of a long tail."""
        skew = self.third_moment / self.variance if self.variance else 0.0
        critical = critical_value(self.degrees_of_freedom)
        return np.asarray(self.ends(doubt) + skew_allowance(skew, critical))


def as_level(sample: Sample, ends: Floats, *, net: bool = True) -> Estimate:
    """A mean outcome in its own units, within the range that the outcome and costs allow."""
    low, high = sample.traits.bounds or (-np.inf, np.inf)
    charges = -np.sign(sample.scale) * sample.costs * net
    within = np.clip(sample.in_units(ends), low + charges.min(), high + charges.max())
    estimate, *interval = within.tolist()
    return Estimate(estimate=estimate, ci_low=min(interval), ci_high=max(interval))


def as_gain(sample: Sample, ends: Floats) -> Estimate:
    """A mean difference in the outcome's units, positive when better."""
    span = np.ptp(sample.traits.bounds) + np.ptp(sample.costs) if sample.traits.bounds else np.inf
    estimate, low, high = np.clip(abs(sample.scale) * ends, -span, span).tolist()
    return Estimate(estimate=estimate, ci_low=low, ci_high=high)
