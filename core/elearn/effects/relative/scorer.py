"""Scores a rule on a relative scale."""

from typing import TYPE_CHECKING

import numpy as np

from elearn.effects.packed import PackedScorer
from elearn.effects.relative.blending import blended
from elearn.effects.relative.packed import PackedRelative
from elearn.effects.relative.predictors import Predictors, add_errors
from elearn.effects.relative.terms import N_SHARED, EffectTerms, Features
from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats

if TYPE_CHECKING:
    from elearn.effects.relative.rule import RelativeRule


class RelativeScorer(PackedScorer):
    def __init__(self, rule: "RelativeRule", frame: Frame) -> None:
        super().__init__(frame, rule.degrees_of_freedom)
        pairs = np.array(rule.pairs, dtype=np.int64).reshape(-1, 2)
        modifiers = np.array(rule.modifiers, dtype=np.int64)
        features = Features(1 + len(frame.terms), rule.curves, pairs, modifiers)
        terms, size = EffectTerms(rule.risk_terms, modifiers), features.size
        table, coding = np.array([rule.coefficients, *rule.errors]).T, np.array(rule.summary.coding)
        by_arm = coding @ table[size:].reshape(terms.size, frame.n_arms - 1, -1)
        self._predictors = Predictors.of(features, terms, rule.link, table[:size], by_arm)
        self._modifying = np.zeros((size, frame.n_arms))
        np.add.at(self._modifying, modifiers, by_arm[N_SHARED:, :, 0])
        self._feature_owners, self._link = self._owners[features.sources], rule.link
        self._share = rule.absolute.share if rule.absolute else 0.0
        # Without a blend any linear rule holds its place, so that the same loops serve.
        self._absolute = (rule.absolute.rule if rule.absolute else rule.summary).scorer(frame)
        self._blends_spread = bool(self._share and self._absolute.degrees_of_freedom)
        self._average = self._predictors.of_average_patient()

    def packed(self, *, of_effects: bool = True) -> PackedRelative:
        """Its covariance is of the effects, or else of the means."""
        n_arms = self._n_arms
        return PackedRelative(
            self._predictors.with_own_workspace(),
            self._modifying,
            self._feature_owners,
            *self._average,
            self._absolute.packed(),
            self._share,
            self._blends_spread,
            self._link.low,
            self._link.high,
            of_effects,
            by_arm=np.empty((2, 1, n_arms)),
            absolute_covariance=np.empty((1, n_arms, n_arms)),
            absolute_parts=np.empty((1, self._n_shares)),
        )

    def means(self, design: Floats) -> Floats:
        """(n, K): each arm's mean outcome."""
        scores, means = np.empty((2, len(design), self._n_arms))
        self.packed().fill_scores(np.ascontiguousarray(design), scores, means)
        return np.asarray(means)

    def covariance_of_means(self, design: Floats) -> Floats:
        """(n, K, K)."""
        return self._spread_by(self.packed(of_effects=False), design).covariance

    def mean_spread(self, designs: Floats) -> Spread:
        predictors, n_rows = self._predictors.with_own_workspace(), designs.shape[1]
        means = np.zeros((len(designs), self._n_arms))
        errors = np.zeros((len(designs), *predictors.errors.shape))
        for group in zip(np.ascontiguousarray(designs), means, errors, strict=True):
            add_errors(predictors, *group)
        means, errors = means / n_rows, _centred(errors / n_rows)
        covariance = (errors[:, :, None] * errors[:, None]).sum(axis=3)
        if self._blends_spread:
            absolute, link = self._absolute.mean_spread(designs), self._link
            covariance += self._share * (absolute.covariance - covariance)
            means = blended(means, absolute.center, self._share, link.low, link.high)
        return Spread(_centred(means), covariance)


def _centred(by_arm: Floats) -> Floats:
    return np.asarray(by_arm - by_arm.mean(axis=1, keepdims=True))
