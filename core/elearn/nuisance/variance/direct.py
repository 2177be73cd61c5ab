"""Working variances by direct regression of the squared residuals."""

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.cosso import cosso
from elearn.nuisance.regressors.forest import grow_forest
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact
from elearn.numerics.mars import Mars

_STREAM = 3
_MARS_ROWS = 5000
_FLOOR_ROWS = 24_000


def forest_variance(sample: Sample, residual: Floats) -> Floats:
    """An honest forest on the covariates, the arm and their products."""
    codes = np.column_stack([np.ones(sample.n_arms), sample.indicators])

    def features(rows: Indices) -> Floats:
        return interact(sample.design[rows], codes[sample.arm[rows]])

    forest = grow_forest(sample, features, residual**2, sample.rng(_STREAM), n_trees=200)

    def under_each_arm(fold: int, block: slice) -> Floats:
        design = sample.design[block]
        tiled = (np.tile(code, (len(design), 1)) for code in codes)
        return np.column_stack([forest.predict(fold, interact(design, each)) for each in tiled])

    return np.maximum(sample.folds.gather(under_each_arm), _least(residual))


def mars_variance(sample: Sample, residual: Floats) -> Floats:
    """MARS on the covariates and the arm."""
    terms, one_hot = sample.design[:, 1:], sample.indicators

    def fit(fold: int) -> Mars:
        rows = sample.folds.spread(_MARS_ROWS, without=[fold])
        return Mars.fit(np.hstack([terms[rows], one_hot[sample.arm[rows]]]), residual[rows] ** 2)

    fits = sample.folds.map(fit)

    def under_each_arm(fold: int, block: slice) -> Floats:
        tiled = (np.tile(code, (block.stop - block.start, 1)) for code in one_hot)
        return np.column_stack([fits[fold](np.hstack([terms[block], each])) for each in tiled])

    return with_likeliest_floor(sample, sample.folds.gather(under_each_arm), residual)


def cosso_variance(sample: Sample, residual: Floats) -> Floats:
    """COSSO on the covariates, the arm and their interactions."""
    return with_likeliest_floor(sample, cosso(sample, residual**2), residual)


def with_likeliest_floor(sample: Sample, variance: Floats, residual: Floats) -> Floats:
    """Raise a held-out fit to the floor with the best Gaussian likelihood.

    A regression can dip below zero, and would then hand a few noisy rows nearly all the weight.
    """
    rows, least = sample.folds.spread(_FLOOR_ROWS), _least(residual)
    squared = residual[rows] ** 2
    floors = np.geomspace(least, max(squared.mean(), least), 30)
    raised = np.maximum(sample.received(variance)[rows], floors[:, None])
    deviance = (np.log(raised) + squared / raised).sum(axis=1)
    return np.maximum(variance, float(floors[deviance.argmin()]))


def _least(residual: Floats) -> float:
    squared = residual**2
    return max(0.01 * float(np.median(squared)), 1e-9 * float(squared.mean()), 1e-30)
