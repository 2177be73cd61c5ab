"""Patients in order of a held-out prediction."""

import numpy as np

from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Indices


def ranks_in_folds(sample: Sample, predicted: Floats) -> Floats | None:
    """(n,) from 0 to 1, under the sampling weights; None where no fold's predictions vary.

    Across folds, a model that saw more of something left less of it behind, so each fold is ranked
    by itself. Rows are in random order, which is what breaks ties.
    """
    ranks, varies = np.empty(sample.n_rows), False
    for rows in map(sample.folds.rows, range(len(sample.folds))):
        own = predicted[rows]
        order, varies = own.argsort(kind="stable"), varies or np.ptp(own) > 1e-9 * np.abs(own).max()
        weight = sample.weight[rows][order]
        ranks[rows][order] = (weight.cumsum() - weight / 2) / weight.sum()
    return ranks if varies else None


def quantile_groups(sample: Sample, predicted: Floats, count: int) -> list[Indices]:
    """The rows of each of `count` equal parts, the lowest first; one part if nothing varies."""
    if (ranks := ranks_in_folds(sample, predicted)) is None:
        return [np.arange(sample.n_rows)]
    part = (ranks * count).astype(np.int8)
    return [np.flatnonzero(part == each) for each in np.unique(part)]
