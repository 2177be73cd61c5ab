"""The net effect: the main outcome's, plus each trade-off times another outcome's."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from elearn.effects.rule import Spread
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Indices


class NetRule:
    """In the main outcome's units and sign.

    Each outcome's own rule gives the standard error of a patient's difference between two arms. The
    outcomes' errors correlate as their stacked influence functions do over the whole study. That is
    exact for least-squares fits on the same terms, under a constant correlation.
    """

    def __init__(self, scorers: Sequence[Scorer], weights: Floats, covariance: Floats) -> None:
        """`weights` are signed, and `covariance` is (outcomes, K, outcomes, K)."""
        self._scorers, self._weights = scorers, weights.tolist()
        self.degrees_of_freedom = min(each.degrees_of_freedom for each in scorers)
        of_pairs = _of_differences(covariance.transpose(0, 2, 1, 3))
        errors = np.sqrt(np.einsum("jjab->jab", of_pairs).clip(0))
        correlations = of_pairs / np.maximum(errors[:, None] * errors, 1e-300)
        correlations[np.diag_indices(len(scorers))] = 1.0
        self._correlations = correlations.clip(-1, 1)

    def scores(self, design: Floats) -> Floats:
        return self._total([each.scores(design) for each in self._scorers])

    def spread(self, design: Floats) -> Spread:
        spreads = [spread for each in self._scorers if (spread := each.spread(design))]
        errors = [
            weight * np.sqrt(_of_differences(each.covariance).clip(0))
            for weight, each in zip(self._weights, spreads, strict=True)
        ]
        total = np.zeros_like(errors[0])
        for one, other in product(range(len(errors)), repeat=2):
            total += self._correlations[one, other] * errors[one] * errors[other]
        # The covariance of centred effects, from the variances of their differences.
        total -= total.mean(axis=1, keepdims=True)
        total -= total.mean(axis=2, keepdims=True)
        return Spread(self._total([each.center for each in spreads]), total / -2)

    def mean_spread(self, designs: Floats) -> Spread:
        return self.spread(designs.mean(axis=1))

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        return self._total([e.sign * e.shares(design, first, second) for e in self._scorers])

    def _total(self, tables: Sequence[Floats]) -> Floats:
        return np.asarray(sum(w * table for w, table in zip(self._weights, tables, strict=True)))


def _of_differences(covariance: Floats) -> Floats:
    """(..., K, K): the covariance of one arm less another, from that of the arms."""
    own = covariance.diagonal(axis1=-2, axis2=-1)
    return np.asarray(
        own[..., :, None] + own[..., None, :] - covariance - covariance.swapaxes(-1, -2)
    )
