"""The net effect: the main outcome's, plus each trade-off times another outcome's."""

from collections.abc import Sequence

import numpy as np

from elearn.effects.rule import Spread
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Indices


class NetRule:
    """In the main outcome's units and sign.

    Each outcome's own rule gives its variance v for a difference between two arms. Over the whole
    study that difference has the variance V, and the covariance C with another outcome's. A patient
    gets the covariance `C min(v1 / V1, v2 / V2)`, which is exact for nested least-squares fits.
    """

    def __init__(self, scorers: Sequence[Scorer], weights: Floats, covariance: Floats) -> None:
        """`weights` are signed, and `covariance` is (outcomes, K, outcomes, K)."""
        self._scorers, self._weights = scorers, weights.tolist()
        self.degrees_of_freedom = min(each.degrees_of_freedom for each in scorers)
        by_outcome = covariance.transpose(0, 2, 1, 3) * np.outer(weights, weights)[..., None, None]
        self._of_pairs = _of_differences(by_outcome)

    def scores(self, design: Floats) -> Floats:
        return self._total([each.scores(design) for each in self._scorers])

    def spread(self, design: Floats) -> Spread:
        spreads = [spread for each in self._scorers if (spread := each.spread(design))]
        pairs = self._of_pairs
        variances = [
            weight**2 * _of_differences(each.covariance).clip(0)
            for weight, each in zip(self._weights, spreads, strict=True)
        ]
        inflation = [own / np.maximum(pairs[at, at], 1e-300) for at, own in enumerate(variances)]
        total = np.sum(variances, axis=0)
        for one in range(len(spreads)):
            for other in range(one):
                total += 2 * pairs[one, other] * np.minimum(inflation[one], inflation[other])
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
