"""Random-effects pooling, with the prediction interval of Higgins and others (2009)."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from elearn.numerics.arrays import Floats
from elearn.numerics.estimates import Estimate

_GRID = np.linspace(0, 4, 201)  # standard deviations between units, in those of their prior
_LEAST_FREEDOM = 4  # a t variable has a finite fourth moment only beyond it


class Pooled(NamedTuple):
    mean: Estimate
    prediction: Estimate  # for the true value in a new unit
    between: float  # the standard deviation of the true values


def pool(estimates: Floats, variances: Floats) -> Pooled:
    """Of three or more units.

    A point estimate of the variance between them is often zero, and the prediction interval then
    far too short. So it is the posterior mean, by the restricted likelihood and a half-normal
    prior as wide as the estimates' own scatter. Many noisy units leave it in doubt too, so the t
    quantile has no more degrees of freedom than that doubt implies (Satterthwaite, 1946).
    """
    if not variances.any():
        same = Estimate.around(float(estimates.mean()), 0.0)
        return Pooled(same, same, 0.0)
    centre = np.average(estimates, weights=1 / variances)
    scatter = np.average((estimates - centre) ** 2 + variances, weights=1 / variances)
    weights = 1 / (variances + scatter * _GRID[:, None] ** 2)
    totals = weights.sum(axis=1)
    squares = (weights * (estimates - (weights @ estimates / totals)[:, None]) ** 2).sum(axis=1)
    posterior = softmax((np.log(weights).sum(axis=1) - np.log(totals) - squares - _GRID**2) / 2)
    between = float(scatter * posterior @ _GRID**2)
    weight, count = 1 / (variances + between), len(estimates)
    mean, variance = float(np.average(estimates, weights=weight)), 1 / weight.sum()
    doubt = float(posterior @ (scatter * _GRID**2 - between) ** 2)
    freedom = min(count - 2, _LEAST_FREEDOM + 2 * (between + variance) ** 2 / doubt)
    return Pooled(
        Estimate.around(mean, stdtrit(count - 1, 0.975) * np.sqrt(variance)),
        Estimate.around(mean, stdtrit(freedom, 0.975) * np.sqrt(between + variance)),
        float(np.sqrt(between)),
    )
