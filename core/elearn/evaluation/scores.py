"""Doubly robust scores: a stand-in for each row's outcome under each arm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from elearn.data.sample import Sample
from elearn.evaluation.means import Mean
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices

_ROWS_PER_NOISY_ROW = 20  # a row is damped once it is as noisy as a twentieth of a typical sample
_LEAST_NOISY = 20.0  # times the typical variance, however small the sample


def doubly_robust_scores(sample: Sample, nuisances: Nuisances) -> Floats:
    """(n, K): unbiased if either the propensity or the outcome model is right."""
    scores = nuisances.outcome.held_out.copy()
    surprise = (sample.outcome - sample.received(scores)) / sample.received(
        nuisances.propensity.clipped
    )
    scores[np.arange(sample.n_rows), sample.arm] += surprise
    return scores


def chosen(per_arm: Floats, arms: Indices) -> Floats:
    """From (n, K), each row's value for its arm in `arms`."""
    return per_arm[np.arange(len(arms)), arms]


@dataclass(frozen=True)
class Scores:
    """One sample's scores, in its standard units, computed once for every question."""

    sample: Sample
    nuisances: Nuisances

    @cached_property
    def plain(self) -> Floats:
        """(n, K), for average effects."""
        return doubly_robust_scores(self.sample, self.nuisances)

    @cached_property
    def costs(self) -> Floats:
        """(K,)"""
        return self.sample.costs / abs(self.sample.scale)

    @cached_property
    def net(self) -> Floats:
        """(n, K), for the values of rules: net of costs, with the noisiest rows damped.

        A few such rows can drown a study. Where an arm is that noisy, part of its correction comes
        from the quieter arms instead. That still mends the treatment-free effect, and leaves only
        the difference between arms to the outcome model. Damping fades as the sample grows.
        """
        scores, variance = self.plain, self.nuisances.variance
        if self._damping is not None and variance is not None:
            propensity, received = self.nuisances.propensity.clipped, self.sample.received
            precision = propensity / variance
            surprise = scores - self.nuisances.outcome.held_out
            borrowed = received(surprise) * received(precision) / precision.sum(axis=1)
            scores = scores + self._damping * (borrowed[:, None] - surprise)
        return scores - self.costs if self.costs.any() else scores

    def allowance(self, arms: Indices, against: Indices | None = None) -> float:
        """The squared bias that damping may leave in the value of `arms`, or in their gain.

        The outcome model may be off by a typical noise deviation wherever it stands in, and by
        more where the plain scores show it.
        """
        if self._damping is None:
            return 0.0
        sample, shift = self.sample, self.net + self.costs - self.plain
        moved, exposed = chosen(shift, arms), chosen(self._damping, arms)
        if against is not None:
            moved -= chosen(shift, against)
            exposed = (exposed + chosen(self._damping, against)) * (arms != against)
        shown = Mean.of(sample, moved)
        beyond_chance = max(shown.estimate**2 - 4 * shown.variance, 0.0)
        return self._typical_variance * float(sample.mean(exposed)) ** 2 + beyond_chance

    @cached_property
    def _typical_variance(self) -> float:
        variance = self.nuisances.variance
        return 1.0 if variance is None else self.sample.median(self.sample.received(variance))

    @cached_property
    def _damping(self) -> Floats | None:
        """(n, K): the share of each correction that is replaced; None if there is none."""
        variance = self.nuisances.variance
        # A bounded outcome has no wild rows, and its noisiest patients have the most at stake.
        if variance is None or self.sample.traits.bounds:
            return None
        ratio = max(self.sample.n_patients / _ROWS_PER_NOISY_ROW, _LEAST_NOISY)
        ceiling = ratio * self._typical_variance
        if variance.max() <= ceiling:
            return None
        return np.asarray(np.maximum(1 - ceiling / variance, 0.0))
