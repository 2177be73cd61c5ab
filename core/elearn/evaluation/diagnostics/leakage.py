"""Signs that a covariate was measured after treatment."""

from collections.abc import Iterator

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.results import Notice

_MAX_ROWS = 24_000
_UNEXPLAINED_ARM = 0.1  # of the variance of an arm's indicator


def leakage_warnings(sample: Sample, nuisances: Nuisances) -> Iterator[Notice]:
    fitted = nuisances.outcome.treatment_free_effect
    for name in _determining(sample, sample.outcome, fitted, sample.traits.least_unexplained):
        message = (
            f"The covariates all but determine the outcome, chiefly {name!r}. If it was measured "
            "after treatment began, remove it: it would hide the treatments' effects."
        )
        yield Notice(code=Code.COVARIATE_DETERMINES_OUTCOME, message=message, covariate=name)
    culprits = {
        name: sample.arms.labels[arm]
        for arm in reversed(range(sample.n_arms))
        for name in _determining(
            sample,
            1.0 * (sample.arm == arm),
            nuisances.propensity.held_out[:, arm],
            _UNEXPLAINED_ARM,
        )
    }
    for name, arm_label in culprits.items():
        message = (
            f"The covariates all but determine who received {arm_label!r}, chiefly {name!r}. Like "
            "patients on other arms are then lacking, so the effects cannot be told from its own."
        )
        yield Notice(
            code=Code.COVARIATE_DETERMINES_TREATMENT,
            message=message,
            covariate=name,
            treatment=arm_label,
        )


def _determining(sample: Sample, target: Floats, fitted: Floats, limit: float) -> list[str]:
    """The covariates behind `target`, if its model or a plain linear one leaves next to nothing."""
    rows = sample.folds.spread(_MAX_ROWS)
    design, target = sample.design[rows], target[rows]
    if design.shape[1] == 1 or not target.var():
        return []
    n_patients = len(np.unique(sample.patient[rows]))
    is_linear_fit_telling = n_patients > 2 * design.shape[1]
    covariance = design.T @ (target - target.mean()) / len(rows)
    left = min(np.mean((target - fitted[rows]) ** 2), target.var() - (covariance**2).max())
    slopes = covariance
    if is_linear_fit_telling:
        slopes = np.linalg.solve(
            design.T @ design / len(rows) + 1e-9 * np.eye(len(covariance)), covariance
        )
        left = min(
            left, (target.var() - slopes @ covariance) * n_patients / (n_patients - len(covariance))
        )
    if left > limit * target.var():
        return []
    strength = np.abs(slopes[1:])
    leading = [at for at in np.argsort(-strength)[:3] if strength[at] >= 0.5 * strength.max()]
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    return list(dict.fromkeys(covariates[terms[at].covariate].name for at in leading))
