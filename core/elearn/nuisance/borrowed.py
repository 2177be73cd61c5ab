"""Any scikit-learn estimator as a nuisance model.

It is cross-fitted on the standardized design. It cannot be stored, since documents hold no code.
"""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from elearn.data.sample import Sample
from elearn.errors import invalid
from elearn.nuisance.fits import OutcomeFit, PropensityFit
from elearn.nuisance.variance.direct import with_likeliest_floor
from elearn.numerics.arrays import Floats, Indices


def borrowed_propensity(classifier: Any, sample: Sample) -> PropensityFit:
    """A classifier's `predict_proba`."""
    place = sample.arms.appearance

    def held_out(fold: int) -> Floats:
        rows = sample.folds.spread(sample.n_rows * 2, without=fold)
        fitted = _fitted(classifier, sample, rows, place[sample.arm])
        own = sample.design[sample.folds.rows(fold), 1:]
        return np.asarray(fitted.predict_proba(own)[:, place])

    return PropensityFit(np.maximum(np.vstack(sample.folds.map(held_out)), 1e-12), None)


def borrowed_outcome(regressor: Any, sample: Sample, weight: Floats) -> OutcomeFit:
    """A regressor in each arm, under the sampling weights alone, on the outcome's own scale."""
    original = sample.center + sample.scale * sample.outcome
    return OutcomeFit(
        (_in_each_arm(regressor, sample, original) - sample.center) / sample.scale, None
    )


def borrowed_variance(regressor: Any, sample: Sample, residual: Floats) -> Floats:
    """A regressor of the squared residuals in each arm."""
    return with_likeliest_floor(sample, _in_each_arm(regressor, sample, residual**2), residual)


def _in_each_arm(regressor: Any, sample: Sample, response: Floats) -> Floats:
    def held_out(fold: int) -> Floats:
        others = sample.folds.spread(sample.n_rows * 2, without=fold)
        own = sample.design[sample.folds.rows(fold), 1:]
        by_arm = (others[sample.arm[others] == arm] for arm in range(sample.n_arms))
        fits = (_fitted(regressor, sample, rows, response) for rows in by_arm)
        return np.column_stack([fit.predict(own) for fit in fits])

    return np.vstack(sample.folds.map(held_out))


def _fitted(estimator: Any, sample: Sample, rows: Indices, target: Floats | Indices) -> Any:
    fresh = clone(estimator)
    unseeded = [
        name
        for name, value in fresh.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    fresh.set_params(**dict.fromkeys(unseeded, sample.seed % 2**32))
    if not np.ptp(sample.weight):
        return fresh.fit(sample.design[rows, 1:], target[rows])
    if not has_fit_parameter(fresh, "sample_weight"):
        message = f"{type(fresh).__name__} takes no sample_weight, so it cannot model these data."
        raise invalid("invalid_option", message, parameter="weight")
    return fresh.fit(sample.design[rows, 1:], target[rows], sample_weight=sample.weight[rows])
