"""The compiled loops of a rule on a relative scale, which may be blended with an absolute one."""

from typing import NamedTuple

from elearn.effects.packed import PackedRule
from elearn.effects.relative.blending import blend
from elearn.effects.relative.predictors import (
    MEAN,
    PREDICTOR,
    SLOPE,
    Predictors,
    fill_errors,
    score,
)
from elearn.effects.relative.terms import N_SHARED
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled, compiled_method


class PackedRelative(NamedTuple):
    predictors: Predictors
    modifying: Floats  # (features, K): each one's slope in each log ratio
    owners: Indices  # (features, 2)
    average_baseline: float
    average_terms: Floats
    average_scored: Floats
    absolute: PackedRule
    share: float  # of the absolute rule
    blends_spread: bool
    low: float
    high: float
    of_effects: bool
    # Workspace
    by_arm: Floats  # (2, 1, K)
    absolute_covariance: Floats
    absolute_parts: Floats

    @compiled_method
    def fill_scores(self, design: Floats, scores: Floats, means: Floats) -> None:
        for row in range(len(design)):
            score(self.predictors, design, row)
            for arm in range(means.shape[1]):
                means[row, arm] = self.predictors.scored[MEAN, arm]
        if self.share:
            self.absolute.fill_scores(design, scores, means)
            blend(means, scores, self.share, self.low, self.high)
        _centre(means, scores)

    @compiled_method
    def fill_spread(self, design: Floats, center: Floats, covariance: Floats) -> None:
        """The shares' mean of two covariances bounds the blend's, however the fits correlate."""
        own, other = self.predictors, self.absolute_covariance
        errors, n_arms = own.errors, center.shape[1]
        for row in range(len(design)):
            fill_errors(own, score(own, design, row))
            for at in range(errors.shape[1] if self.of_effects else 0):
                total = 0.0
                for arm in range(n_arms):
                    total += errors[arm, at]
                for arm in range(n_arms):
                    errors[arm, at] -= total / n_arms
            for arm in range(n_arms):
                center[row, arm] = own.scored[MEAN, arm]
            if self.blends_spread:
                self.absolute.fill_spread(design[row : row + 1], self.by_arm[0], other)
                blend(center[row : row + 1], self.by_arm[0], self.share, self.low, self.high)
            for first in range(n_arms):
                for second in range(first + 1):
                    total = 0.0
                    for at in range(errors.shape[1]):
                        total += errors[first, at] * errors[second, at]
                    if self.blends_spread:
                        total += self.share * (other[0, first, second] - total)
                    covariance[row, first, second] = covariance[row, second, first] = total
        _centre(center, center)

    @compiled_method
    def add_shares(self, design: Floats, first: Indices, second: Indices, parts: Floats) -> None:
        """Each feature's part in an arm's predictor, times the slope from the average patient.

        A product's two covariates get half each.
        """
        own, average, other = self.predictors, self.average_scored, self.absolute_parts
        scored, means = own.scored, self.by_arm[1]
        for row in range(len(design)):
            moved = score(own, design, row) - self.average_baseline
            for sign, arm in ((0.5, first[row]), (-0.5, second[row])):
                through_risk = 0.0
                for at in range(1, N_SHARED):
                    through_risk += (own.terms[at] - self.average_terms[at]) * own.ratios[at, arm]
                with_risk = 1 + _secant(through_risk, moved, 0.0)
                rise = scored[MEAN, arm] - average[MEAN, arm]
                run = scored[PREDICTOR, arm] - average[PREDICTOR, arm]
                slope = sign * _secant(rise, run, scored[SLOPE, arm])
                for at in range(len(self.owners)):
                    by_feature = with_risk * own.baseline[at] + self.modifying[at, arm]
                    for side in range(2):
                        parts[row, self.owners[at, side]] += (
                            slope * by_feature * own.features[0, at]
                        )
            parts[row, 0] = average[MEAN, first[row]] - average[MEAN, second[row]]
            if not self.share:
                continue
            one, total = design[row : row + 1], 0.0
            for at in range(other.shape[1]):
                other[0, at] = 0.0
            self.absolute.add_shares(one, first[row : row + 1], second[row : row + 1], other)
            for at in range(other.shape[1]):
                parts[row, at] += self.share * (other[0, at] - parts[row, at])
                total += parts[row, at]
            for arm in range(means.shape[1]):
                means[0, arm] = scored[MEAN, arm]
            self.absolute.fill_scores(one, self.by_arm[0], means)
            blend(means, self.by_arm[0], self.share, self.low, self.high)
            kept = _secant(means[0, first[row]] - means[0, second[row]], total, 1.0)
            for at in range(other.shape[1]):
                parts[row, at] *= kept


@compiled
def _centre(means: Floats, effects: Floats) -> None:
    for row in range(len(means)):
        total = 0.0
        for arm in range(means.shape[1]):
            total += means[row, arm]
        for arm in range(means.shape[1]):
            effects[row, arm] = means[row, arm] - total / means.shape[1]


@compiled
def _secant(rise: float, run: float, tangent: float) -> float:
    return tangent if abs(run) < 1e-12 else rise / run
