"""Observational studies whose data mislead about some patients, with the truth beside them."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit


class HardStudy(NamedTuple):
    X: pl.DataFrame
    y: np.ndarray
    treatment: np.ndarray
    contrast: np.ndarray  # of arm 1 over arm 0
    at_risk: np.ndarray


BARRED = {
    "condition and lab": lambda x: (x[:, 0] > 0.5) & (x[:, 1] > 0.5),
    "age": lambda x: x[:, 1] > 1.3,
    "three conditions": lambda x: (x[:, 0] > 0.5) & (x[:, 1] > 0) & (x[:, 2] < 0),
    "a score": lambda x: x[:, 1] + x[:, 2] > 1.9,
    "both extremes": lambda x: np.abs(x[:, 1]) > 1.7,
}
SICK = {
    "product": lambda x: x[:, 1] * x[:, 2] > 0.4,
    "gap": lambda x: np.abs(x[:, 1] - x[:, 2]) > 1.5,
}
SICK_EITHER_WAY = {
    "product or gap": lambda x: (x[:, 1] * x[:, 2] > 0.5) | (np.abs(x[:, 3] - x[:, 4]) > 1.8),
    "corner or triple": lambda x: (x[:, 1:3].min(axis=1) > 0.3) | (x[:, 3:].prod(axis=1) > 0.3),
}
SEVERITY = {
    "number": lambda x: x[:, 1],
    "yes/no": lambda x: 2 * x[:, 0] - 1,
    "u-shaped": lambda x: x[:, 1] ** 2 - 1,
}


def _covariates(seed, n_rows):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n_rows, 6))
    x[:, 0] = x[:, 0] > 0.5
    return rng, x


def _study(rng, x, chance, level, contrast, at_risk, recorded=None):
    arm = (rng.random(len(x)) < chance).astype(int)
    y = level + arm * contrast + rng.normal(size=len(x))
    X = pl.DataFrame(x if recorded is None else recorded, schema=[f"x{at}" for at in range(6)])
    return HardStudy(X, y, arm, np.broadcast_to(contrast, len(x)), at_risk)


def contraindication(kind, seed, n_rows=3000):
    """Some patients never got arm 1, which would harm them. Elsewhere it is a coin, and helps."""
    rng, x = _covariates(seed, n_rows)
    barred = BARRED[kind](x)
    return _study(rng, x, 0.5 * ~barred, x[:, 3], np.where(barred, -2.0, 0.5), barred)


def curved_confounding(kind, seed, n_rows=3000):
    """The sick are treated three times as often and do much worse. Treatment helps a little."""
    rng, x = _covariates(seed, n_rows)
    sick = (SICK | SICK_EITHER_WAY)[kind](x)
    return _study(rng, x, np.where(sick, 0.75, 0.25), -3.0 * sick, 0.3, np.ones(n_rows, bool))


def blank_confounder(kind, seed, n_rows=3000):
    """The prescriber knew a value that is blank for 30%. Treatment helps a little."""
    rng, x = _covariates(seed, n_rows)
    severity = SEVERITY[kind](x)
    blank, recorded = rng.random(n_rows) < 0.3, x.copy()
    recorded[blank, 0 if kind == "yes/no" else 1] = np.nan
    return _study(rng, x, expit(1.2 * severity), -1.5 * severity, 0.3, blank, recorded)


def pilot_phase(seed, harm, n_rows=3000):
    """x1 was not recorded in a pilot of sicker patients, who were more often treated.

    Treatment helps by 0.3, less `harm` in the pilot. The noise there is made to leave just that.
    """
    rng, x = _covariates(seed, n_rows)
    pilot = np.arange(n_rows) < n_rows // 10
    x[pilot, 1] = np.nan
    study = _study(rng, x, 0.5 + 0.2 * pilot, x[:, 2] - 2 * pilot, 0.3 - harm * pilot, pilot)
    noise = study.y - (x[:, 2] - 2 * pilot + study.treatment * study.contrast)
    for arm in (0, 1):
        own = pilot & (study.treatment == arm)
        study.y[own] -= noise[own].mean()
    return study


def noise_grows_with_the_mean(kind, seed, n_rows=2000):
    """A positive outcome, whose effects are linear all the same."""
    rng, x = _covariates(seed, n_rows)
    x[:, 1:3] = rng.uniform(-1, 1, (n_rows, 2))
    arm, contrast = rng.integers(2, size=n_rows), 0.2 + x[:, 2]
    mean = 6 + 4.5 * x[:, 1] + arm * contrast
    y = mean * rng.gamma(9, 1 / 9, n_rows) if kind == "amount" else 1.0 * rng.poisson(mean)
    X = pl.DataFrame(x, schema=[f"x{at}" for at in range(6)])
    return HardStudy(X, y, arm, contrast, np.ones(n_rows, bool))


def sure_and_wrong(model, study):
    """For each patient, whether the answer is `clear` and names the worse arm."""
    answers = model.recommend_many(study.X.fill_nan(None).to_dicts())
    is_clear = np.array([each["confidence"] == "clear" for each in answers])
    is_treated = np.array([each["recommended"] == "1" for each in answers])
    return is_clear & (is_treated != (study.contrast > 0)), is_clear
