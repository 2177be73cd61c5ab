"""Ratios of expected outcomes."""

import numpy as np

from elearn.effects.rule import Spread
from elearn.numerics.arrays import Floats


def ratios_to(reference: int, expected: Floats, spread: Spread | None, quantile: float) -> Floats:
    """(n, K, 3): each arm's ratio a / b to the reference, held as (a - b) / (a + b).

    `spread` is that of the expected outcomes, and the interval is by the delta method. Near a ratio
    of one this scale is half the logarithm's; unlike that, it stays finite at a risk of zero.
    """
    ratios = np.full((*expected.shape, 3), np.nan)
    ratios[:, :, 0] = estimate = relative_differences(expected, reference)
    if spread is None:
        return ratios
    own, other = spread.center, spread.center[:, [reference]]
    total = np.maximum(expected + expected[:, [reference]], 1e-100)
    variances = spread.covariance.diagonal(axis1=1, axis2=2)
    by_own, by_other = 1 - estimate, 1 + estimate
    variance = (
        by_own**2 * variances
        + by_other**2 * variances[:, [reference]]
        - 2 * by_own * by_other * spread.covariance[:, :, reference]
    )
    middle, reach = (own - other) / total, quantile * np.sqrt(variance.clip(0)) / total
    ratios[:, :, 1] = np.minimum(middle - reach, estimate).clip(-1, 1)
    ratios[:, :, 2] = np.maximum(middle + reach, estimate).clip(-1, 1)
    ratios[:, reference] = 0.0
    return ratios


def relative_differences(expected: Floats, reference: int) -> Floats:
    """(n, K) between -1 and 1."""
    own = expected.clip(0)
    other = own[:, [reference]]
    return np.asarray((own - other) / np.maximum(own + other, 1e-100))


def as_ratios(ratios: Floats, expected: Floats, reference: int) -> Floats:
    """What `ratios_to` holds, as plain ratios. NaN stands for an interval's open end.

    An expected outcome of zero or less is an artefact of a model of differences, and has no ratio.
    """
    plain = np.divide(1 + ratios, 1 - ratios, out=np.full(ratios.shape, np.nan), where=ratios < 1)
    plain[(expected <= 0) | (expected[:, [reference]] <= 0)] = np.nan
    return np.asarray(plain)
