"""What nuisance models return, and the protocols that they follow.

Every `held_out` array is (n, K), and each of its rows comes from a model fitted without that
row's fold.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.regressors.surface import Surface
from elearn.numerics.arrays import Floats


@dataclass(frozen=True)
class PropensityFit:
    """Probabilities of each arm. `floor` applies only where they are inverted."""

    held_out: Floats
    surface: Surface | None
    floor: float = 0.0
    linear: Floats | None = None  # held out too: the plain logistic model's, if one was fitted
    is_estimated: bool = True  # or else known from the study's design

    @cached_property
    def clipped(self) -> Floats:
        return np.maximum(self.held_out, self.floor)


@dataclass(frozen=True)
class OutcomeFit:
    """Mean outcomes under each arm. Their average is the treatment-free effect, `surface`."""

    held_out: Floats
    surface: Surface | None

    @cached_property
    def treatment_free_effect(self) -> Floats:
        return np.asarray(self.held_out.mean(axis=1))


@dataclass(frozen=True)
class Nuisances:
    """Every method has the first two, since its evaluation needs them."""

    propensity: PropensityFit
    outcome: OutcomeFit
    variance: Floats | None = None


class OutcomeModel(Protocol):
    def __call__(self, sample: Sample, weight: Floats, /) -> OutcomeFit:
        """`weight` (n,) may depend on a row's covariates and arm, but not on its outcome."""


class VarianceModel(Protocol):
    def __call__(self, sample: Sample, residual: Floats, /) -> Floats:
        """The held-out working variance (n, K), positive."""
