"""Measures how far each covariate would bias a comparison of the arms if it were not known."""

import numpy as np
from scipy.special import chdtri

from elearn.data.sample import Sample
from elearn.nuisance.fits import OutcomeFit
from elearn.nuisance.support.bins import Bins
from elearn.numerics.arrays import Floats

_MAX_CELLS = 1_000_000
_MIN_ROWS = 4000
_BINS = 8
_FALSE_ALARMS = 1e-3


def confounding(sample: Sample, outcome: OutcomeFit) -> Floats:
    """For each covariate, the widest gap between two arms in the outcome that it alone predicts.

    In residual standard deviations, among those who have it recorded; zero if chance explains it.
    """
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    columns = [
        at for at, each in enumerate(terms, 1) if not each.curve and each.source != "missing"
    ]
    rows = sample.folds.spread(max(_MIN_ROWS, _MAX_CELLS // (1 + len(columns))))
    fitted = sample.received(outcome.held_out)[rows]
    residual = sample.outcome[rows] - fitted
    untreated = residual + outcome.treatment_free_effect[rows]
    bins = Bins.of(sample.design[rows][:, columns], _BINS)
    means = bins.sums(untreated) / np.maximum(bins.sums(np.ones(len(rows))), 1)
    predicted = np.zeros((len(rows), len(covariates)))
    for place, column in enumerate(columns):
        predicted[:, terms[column - 1].covariate] += means[place, bins.index[:, place]]
    predicted -= predicted.mean(axis=0)

    one_hot = np.eye(sample.n_arms)[sample.arm[rows]]
    sizes = np.maximum(one_hot.sum(axis=0), 1)
    by_arm = one_hot.T @ predicted / sizes[:, None]
    statistic = sizes @ by_arm**2 * sample.n_patients / sample.n_rows
    is_real = statistic > chdtri(sample.n_arms - 1, _FALSE_ALARMS) * predicted.var(axis=0)
    recorded = np.array([1 - each.n_missing / sample.n_rows for each in covariates])
    return np.asarray(is_real * np.ptp(by_arm, axis=0) / recorded / max(residual.std(), 1e-9))
