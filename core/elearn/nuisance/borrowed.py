"""Any scikit-learn estimator as a nuisance model.

It is cross-fitted on the standardized design. It cannot be stored, since documents hold no code.
"""

from typing import Any

import numpy as np
from sklearn.base import clone

from elearn.data.sample import Sample
from elearn.nuisance.fits import OutcomeFit, PropensityFit
from elearn.nuisance.variance.direct import with_likeliest_floor
from elearn.numerics.arrays import Floats


def borrowed_propensity(classifier: Any, sample: Sample) -> PropensityFit:
    """A classifier's `predict_proba`."""

    def held_out(fold: int) -> Floats:
        rows = sample.folds.spread(sample.n_rows * 2, without=fold)
        fitted = _seeded(classifier, sample).fit(sample.design[rows, 1:], sample.arm[rows])
        return np.asarray(fitted.predict_proba(sample.design[sample.folds.rows(fold), 1:]))

    return PropensityFit(np.maximum(np.vstack(sample.folds.map(held_out)), 1e-12), None)


def borrowed_outcome(regressor: Any, sample: Sample, weight: Floats) -> OutcomeFit:
    """A regressor in each arm, unweighted, on the outcome's own scale."""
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
        fits = (
            _seeded(regressor, sample).fit(sample.design[rows, 1:], response[rows])
            for rows in by_arm
        )
        return np.column_stack([fit.predict(own) for fit in fits])

    return np.vstack(sample.folds.map(held_out))


def _seeded(estimator: Any, sample: Sample) -> Any:
    fresh = clone(estimator)
    unseeded = [
        name
        for name, value in fresh.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    return fresh.set_params(**dict.fromkeys(unseeded, sample.seed % 2**32))
