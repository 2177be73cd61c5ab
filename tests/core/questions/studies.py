"""A confounded study whose answers are known."""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit

from elearn import make_learner


class Study(NamedTuple):
    X: pl.DataFrame
    y: np.ndarray
    arm: np.ndarray
    effect: np.ndarray  # of "new" over "old"

    def fit(self, method="e_learning", known=None, **options):
        learner = make_learner(method, **{"basis": "linear", "reference": "old", **options})
        return learner.fit(self.X, self.y, treatment=self.arm, **known or {})


def draw(n_rows=3000, seed=0):
    """The effect is `0.5 + age`, `sick` confounds it, and `site` and `noise` do nothing."""
    rng = np.random.default_rng(seed)
    age, sick, noise = rng.normal(size=(3, n_rows))
    site = rng.choice(["north", "south", "west"], n_rows)
    is_new = rng.random(n_rows) < expit(0.7 * sick)
    y = sick + is_new * (0.5 + age) + rng.normal(size=n_rows)
    X = pl.DataFrame({"age": age, "sick": sick, "noise": noise, "site": site})
    return Study(X, y, np.where(is_new, "new", "old"), 0.5 + age)


def near(interval, truth, widest=0.5):
    """Within about four standard errors, of a useful interval."""
    return abs(interval.estimate - truth) < interval.ci_high - interval.ci_low < widest


def width(interval):
    return interval.ci_high - interval.ci_low
