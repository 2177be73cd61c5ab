"""Fits the outcome and the working variance in turn, each sharpening the other."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.choices import outcome_model, variance_model
from elearn.nuisance.fits import OutcomeFit
from elearn.nuisance.treatment_free.flexible import FlexibleOutcome
from elearn.nuisance.variance.flexible import FlexibleVariance
from elearn.numerics.arrays import Floats

_ROUNDS = 3


class Reweighting:
    """The chosen outcome and variance models of one sample."""

    def __init__(self, sample: Sample, treatment_free: Any, variance: Any = "constant") -> None:
        self._sample, self._treatment_free, self._variance = sample, treatment_free, variance

    def outcome(self, weight: Floats, *, boosted: bool = True) -> OutcomeFit:
        if self._treatment_free == "auto":
            boosted &= not self._sample.traits.is_rare_harm
            return self._flexible_outcome(weight, boosted=boosted)
        return outcome_model(self._treatment_free)(self._sample, weight)

    def variance(
        self, residual: Floats, previous: Floats | None = None, *, boosted: bool = True
    ) -> Floats:
        if self._variance == "auto":
            return self._flexible_variance(residual, previous, boosted=boosted)
        return variance_model(self._variance)(self._sample, residual)

    @property
    def fixed_variance(self) -> Floats | None:
        """The working variance where there is none to learn."""
        sample = self._sample
        if sample.variances is not None:
            return sample.variances
        is_needless = self._variance == "auto" and not sample.traits.learns_variance
        if is_needless and sample.traits.variance is not None:
            return sample.traits.variance
        if self._variance == "constant" or is_needless:
            return np.ones((sample.n_rows, sample.n_arms))
        return None

    def iterate(self, progress: Callable[[float], None]) -> tuple[OutcomeFit, Floats]:
        """Alternate from constant variance; boosting, the dear part, waits for good weights."""
        sample = self._sample
        if (variance := self.fixed_variance) is not None:
            return self.outcome(1 / sample.received(variance)), variance
        variance = np.ones((sample.n_rows, sample.n_arms))
        for done in range(_ROUNDS):
            progress(done / _ROUNDS)
            is_last = done == _ROUNDS - 1
            if done and not is_last and np.ptp(variance) == 0:
                continue
            outcome = self.outcome(1 / sample.received(variance), boosted=is_last)
            residual = sample.outcome - sample.received(outcome.held_out)
            variance = self.variance(residual, variance, boosted=is_last)
        return outcome, variance

    @cached_property
    def _flexible_outcome(self) -> FlexibleOutcome:
        return FlexibleOutcome(self._sample)

    @cached_property
    def _flexible_variance(self) -> FlexibleVariance:
        return FlexibleVariance(self._sample)
