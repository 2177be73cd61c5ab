"""A population of which a biased part is seen: by selective sampling, or by missing outcomes."""

from typing import Any

import numpy as np
from scipy.special import expit

from elearn.numerics.arrays import Floats, Indices

AVERAGE_EFFECT = 0.3


def covariates(rng: np.random.Generator, n_rows: int) -> Floats:
    return rng.normal(size=(n_rows, 6))


def truth(X: Floats) -> Floats:
    """(n, 2): the mean outcome under each arm."""
    untreated = X[:, 0] + 0.5 * X[:, 2] ** 2
    return np.column_stack([untreated, untreated + AVERAGE_EFFECT + X[:, 1] - 0.5 * X[:, 0]])


def _population(rng: np.random.Generator, n_rows: int) -> tuple[Floats, Indices, Floats]:
    X = covariates(rng, n_rows)
    arm = (rng.random(n_rows) < expit(0.5 * X[:, 0])).astype(int)
    return X, arm, truth(X)[np.arange(n_rows), arm] + rng.normal(size=n_rows)


def selective_sample(n_rows: int, seed: int) -> dict[str, Any]:
    """About `n_rows`, chosen by an effect modifier and by the outcome, as arguments of `fit`."""
    rng = np.random.default_rng([seed, 1])
    X, arm, y = _population(rng, 3 * n_rows)
    chance = 0.1 + 0.5 * expit(1.5 * X[:, 1] + (y - X[:, 0]) * arm - 0.6)
    kept = rng.random(len(y)) < chance
    return {"X": X[kept], "y": y[kept], "treatment": arm[kept], "sample_weight": 1 / chance[kept]}


def half_missing(n_rows: int, seed: int) -> dict[str, Any]:
    """Who has an outcome follows the arm and an effect modifier."""
    rng = np.random.default_rng([seed, 2])
    X, arm, y = _population(rng, n_rows)
    seen = rng.random(n_rows) < expit(X[:, 1] + 0.5 * (X[:, 0] * arm - 0.1) + 0.6 * (arm - 0.5))
    return {"X": X, "y": np.where(seen, y, np.nan), "treatment": arm}
