"""The scales on which predicted means are calibrated, as in a generalized linear model."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import expit, logit

from elearn.numerics.arrays import Floats

ScaleName = Literal["identity", "log", "logit", "log_hazard"]
_EDGE = 1e-6  # keeps a mean at the end of its range finite on the scale
_FARTHEST = 30.0


@dataclass(frozen=True)
class MeanScale:
    """`log_hazard` takes a mean's share of its range for a chance of survival."""

    name: ScaleName
    low: float = 0.0
    span: float = 1.0  # of the range, or for `log` a typical mean

    @classmethod
    def within(cls, name: ScaleName, bounds: tuple[float, float] | None, typical: float) -> Self:
        return cls(name, bounds[0], bounds[1] - bounds[0]) if bounds else cls(name, span=typical)

    def link(self, means: Floats) -> Floats:
        share = (means - self.low) / self.span
        if self.name in ("identity", "log"):
            return share if self.name == "identity" else np.log(np.maximum(share, _EDGE))
        share = np.clip(share, _EDGE, 1 - _EDGE)
        return np.asarray(logit(share) if self.name == "logit" else -np.log(-np.log(share)))

    def means(self, linked: Floats) -> tuple[Floats, Floats]:
        """With their derivatives."""
        share, slope = linked, np.ones_like(linked)
        bounded = np.clip(linked, -_FARTHEST, _FARTHEST)
        if self.name == "log":
            share = slope = np.exp(bounded)
        elif self.name == "logit":
            share = expit(bounded)
            slope = share * (1 - share)
        elif self.name == "log_hazard":
            share = np.exp(-np.exp(-bounded))
            slope = share * np.exp(-bounded)
        return self.low + self.span * share, self.span * slope
