"""How far the fitted log ratios vary between patients, and what that says of the model."""

import numpy as np

from elearn.effects.relative.candidates import evenly_spaced
from elearn.effects.relative.model import Model
from elearn.effects.relative.terms import N_SHARED
from elearn.numerics.arrays import Floats

_ROWS = 4000
# Both were settled with the priors.
_MISSED = 0.5  # of the variance that the modifiers explain
_UNNOTICED = 4.0  # in variances of the overall log ratio
_PLAIN_BEND = 2.0  # likewise


def misfit(model: Model, coefficients: Floats, sampling: Floats) -> Floats:
    """(K - 1, K - 1): what intervals add for having the modifiers' shapes only roughly right.

    It grows with the variation found, but stays below what the data would have shown, given the
    covariance `sampling` of one ratio for everyone. So it vanishes without modifiers, or with n.
    """
    lines, bends = _lines_and_bends(model, coefficients)
    missed, unnoticed = _MISSED * _covariance(lines + bends), _UNNOTICED * sampling
    return np.asarray(missed @ np.linalg.solve(missed + unnoticed, unnoticed))


def curved_share(model: Model, coefficients: Floats, covariance: Floats) -> float:
    """The share of the variation that bends, steps and products make, or 0 if they hardly show."""
    lines, bends = (np.trace(_covariance(each)) for each in _lines_and_bends(model, coefficients))
    is_plain = bends > _PLAIN_BEND * np.trace(covariance[model.constants, model.constants])
    return round(float(bends / (lines + bends)), 2) if is_plain else 0.0


def _lines_and_bends(model: Model, coefficients: Floats) -> tuple[Floats, Floats]:
    """(rows, K - 1) each: the modifiers' two parts in the coded log ratios."""
    features, slopes = model.features, model.log_ratios(coefficients)[N_SHARED:]
    values = features(model.sample.design[evenly_spaced(model.sample, _ROWS)])
    values, is_line = values[:, features.modifiers], features.modifiers < features.width
    return values[:, is_line] @ slopes[is_line], values[:, ~is_line] @ slopes[~is_line]


def _covariance(columns: Floats) -> Floats:
    return np.atleast_2d(np.cov(columns, rowvar=False))
