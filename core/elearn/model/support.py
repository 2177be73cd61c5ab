"""Whom the training data can speak for."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from elearn.nuisance.regressors.surface import Surface, SurfaceScorer
from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.records import Record


def rare_chance(n_arms: int) -> float:
    """The propensity below which patients count as almost never given an arm."""
    return min(0.02, 0.1 / n_arms)


class Bound(Record):
    """`low < value <= high`, of a design column, or of the arm's propensity if that is null."""

    column: int | None = Field(ge=1)
    low: float | None
    high: float | None


class Gap(Record):
    """A kind of patient who almost never received one arm."""

    arm: int = Field(ge=0)
    bounds: list[Bound] = Field(min_length=1)

    def holds(self, design: Floats, propensities: Floats | None) -> Mask:
        inside = np.ones(len(design), dtype=bool)
        for bound in self.bounds:
            if bound.column is None:
                assert propensities is not None
                values = propensities[:, self.arm]
            else:
                values = design[:, bound.column]
            if bound.low is not None:
                inside &= values > bound.low
            if bound.high is not None:
                inside &= values <= bound.high
        return inside


class Tie(Record):
    """Covariates that move together: in training, `design @ weights` stayed within -1 and 1."""

    weights: list[float]
    covariates: list[str] = Field(description="Those with the largest weights.")


class Support(Record):
    """What a patient's `confidence` is checked against."""

    gaps: list[Gap]
    ties: list[Tie]
    confounders: list[str] = Field(
        description="Covariates that strongly follow both the arm received and the outcome."
    )

    def check(self, width: int, n_arms: int, *, has_propensity: bool) -> None:
        columns = [bound.column for gap in self.gaps for bound in gap.bounds]
        if (
            any(gap.arm >= n_arms for gap in self.gaps)
            or any(not has_propensity if each is None else each >= width for each in columns)
            or any(len(tie.weights) != width for tie in self.ties)
        ):
            raise ValueError("the support refers to a column or an arm that does not exist")


def tie_scorer(ties: Sequence[Tie]) -> SurfaceScorer:
    """From a design to (n, ties)."""
    return SurfaceScorer(Surface(linear=np.transpose([tie.weights for tie in ties]).tolist()))
