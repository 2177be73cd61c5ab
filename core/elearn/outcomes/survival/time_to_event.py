"""A time to an event, restricted at a horizon."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elearn.data.sample import OutcomeTraits, Sample
from elearn.data.study import Study
from elearn.errors import InvalidInputError, invalid
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.outcomes.positivity import bound_warnings
from elearn.outcomes.survival.checks import follow_up_problems, follow_up_warnings
from elearn.outcomes.survival.kaplan_meier import KaplanMeier
from elearn.outcomes.survival.leakage import leakage_warnings
from elearn.outcomes.survival.steps import Steps
from elearn.outcomes.survival.transformation import Worth, transform
from elearn.outcomes.yes_no import YesNo
from elearn.survival_results import Measure, Survival


@dataclass(frozen=True)
class TimeToEvent:
    """The outcome is `min(time, horizon)`, or whether `time > horizon`, as if never censored."""

    time: Floats
    event: Mask
    source_rows: Indices
    horizon: float
    measure: Measure

    @classmethod
    def of(cls, study: Study, horizon: float | None, measure: Measure | None) -> Self | None:
        """None for any other kind of outcome."""
        if study.event is None and horizon is None and measure is None:
            return None
        if study.event is None:
            message = "A time-to-event outcome needs event, which says whose time is not censored."
            raise invalid("event_required", message, parameter="survival")
        if horizon is None or measure is None:
            message = "event is for a time-to-event outcome, which needs a horizon."
            raise invalid("horizon_required", message, parameter="survival.horizon")
        if problems := list(follow_up_problems(study, study.event, horizon, measure)):
            raise InvalidInputError(*problems)
        time = np.nan_to_num(study.outcome, nan=horizon)
        return cls(time, study.event, study.source_rows, horizon, measure)

    def prepare(self, sample: Sample) -> Sample:
        order = np.searchsorted(self.source_rows, sample.source_rows)
        time, event = self.time[order], self.event[order]
        steps = Steps.of(time, event, self.horizon)
        if self.measure == "restricted_mean":
            worth = Worth(np.minimum(time, self.horizon), steps.event_time, self.horizon)
        else:
            worth = Worth(np.where(steps.had_event, 0.0, 1.0), np.zeros(len(steps)), 1.0)
        survival = self._by_arm(sample, time, event)
        warnings = [
            *sample.warnings,
            *follow_up_warnings(sample, survival),
            *leakage_warnings(sample, time, event),
        ]
        traits = yes_no.traits if (yes_no := YesNo.of(worth.rows)) else OutcomeTraits()
        if steps.censored.any():
            found = transform(sample, steps, worth)
            sample = sample.with_outcome(found.outcome)
            noise = found.variance / sample.scale**2
            traits = replace(traits, learns_variance=False, variance=noise, is_seldom_linear=True)
            warnings += bound_warnings(
                sample,
                found.unreached,
                chance_of="being followed to their event or the horizon",
                advice="Try an earlier horizon, or leave out a covariate such as year of entry.",
            )
        else:
            sample = sample.with_outcome(worth.rows)
        traits = replace(traits, bounds=(0.0, worth.at_horizon), survival=survival)
        return replace(sample, traits=traits, warnings=tuple(warnings))

    def _by_arm(self, sample: Sample, time: Floats, event: Mask) -> Survival:
        arms = []
        for arm, name in enumerate(sample.arms.labels):
            rows = (sample.arm == arm) & (sample.weight > 0)
            curve = KaplanMeier(time[rows], event[rows], sample.weight[rows], sample.patient[rows])
            arms.append(curve.summary(name, self.horizon))
        return Survival(horizon=self.horizon, measure=self.measure, arms=arms)
