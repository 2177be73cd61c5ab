"""A count of events, perhaps over a follow-up time that differs between patients."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import invalid
from elearn.nuisance.reweighting import Reweighting
from elearn.numerics.arrays import Floats, Mask
from elearn.outcome_results import DeclaredOutcome
from elearn.outcomes.protocol import Declaration

_LEAST_EXPOSURE = 0.1  # of the mean: a floor on what is inverted, as a propensity has


@dataclass(frozen=True)
class Count:
    """With an exposure t, the outcome is the rate `E[y] / E[t]`, given the arm and covariates.

    It is fitted through `m + (y - m t) / E[t]`, with m a cross-fitted rate. That has the rate as
    its mean if either model is right, and unlike `y / t` it is not wild where follow-up is short.
    """

    declared: DeclaredOutcome

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        """Whole numbers that start at zero and lean to the right, or anything with an exposure."""
        if recorded.exposure is not None:
            return True
        values = recorded.values[recorded.seen]
        is_whole = not asked.utilities and values.min() == 0 and not _uncountable(values).any()
        return bool(is_whole and np.mean((values / values.mean() - 1) ** 3) > 0)

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        if (unusable := _uncountable(recorded.values)).any():
            message = (
                f"A count is a whole number from 0 up, but {unusable.sum()} rows hold another, "
                f"first {recorded.values[unusable][0]:g}."
            )
            row = int(study.source_rows[unusable.argmax()])
            raise invalid("outcome_not_a_count", message, parameter="outcome", row=row)
        exposure = None if recorded.exposure is None else asked.exposure_name or "exposure"
        return cls(asked.declare("count", link="log", exposure=exposure))

    def prepare(self, sample: Sample) -> Sample:
        if (exposure := sample.traits.recorded.exposure) is None:
            return sample
        count = np.nan_to_num(sample.traits.recorded.values)
        exposure = np.nan_to_num(exposure, nan=np.nanmax(exposure))
        if not np.ptp(exposure):
            return sample.with_outcome(count / exposure)
        typical = float(sample.mean(exposure))
        rate = np.maximum(_held_out_mean(sample, count / exposure, exposure / typical), 0.0)
        expected = _held_out_mean(sample, exposure, np.ones(sample.n_rows))
        expected = np.maximum(expected, _LEAST_EXPOSURE * typical)
        return sample.with_outcome(rate + (count - rate * exposure) / expected)


def _uncountable(values: Floats) -> Mask:
    return np.asarray((values < 0) | (values > np.floor(values)))


def _held_out_mean(sample: Sample, values: Floats, weight: Floats) -> Floats:
    """(n,): the regression of `values` on the covariates and the arm received."""
    if not np.ptp(values):
        return values
    own = replace(sample.with_outcome(values), weight=sample.weight * weight)
    fit = Reweighting(own, "auto").outcome(np.ones(sample.n_rows))
    return own.in_units(own.received(fit.held_out))
