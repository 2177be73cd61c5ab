"""A model's support as it is stored."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.records import Record


def rare_chance(n_arms: int) -> float:
    """The propensity below which patients count as almost never given an arm."""
    return min(0.02, 0.1 / n_arms)


class Bound(Record):
    """One side of an edge."""

    along: Annotated[int, Field(ge=1)] | list[float] | Literal["propensity"] = Field(
        description="A design column, the weights of a sum of them all, or the arm's propensity."
    )
    edge: float
    is_above: bool
    margin: float = Field(ge=0, description="A patient this near the edge may be on either side.")


class Gap(Record):
    """A kind of patient who almost never received one arm."""

    arm: int = Field(ge=0)
    bounds: list[Bound] = Field(min_length=1)

    def holds(self, design: Floats, propensities: Floats | None) -> Mask:
        inside = np.ones(len(design), dtype=bool)
        for bound in self.bounds:
            if isinstance(bound.along, str):
                assert propensities is not None
                values = propensities[:, self.arm]
            elif isinstance(bound.along, list):
                values = design @ bound.along
            else:
                values = design[:, bound.along]
            inside &= values > bound.edge if bound.is_above else values <= bound.edge
        return inside


class Combination(Record):
    """Covariates that move together: in training, `design @ weights` stayed within -1 and 1."""

    weights: list[float]
    covariates: list[str] = Field(description="Those with the largest weights.")


class Support(Record):
    """What a patient's `confidence` is checked against."""

    gaps: list[Gap]
    ties: list[Combination] = Field(description="What unusual combinations of values break.")
    confounders: list[str] = Field(
        description="Covariates that strongly follow both the arm received and the outcome."
    )

    def check(self, width: int, n_arms: int, *, has_propensity: bool) -> None:
        axes = [bound.along for gap in self.gaps for bound in gap.bounds]
        axes += [each.weights for each in self.ties]
        if (
            any(gap.arm >= n_arms for gap in self.gaps)
            or any(isinstance(each, int) and each >= width for each in axes)
            or any(isinstance(each, list) and len(each) != width for each in axes)
            or ("propensity" in axes and not has_propensity)
        ):
            raise ValueError("the support refers to a column or an arm that does not exist")
