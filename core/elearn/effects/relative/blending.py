"""Mixes effects that were modelled as differences into means that were modelled as ratios."""

import math

import numpy as np

from elearn.numerics.arrays import Floats
from elearn.numerics.compiled import compiled


def blended(means: Floats, absolute: Floats, share: float, low: float, high: float) -> Floats:
    """The means, with a share of their effects replaced, and still strictly within the bounds.

    Past halfway from the nearest of `means` to a bound, they approach it along a hyperbola.
    """
    mixed = np.array(means, order="C")
    blend(mixed, np.ascontiguousarray(absolute), float(share), low, high)
    return mixed


@compiled
def blend(means: Floats, absolute: Floats, share: float, low: float, high: float) -> None:
    """As `blended`, in place."""
    n_arms = means.shape[1]
    for row in range(len(means)):
        total, least, most = 0.0, math.inf, -math.inf
        for arm in range(n_arms):
            total += means[row, arm]
            least, most = min(least, means[row, arm]), max(most, means[row, arm])
        for arm in range(n_arms):
            effect = means[row, arm] - total / n_arms
            mixed = means[row, arm] + share * (absolute[row, arm] - effect)
            for bound, sign, nearest in ((low, 1.0, least), (high, -1.0, most)):
                room, halfway = sign * (mixed - bound), sign * (nearest - bound) / 2
                if room < halfway:
                    mixed = bound + sign * halfway * halfway / (2 * halfway - room)
            means[row, arm] = mixed
