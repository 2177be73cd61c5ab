"""From a linear predictor to a mean outcome in its own units."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from elearn.numerics.arrays import Floats
from elearn.numerics.compiled import compiled
from elearn.numerics.records import Record

_KINDS = ("logit", "log", "log_hazard")
_FARTHEST = 20.0  # of a predictor, which keeps a risk from rounding to 0 or 1
_LEAST_SURVIVAL = 1e-9

Packed = tuple[int, float, float, Floats, Floats]


class InverseLink(Record):
    """The mean is `low + span * f(predictor)`, where f is the logistic or the exponential.

    For a hazard, f is a weighted mean of the survival curve at some times:
    `sum_t widths[t] exp(-hazards[arm][t] exp(predictor))`.
    """

    kind: Literal["logit", "log", "log_hazard"]
    low: float = 0.0
    span: float = Field(gt=0)
    widths: list[float] = Field(default=[])
    hazards: list[list[float]] = Field(default=[], description="Each arm's cumulative baseline.")

    @model_validator(mode="after")
    def _is_a_mean_of_survival(self) -> Self:
        if any(len(row) != len(self.widths) or min(row, default=0) < 0 for row in self.hazards):
            raise ValueError("each arm needs a cumulative hazard from 0 up for each width")
        if self.kind == "log_hazard" and (
            min(self.widths, default=0) < 0 or not math.isclose(sum(self.widths), 1)
        ):
            raise ValueError("a hazard's widths must be shares that sum to one")
        return self

    @property
    def high(self) -> float:
        return math.inf if self.kind == "log" else self.low + self.span

    def packed(self) -> Packed:
        """As `mean_and_slope` takes it."""
        hazards = np.array(self.hazards or [[]], dtype=float)
        return _KINDS.index(self.kind), self.low, self.span, np.array(self.widths, float), hazards

    def __call__(self, predictors: Floats) -> tuple[Floats, Floats]:
        """From (n, K): the means, and their derivatives."""
        means, slopes = np.empty((2, *predictors.shape))
        _fill(self.packed(), np.ascontiguousarray(predictors), means, slopes)
        return means, slopes


@compiled
def mean_and_slope(link: Packed, predictor: float, arm: int) -> tuple[float, float]:
    kind, low, span, widths, hazards = link
    ratio = math.exp(min(max(predictor, -_FARTHEST), _FARTHEST))
    if kind == 0:
        return low + span * ratio / (1 + ratio), span * ratio / (1 + ratio) ** 2
    if kind == 1:
        return low + span * ratio, span * ratio
    mean = slope = 0.0
    for at in range(len(widths)):
        hazard = hazards[arm, at] * ratio
        survival = widths[at] * math.exp(-hazard)
        mean, slope = mean + survival, slope - hazard * survival
    return low + span * (_LEAST_SURVIVAL + (1 - 2 * _LEAST_SURVIVAL) * mean), span * slope


@compiled
def _fill(link: Packed, predictors: Floats, means: Floats, slopes: Floats) -> None:
    for row in range(predictors.shape[0]):
        for arm in range(predictors.shape[1]):
            means[row, arm], slopes[row, arm] = mean_and_slope(link, predictors[row, arm], arm)
