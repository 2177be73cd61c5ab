"""Finds covariates that move together, so that a combination unlike any in training is noticed."""

from collections.abc import Iterator

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.support.records import Combination

_MAX_ROWS = 24_000
_MAX_COMBINATIONS = 8
_PATIENTS_PER_COLUMN = 10  # with fewer, columns seem related by chance
_NARROW = 0.25  # the variance of a combination, where each column has 1
_SLACK = 1.2


def narrow_combinations(sample: Sample, columns: list[int]) -> Iterator[Combination]:
    """The narrowest principal components of these design columns."""
    if len(columns) < 2 or sample.n_patients < _PATIENTS_PER_COLUMN * len(columns):
        return
    some = sample.design[sample.folds.spread(_MAX_ROWS)][:, columns]
    variances, axes = np.linalg.eigh(some.T @ some / len(some))
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    for axis in axes.T[variances < _NARROW][:_MAX_COMBINATIONS]:
        leading = [at for at in np.argsort(-np.abs(axis)) if abs(axis[at]) > 0.3 * abs(axis).max()]
        names = [
            *dict.fromkeys(covariates[terms[columns[at] - 1].covariate].name for at in leading)
        ]
        if len(names) < 2:  # the levels of one category
            continue
        weights = np.zeros(sample.design.shape[1])
        weights[columns] = axis
        along = sample.design @ weights
        weights[0] = -(along.max() + along.min()) / 2
        yield Combination(
            weights=(weights / (_SLACK * np.ptp(along) / 2)).tolist(), covariates=names
        )
