"""A time to an event, restricted at a horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import InvalidInputError, invalid
from elearn.numerics.arrays import Floats, Mask
from elearn.outcome_results import DeclaredOutcome
from elearn.outcomes.positivity import bound_warnings
from elearn.outcomes.protocol import Declaration
from elearn.outcomes.survival.checks import follow_up_problems, follow_up_warnings
from elearn.outcomes.survival.kaplan_meier import KaplanMeier
from elearn.outcomes.survival.leakage import leakage_warnings
from elearn.outcomes.survival.steps import Steps
from elearn.outcomes.survival.transformation import Worth, transform
from elearn.outcomes.yes_no import YES_NO_TRAITS, has_two_values
from elearn.survival_results import Measure, Survival


@dataclass(frozen=True)
class TimeToEvent:
    """The outcome is `min(time, horizon)`, or whether `time > horizon`, as if never censored.

    The first has the restricted mean survival time (RMST) as its mean.
    """

    declared: DeclaredOutcome
    horizon: float
    measure: Measure

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        return any(each is not None for each in (recorded.event, asked.horizon, asked.measure))

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        horizon, measure = asked.horizon, asked.measure or "restricted_mean"
        if recorded.event is None:
            message = "A time-to-event outcome needs event, which says whose time is not censored."
            raise invalid("event_required", message, parameter="survival")
        if horizon is None:
            message = "event is for a time-to-event outcome, which needs a horizon."
            raise invalid("horizon_required", message, parameter="survival.horizon")
        if problems := [
            *follow_up_problems(study, recorded.values, recorded.event, horizon, measure)
        ]:
            raise InvalidInputError(*problems)
        bounds = (0.0, horizon if measure == "restricted_mean" else 1.0)
        declared = asked.declare(
            "survival", bounds=bounds, link="log_hazard", horizon=horizon, measure=measure
        )
        return cls(declared, horizon, measure)

    def prepare(self, sample: Sample) -> Sample:
        recorded = sample.traits.recorded
        time, event = np.nan_to_num(recorded.values, nan=self.horizon), recorded.event
        assert event is not None
        steps = Steps.of(time, event, self.horizon)
        if self.measure == "restricted_mean":
            worth = Worth(np.minimum(time, self.horizon), steps.event_time, self.horizon)
        else:
            worth = Worth(np.where(steps.had_event, 0.0, 1.0), np.zeros(len(steps)), 1.0)
        survival = self._by_arm(sample, time, event)
        warnings = [*follow_up_warnings(sample, survival), *leakage_warnings(sample, time, event)]
        sample = sample.with_traits(survival=survival)
        if has_two_values(worth.rows):
            sample = sample.with_traits(**YES_NO_TRAITS)
        if not steps.censored.any():
            return sample.with_outcome(worth.rows).warned(warnings)
        found = transform(sample, steps, worth)
        warnings += bound_warnings(
            sample,
            found.unreached,
            chance_of="being followed to their event or the horizon",
            advice="Try an earlier horizon, or leave out a covariate such as year of entry.",
        )
        sample = sample.with_outcome(found.outcome).warned(warnings)
        noise = found.variance / sample.scale**2
        return sample.with_traits(learns_variance=False, variance=noise, is_seldom_linear=True)

    def _by_arm(self, sample: Sample, time: Floats, event: Mask) -> Survival:
        arms = []
        for arm, name in enumerate(sample.arms.labels):
            rows = (sample.arm == arm) & (sample.weight > 0)
            curve = KaplanMeier(time[rows], event[rows], sample.weight[rows], sample.patient[rows])
            arms.append(curve.summary(name, self.horizon))
        return Survival(horizon=self.horizon, measure=self.measure, arms=arms)
