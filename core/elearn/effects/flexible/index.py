"""A single index: the weighted sum of modifiers along which the arms' outcomes curve most.

Effects often follow a patient's overall risk, which no one covariate gives.
"""

import numpy as np

from elearn.effects import constants
from elearn.effects.flexible.expansion import marginal_relevance, most_relevant
from elearn.effects.flexible.fold_rows import FoldRows
from elearn.numerics.arrays import Floats

_STEPS = 6
_MAX_COLUMNS = 100


def fit_index(training: FoldRows) -> Floats:
    """Weights on the design's columns, giving an index of unit variance, or else all zero.

    Gauss-Newton fits `y = curve_A(index) + lines in the other columns`. Small weights are
    penalized more at each step, so that the index keeps to the columns that matter.
    """
    index, columns = np.zeros(training.index), training.index_columns
    if len(columns) < 2:
        return index
    weights = training.weights(0.5 if training.may_temper else 1.0)
    root = np.sqrt(weights / weights.mean())
    relevance = marginal_relevance(training, weights)
    rest = np.setdiff1d(np.arange(1, training.index), columns)
    columns = np.array(most_relevant(columns, relevance, _MAX_COLUMNS))
    values = training.inputs[columns]
    others = training.inputs[most_relevant(rest, relevance, _MAX_COLUMNS)]
    arms = np.arange(training.n_arms)[:, None] == training.arm
    target = training.less_arm_means(weights) * root
    slopes = _ridge(values * root, target, np.full(len(columns), float(len(columns))))
    for _ in range(_STEPS):
        if not (spread := (slopes @ values).std()) > 1e-9:
            return index
        slopes /= spread
        position = slopes @ values
        curves, bends = _quadratic_spline(position)
        link = np.vstack([(arms[:, None] * curves).reshape(-1, training.n_rows), others]) * root
        penalty = np.full(len(link), constants.INDEX_RIDGE)
        fitted = _ridge(link, target, penalty)
        noise = np.mean((target - fitted @ link) ** 2)
        by_arm = fitted[: len(arms) * len(curves)].reshape(len(arms), -1)
        steepness = (by_arm[training.arm].T * bends).sum(axis=0) * root
        prior = 0.5 * slopes**2 + 0.15 * np.mean(slopes**2)
        slopes = _ridge(
            np.vstack([values * steepness, link]),
            target + steepness * position,
            np.concatenate([noise / prior + 1e-9, penalty]),
        )[: len(columns)]
    if (spread := (slopes @ values).std()) > 1e-9:
        index[columns] = slopes / spread
    return index


def _quadratic_spline(position: Floats) -> tuple[Floats, Floats]:
    """Its basis (6, n), and the derivatives."""
    past, one = (
        np.maximum(position - np.quantile(position, constants.INDEX_KNOTS)[:, None], 0),
        position**0,
    )
    curves = np.vstack([one, position, position**2, past**2])
    return curves, np.vstack([0 * one, one, 2 * position, 2 * past])


def _ridge(regressors: Floats, target: Floats, penalty: Floats) -> Floats:
    gram = regressors @ regressors.T + np.diag(penalty)
    return np.asarray(np.linalg.solve(gram, regressors @ target), dtype=float)
