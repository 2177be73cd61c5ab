"""Nuisance models by name."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from elearn.data.sample import Sample
from elearn.nuisance import borrowed
from elearn.nuisance.fits import OutcomeModel, PropensityFit, VarianceModel
from elearn.nuisance.propensity import models as propensity
from elearn.nuisance.propensity.flexible import flexible_propensity
from elearn.nuisance.treatment_free import published as outcome
from elearn.nuisance.variance import direct as variance

_OUTCOME_MODELS: dict[str, OutcomeModel] = {
    "linear": outcome.linear_outcome,
    "forest": outcome.forest_outcome,
    "mean": outcome.mean_outcome,
    "zero": outcome.zero_outcome,
}
_VARIANCE_MODELS: dict[str, VarianceModel] = {
    "forest": variance.forest_variance,
    "mars": variance.mars_variance,
    "cosso": variance.cosso_variance,
}


def fit_propensity(
    sample: Sample, choice: Any, *, clip: float | None = None, adaptive: bool = False
) -> PropensityFit:
    """The sample's own propensities if it has them, or else the chosen model's.

    Unless `clip` is given, estimated ones get a floor of 0.01, or a tenth of the smallest arm's
    share if that is less, and known ones get none.
    """
    floor = 0.0
    if sample.propensities is not None:
        fit = PropensityFit(sample.propensities, None)
    elif isinstance(choice, Mapping):
        fit = propensity.randomized_propensity(sample, choice)
    elif choice == "randomized":
        fit = propensity.randomized_propensity(sample)
    else:
        floor = min(0.01, 0.1 * float(sample.arm_shares.min()))
        if choice == "auto":
            fit = flexible_propensity(sample)
        elif choice == "logistic":
            fit = propensity.logistic_propensity(sample, adaptive=adaptive)
        elif choice == "forest":
            fit = propensity.forest_propensity(sample)
        else:
            fit = borrowed.borrowed_propensity(choice, sample)
    return replace(fit, floor=floor if clip is None else clip, is_estimated=floor > 0)


def outcome_model(choice: Any) -> OutcomeModel:
    """Any choice but `auto`."""
    if isinstance(choice, str):
        return _OUTCOME_MODELS[choice]
    return partial(borrowed.borrowed_outcome, choice)


def variance_model(choice: Any) -> VarianceModel:
    """Any choice but `auto` and `constant`."""
    if isinstance(choice, str):
        return _VARIANCE_MODELS[choice]
    return partial(borrowed.borrowed_variance, choice)
