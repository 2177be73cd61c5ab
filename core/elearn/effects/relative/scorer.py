"""Scores a rule on a relative scale. Sums run in one order, whatever the number of patients."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from elearn.effects.relative.terms import N_SHARED, EffectTerms, Features
from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

if TYPE_CHECKING:
    from elearn.effects.relative.rule import RelativeRule

_BLOCK = 4096
_NUDGE = 1e-4  # of the baseline, for a derivative


class _Scored(NamedTuple):
    features: Floats
    baseline: Floats  # (n,)
    terms: Floats
    predictors: Floats  # (n, K), like the rest
    means: Floats
    slopes: Floats


class RelativeScorer:
    def __init__(self, rule: "RelativeRule", frame: Frame) -> None:
        pairs = np.array(rule.pairs, dtype=np.int64).reshape(-1, 2)
        modifiers = np.array(rule.modifiers, dtype=np.int64)
        self._features = Features(1 + len(frame.terms), rule.curves, pairs, modifiers)
        self._terms, self._link = EffectTerms(rule.risk_terms, modifiers), rule.link
        self._n_arms, self.degrees_of_freedom = frame.n_arms, rule.degrees_of_freedom
        size, coding = self._features.size, np.array(rule.summary.coding)
        table = np.array([rule.coefficients, *rule.errors]).T
        by_arm = coding @ table[size:].reshape(self._terms.size, frame.n_arms - 1, -1)
        self._baseline, self._baseline_errors = table[:size, :1].copy(), table[:size, 1:].copy()
        self._ratios = by_arm[:, :, 0].copy()
        self._ratio_errors = by_arm[:, :, 1:].reshape(len(by_arm), -1).copy()
        self._modifying = np.zeros((size, frame.n_arms))
        np.add.at(self._modifying, modifiers, self._ratios[N_SHARED:])
        owners = np.array([0, *(term.covariate + 1 for term in frame.terms)], dtype=np.int64)
        self._owners, self._n_shares = owners[self._features.sources], 1 + frame.n_covariates
        self._share = rule.absolute.share if rule.absolute else 0.0
        self._absolute = rule.absolute.rule.scorer(frame) if rule.absolute else None
        self._uncertain = (
            self._absolute if self._absolute and self._absolute.degrees_of_freedom else None
        )
        self._average = self._score(np.eye(1, size))  # whose features are all at their centres

    def scores(self, design: Floats) -> Floats:
        return _centred(self.means(design))

    def means(self, design: Floats) -> Floats:
        """(n, K): each arm's mean outcome."""
        means = self._score(self._features(design)).means
        return self._blended(means, self._absolute.scores(design)) if self._absolute else means

    def spread(self, design: Floats) -> Spread:
        return self._spread(design, of_effects=True)

    def covariance_of_means(self, design: Floats) -> Floats:
        """(n, K, K)."""
        return self._spread(design, of_effects=False).covariance

    def mean_spread(self, designs: Floats) -> Spread:
        scored, shape = self._score(self._features(np.concatenate(designs))), designs.shape[:2]
        means = scored.means.reshape(*shape, -1).mean(axis=1)
        errors = _centred(self._errors(scored)).reshape(*shape, self._n_arms, -1).mean(axis=1)
        other = self._uncertain.mean_spread(designs) if self._uncertain else None
        return self._combined(means, errors, other)

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        """Each feature's part in an arm's predictor, times the slope from the average patient."""
        own, average, rows = self._score(self._features(design)), self._average, range(len(design))
        moved = own.baseline - average.baseline
        through_risk = (own.terms - average.terms)[:, 1:N_SHARED]
        through_risk = _product(through_risk, self._ratios[1:N_SHARED])
        with_risk = 1 + _secant(through_risk, moved[:, None], 0.0)
        slopes = _secant(own.means - average.means, own.predictors - average.predictors, own.slopes)
        by_feature = sum(
            (sign * slopes[rows, arm])[:, None]
            * (with_risk[rows, arm, None] * self._baseline.T + self._modifying.T[arm])
            for sign, arm in ((1, first), (-1, second))
        )
        parts = np.zeros((len(design), self._n_shares))
        _add_by_owner(own.features * by_feature, self._owners, parts)
        parts[:, 0] = average.means[0, first] - average.means[0, second]
        if not self._absolute:
            return parts
        parts += self._share * (self._absolute.shares(design, first, second) - parts)
        means = self._blended(own.means, self._absolute.scores(design))
        kept = _secant(means[rows, first] - means[rows, second], parts.sum(axis=1), 1.0)
        return np.asarray(parts * kept[:, None])

    def _score(self, features: Floats) -> _Scored:
        baseline = _product(features, self._baseline)
        terms = self._terms(features, baseline[:, 0])
        predictors = baseline + _product(terms, self._ratios)
        return _Scored(features, baseline[:, 0], terms, predictors, *self._link(predictors))

    def _errors(self, scored: _Scored) -> Floats:
        """(n, K, errors): how each independent error moves each mean, by the delta method."""
        nudged = self._terms.of_risk(scored.baseline + _NUDGE) - scored.terms[:, 1:N_SHARED]
        with_risk = 1 + _product(nudged, self._ratios[1:N_SHARED]) / _NUDGE
        of_baseline = _product(scored.features, self._baseline_errors)[:, None]
        shape = len(nudged), self._n_arms, of_baseline.shape[2]
        of_ratios = _product(scored.terms, self._ratio_errors).reshape(shape)
        return scored.slopes[:, :, None] * (with_risk[:, :, None] * of_baseline + of_ratios)

    def _spread(self, design: Floats, *, of_effects: bool) -> Spread:
        if len(design) > _BLOCK:  # the errors are many times larger than their covariance
            blocks = (design[at : at + _BLOCK] for at in range(0, len(design), _BLOCK))
            parts = [self._spread(block, of_effects=of_effects) for block in blocks]
            return Spread(*map(np.concatenate, zip(*parts, strict=True)))
        scored = self._score(self._features(design))
        errors = _centred(self._errors(scored)) if of_effects else self._errors(scored)
        other = self._uncertain.spread(design) if self._uncertain else None
        return self._combined(scored.means, errors, other)

    def _combined(self, means: Floats, errors: Floats, absolute: Spread | None) -> Spread:
        """The shares' mean of two covariances bounds the blend's, however the fits correlate."""
        covariance = (errors[:, :, None] * errors[:, None]).sum(axis=3)
        if absolute is None:
            return Spread(_centred(means), covariance)
        covariance += self._share * (absolute.covariance - covariance)
        return Spread(_centred(self._blended(means, absolute.center)), covariance)

    def _blended(self, means: Floats, absolute: Floats) -> Floats:
        return blended(means, absolute, self._share, self._link.low, self._link.high)


def blended(means: Floats, absolute: Floats, share: float, low: float, high: float) -> Floats:
    """The means, with a share of their effects replaced, and still strictly within the bounds.

    Past halfway from the nearest of `means` to a bound, they approach it along a hyperbola.
    """
    mixed = means + share * (absolute - _centred(means))
    for bound, sign in ((low, 1.0), (high, -1.0)):
        if np.isfinite(bound):
            room = sign * (mixed - bound)
            halfway = (sign * (means - bound)).min(axis=1, keepdims=True) / 2
            bent = halfway**2 / (2 * halfway - np.minimum(room, halfway))
            mixed = np.where(room < halfway, bound + sign * bent, mixed)
    return mixed


def _centred(by_arm: Floats) -> Floats:
    return np.asarray(by_arm - by_arm.sum(axis=1, keepdims=True) / by_arm.shape[1])


def _secant(rise: Floats, run: Floats, tangent: Floats | float) -> Floats:
    is_short = np.abs(run) < 1e-12
    return np.where(is_short, tangent, rise / np.where(is_short, 1.0, run))


def _product(left: Floats, right: Floats) -> Floats:
    _add_product(np.ascontiguousarray(left), right, sums := np.zeros((len(left), right.shape[1])))
    return sums


@compiled
def _add_product(left: Floats, right: Floats, sums: Floats) -> None:
    for row in range(len(left)):
        for inner in range(len(right)):
            value = left[row, inner]
            for column in range(right.shape[1]):
                sums[row, column] += value * right[inner, column]


@compiled
def _add_by_owner(by_feature: Floats, owners: Indices, parts: Floats) -> None:
    """A product's two covariates get half each."""
    for row in range(len(parts)):
        for feature in range(len(owners)):
            parts[row, owners[feature, 0]] += by_feature[row, feature] / 2
            parts[row, owners[feature, 1]] += by_feature[row, feature] / 2
