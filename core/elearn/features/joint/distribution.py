"""The joint distribution as it is stored: a Gaussian copula over coarse marginals.

A number enters by its normal score, and a category by its whitened indicators.
"""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from elearn.features.schema import Covariate
from elearn.numerics.arrays import Floats
from elearn.numerics.records import Record

MAX_SCORES = 256  # any further ones count as independent, which keeps a wide model's document small
# The normal scores at which a number's values are grouped. Grouping loses 0.5% of the variance.
CUTS = np.linspace(-2.75, 2.75, 23)

Moment = Annotated[float, Field(ge=-1e3, le=1e3)]


class Marginal(Record):
    """One covariate's values. Each stands for at least five patients, so none is anyone's own."""

    covariate: int = Field(ge=0)
    codes: list[float] = Field(
        min_length=2, description="Levels' indexes; or the means of groups, rising or falling."
    )
    shares: list[Annotated[float, Field(ge=1e-9, le=1)]]

    @model_validator(mode="after")
    def _has_a_share_per_code(self) -> Self:
        if len(self.shares) != len(self.codes):
            raise ValueError("a marginal needs one share for each code")
        return self

    def width(self, covariate: Covariate) -> int:
        return 1 if covariate.type == "numeric" else len(self.codes) - 1

    def scores(self, covariate: Covariate) -> Floats:
        """(codes, width), with a mean of zero and a unit covariance."""
        shares = np.array(self.shares) / sum(self.shares)
        if covariate.type == "numeric":
            raw = ndtri(shares.cumsum() - shares / 2)[:, None]
        else:
            raw = np.eye(len(shares))[:, 1:]
        centered = raw - shares @ raw
        root = np.linalg.cholesky(centered.T @ (shares[:, None] * centered))
        return np.asarray(np.linalg.solve(root, centered.T).T)


class JointDistribution(Record):
    """`mean` and `covariance` are of the marginals' leading scores, side by side."""

    marginals: list[Marginal]
    mean: list[Moment] = Field(default=[], max_length=MAX_SCORES)
    covariance: list[list[Moment]] = Field(default=[], description="A lower triangle.")

    def check(self, covariates: Sequence[Covariate]) -> None:
        described = [each.covariate for each in self.marginals]
        if len(set(described)) < len(described) or max(described, default=0) >= len(covariates):
            raise ValueError("each marginal must be about a covariate of its own")
        for each in self.marginals:
            covariate, steps = covariates[each.covariate], np.diff(each.codes)
            if covariate.type == "numeric":
                low, high = min(each.codes), max(each.codes)
                is_inside = (covariate.minimum or 0) <= low and high <= (covariate.maximum or 0)
                fits = is_inside and bool((steps >= 0).all() or (steps <= 0).all())
            else:
                fits = len({*each.codes} & {*range(len(covariate.levels))}) == len(each.codes)
            if not fits:
                raise ValueError("a marginal does not match its covariate")
        n_scores = sum(each.width(covariates[each.covariate]) for each in self.marginals)
        lengths = [len(row) for row in self.covariance]
        if len(self.mean) > n_scores or lengths != list(range(1, len(self.mean) + 1)):
            raise ValueError("the joint covariance must be a lower triangle over the scores")
