"""Models of which arm a patient receives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import softmax

from elearn.data.arms import Arms
from elearn.data.inputs import as_probabilities
from elearn.data.sample import Sample
from elearn.nuisance.fits import PropensityFit
from elearn.nuisance.propensity.multinomial import fit_multinomial
from elearn.nuisance.regressors.forest import grow_forest
from elearn.nuisance.regressors.surface import Surface
from elearn.numerics.arrays import Floats

_STREAM = 1


def logistic_propensity(sample: Sample, *, adaptive: bool = False) -> PropensityFit:
    """Group-lasso multinomial regression. The stored model averages the folds' coefficients."""
    logits = fit_multinomial(sample, adaptive=adaptive)
    held_out = sample.folds.gather(
        lambda fold, block: softmax(sample.design[block] @ logits[fold], axis=1)
    )
    surface = Surface(linear=logits.mean(axis=0).tolist(), link="softmax")
    held_out = np.maximum(held_out, 1e-12)
    return PropensityFit(held_out, surface, linear=held_out)


def forest_propensity(sample: Sample) -> PropensityFit:
    """A regression forest for each arm's indicator, normalized."""
    forests = [
        grow_forest(
            sample, sample.design.__getitem__, 1.0 * (sample.arm == arm), sample.rng(_STREAM, place)
        )
        for arm, place in enumerate(sample.arms.appearance)
    ]
    shares = sample.folds.gather(
        lambda fold, block: np.column_stack(
            [each.predict(fold, sample.design[block]) for each in forests]
        )
    )
    shares = np.maximum(shares, 1e-12)
    empty = Surface.constant([0.0] * sample.n_arms, sample.design.shape[1], "normalize")
    trees = [tree for arm, forest in enumerate(forests) for tree in forest.stored(arm)]
    return PropensityFit(
        shares / shares.sum(axis=1, keepdims=True), empty.model_copy(update={"trees": trees})
    )


def known_probabilities(arms: Arms, by_label: Mapping[Any, float]) -> Floats:
    """A trial's allocation probabilities (K,), checked."""
    return as_probabilities(arms.table(by_label, "propensity"), "propensity")


def randomized_propensity(
    sample: Sample, by_label: Mapping[Any, float] | None = None
) -> PropensityFit:
    """The same probabilities for everyone: those given, or else the arms' shares."""
    shares = sample.arm_shares if by_label is None else known_probabilities(sample.arms, by_label)
    surface = Surface.constant(shares.tolist(), sample.design.shape[1], "normalize")
    return PropensityFit(np.tile(shares, (sample.n_rows, 1)), surface)
