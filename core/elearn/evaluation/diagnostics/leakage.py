"""Signs that a covariate was measured after treatment, or that the outcome says too little."""

from collections.abc import Iterator

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats
from elearn.results import Notice

_MAX_ROWS = 24_000
_UNEXPLAINED_OUTCOME = 0.03
_UNEXPLAINED_LEVELS = 0.1  # of a yes/no outcome or an arm's indicator
_FEW_EVENTS = 10


def leakage_warnings(sample: Sample, nuisances: Nuisances) -> Iterator[Notice]:
    limit = _UNEXPLAINED_LEVELS if sample.is_binary else _UNEXPLAINED_OUTCOME
    fitted = nuisances.outcome.treatment_free_effect
    for name in _determining(sample, sample.outcome, fitted, limit):
        message = (
            f"The covariates all but determine the outcome, chiefly {name!r}. If it was measured "
            "after treatment began, remove it: it would hide the treatments' effects."
        )
        yield Notice(code="covariate_determines_outcome", message=message, covariate=name)
    culprits = {
        name: sample.arms.labels[arm]
        for arm in reversed(sample.arms.sorted_order)
        for name in _determining(
            sample,
            1.0 * (sample.arm == arm),
            nuisances.propensity.held_out[:, arm],
            _UNEXPLAINED_LEVELS,
        )
    }
    for name, arm_label in culprits.items():
        message = (
            f"The covariates all but determine who received {arm_label!r}, chiefly {name!r}. Like "
            "patients on other arms are then lacking, so the effects cannot be told from its own."
        )
        yield Notice(
            code="covariate_determines_treatment",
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
    is_linear_fit_telling = len(rows) > 2 * design.shape[1]
    pull = design.T @ (target - target.mean()) / len(rows)
    left = min(np.mean((target - fitted[rows]) ** 2), target.var() - (pull**2).max())
    if is_linear_fit_telling:
        slopes = np.linalg.solve(design.T @ design / len(rows) + 1e-9 * np.eye(len(pull)), pull)
        left = min(left, (target.var() - slopes @ pull) * len(rows) / (len(rows) - len(pull)))
        pull = slopes
    if left > limit * target.var():
        return []
    strength = np.abs(pull[1:])
    leading = [at for at in np.argsort(-strength)[:3] if strength[at] >= 0.5 * strength.max()]
    terms, covariates = sample.encoding.terms, sample.encoding.covariates
    return list(dict.fromkeys(covariates[terms[at].covariate].name for at in leading))


def few_events_warnings(sample: Sample) -> Iterator[Notice]:
    if not sample.is_binary:
        return
    is_high = sample.outcome == sample.outcome.max()
    is_rarer = is_high if is_high.mean() <= 0.5 else ~is_high
    events = np.bincount(sample.arm[is_rarer], minlength=sample.n_arms)
    for arm in sample.arms.sorted_order:
        if events[arm] < _FEW_EVENTS:
            name = sample.arms.labels[arm]
            message = (
                f"Only {events[arm]} rows on {name!r} have the rarer of the two outcomes, so its "
                "estimates and their intervals are fragile."
            )
            yield Notice(code="few_events", message=message, treatment=name)
