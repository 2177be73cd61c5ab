"""A normal distribution's moments from rows with missing values."""

import numpy as np

from elearn.numerics.arrays import Floats

_MAX_STEPS = 30
_TOLERANCE = 1e-3
_MAX_CELLS = 500_000  # of the missing values' covariances, which a step's time and memory follow
_MIN_ROWS = 100
_LEAST_SHRINKAGE = 0.005  # so that no column is ever quite determined by the others


def normal_moments(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of standardized `values` (n, p), NaN where missing at random.

    By EM (Little and Rubin, Statistical Analysis with Missing Data, chapter 11). The covariance is
    shrunk to the identity, as by p further rows. Where much is missing only the first rows count.
    """
    counts = np.isnan(values).sum(axis=1)
    n_rows = max(int(np.searchsorted((counts**2).cumsum(), _MAX_CELLS)), _MIN_ROWS)
    values, counts, share = values[:n_rows], counts[:n_rows], weight[:n_rows]
    share, width, is_missing = share / share.sum(), values.shape[1], np.isnan(values)
    shrinkage = max(width / (width + 1 / (share @ share)), _LEAST_SHRINKAGE)
    alike = [np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0])]
    batches = [(rows, is_missing[rows].nonzero()[1].reshape(len(rows), -1)) for rows in alike]

    mean, covariance = np.zeros(width), np.eye(width)
    for _ in range(_MAX_STEPS if batches else 1):
        precision, scatter = np.linalg.inv(covariance), np.zeros((width, width))
        filled = np.where(is_missing, 0.0, values - mean)
        for rows, columns in batches:
            pairs = columns[:, :, None], columns[:, None, :]
            unknown = np.linalg.inv(precision[pairs])
            known = np.take_along_axis(filled[rows] @ precision, columns, axis=1)
            filled[rows[:, None], columns] = -(unknown @ known[:, :, None])[:, :, 0]
            np.add.at(scatter, pairs, share[rows, None, None] * unknown)
        move = share @ filled
        scatter += filled.T @ (share[:, None] * filled) - np.outer(move, move)
        before, covariance = covariance, (1 - shrinkage) * scatter + shrinkage * np.eye(width)
        mean += move
        if np.abs(covariance - before).max() < _TOLERANCE:
            break
    return mean, covariance
