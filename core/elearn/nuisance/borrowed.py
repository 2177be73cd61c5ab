"""Any scikit-learn estimator as a nuisance model.

It is cross-fitted. It cannot be stored, since documents hold no code.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from elearn.data.sample import Sample
from elearn.errors import InvalidInputError, invalid
from elearn.nuisance.estimators import Table, fitted, tables
from elearn.nuisance.fits import OutcomeFit, PropensityFit
from elearn.nuisance.variance.direct import with_likeliest_floor
from elearn.numerics.arrays import Floats, Indices

# From the rows to fit and the rows to predict, (rows, K).
_Predict = Callable[[Table, Indices, Indices], Floats]


def borrowed_propensity(classifier: Any, sample: Sample) -> PropensityFit:
    """A classifier's `predict_proba`."""
    place = sample.arms.appearance

    def predict(table: Table, others: Indices, own: Indices) -> Floats:
        fit = fitted(classifier, sample, table, others, place[sample.arm])
        return np.asarray(fit.predict_proba(table(own))[:, place])

    held_out = _cross_fitted(classifier, sample, predict, "propensity")
    return PropensityFit(np.maximum(held_out, 1e-12), None)


def borrowed_outcome(regressor: Any, sample: Sample, weight: Floats) -> OutcomeFit:
    """A regressor in each arm, under the sampling weights alone, on the outcome's own scale."""
    means = _in_each_arm(regressor, sample, sample.in_units(sample.outcome), "treatment_free")
    return OutcomeFit((means - sample.center) / sample.scale, None)


def borrowed_variance(regressor: Any, sample: Sample, residual: Floats) -> Floats:
    """A regressor of the squared residuals in each arm."""
    variance = _in_each_arm(regressor, sample, residual**2, "variance")
    return with_likeliest_floor(sample, variance, residual)


def _in_each_arm(regressor: Any, sample: Sample, response: Floats, option: str) -> Floats:
    def predict(table: Table, others: Indices, own: Indices) -> Floats:
        by_arm = (others[sample.arm[others] == arm] for arm in range(sample.n_arms))
        fits = (fitted(regressor, sample, table, rows, response) for rows in by_arm)
        return np.column_stack([fit.predict(table(own)) for fit in fits])

    return _cross_fitted(regressor, sample, predict, option)


def _cross_fitted(estimator: Any, sample: Sample, predict: _Predict, option: str) -> Floats:
    """On the first form of the covariates that the estimator accepts."""
    folds, failures = sample.folds, []

    def held_out(table: Table, fold: int) -> Floats:
        return predict(table, folds.spread(sample.n_rows * 2, [fold]), np.r_[folds.rows(fold)])

    for table in tables(estimator, sample):
        try:
            return np.vstack(folds.map(partial(held_out, table)))
        except InvalidInputError:
            raise
        except Exception as error:  # the caller's code may raise anything
            failures.append(error)
    names = ", ".join(repr(each.name) for each in sample.encoding.covariates)
    message = (
        f"{option}: the {type(estimator).__name__} could not be fitted to the covariates {names}. "
        f"It raised {type(failures[0]).__name__}: {failures[0]}"
    )
    raise invalid("invalid_option", message, parameter=option) from failures[0]
