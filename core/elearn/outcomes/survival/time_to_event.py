"""A time to an event, restricted at a horizon."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import InvalidInputError, invalid
from elearn.numerics.arrays import Floats
from elearn.numerics.sentences import listed
from elearn.outcome_results import DeclaredOutcome
from elearn.outcomes.positivity import bound_warnings
from elearn.outcomes.protocol import Declaration
from elearn.outcomes.survival.adjusted import Standardization
from elearn.outcomes.survival.causes import cause_groups, cause_shares
from elearn.outcomes.survival.checks import follow_up_problems, follow_up_warnings
from elearn.outcomes.survival.leakage import leakage_warnings
from elearn.outcomes.survival.origin import origin_warnings
from elearn.outcomes.survival.process import Process
from elearn.outcomes.survival.steps import Steps
from elearn.outcomes.survival.transformation import Worth, transform, under_own_arm
from elearn.outcomes.survival.unadjusted import unadjusted_survival
from elearn.outcomes.yes_no import YES_NO_TRAITS, has_two_values
from elearn.survival_results import Measure


@dataclass(frozen=True)
class TimeToEvent:
    """The outcome is `min(time, horizon)`, or whether `time > horizon`, as if never censored.

    The first has the restricted mean survival time (RMST) as its mean. After a competing event,
    the event never comes.
    """

    declared: DeclaredOutcome
    horizon: float
    measure: Measure
    event_name: str
    _shared: list[tuple[Floats, Process]] = field(default_factory=list)

    @staticmethod
    def suits(recorded: Observations, asked: Declaration) -> bool:
        given = recorded.event, recorded.competing, asked.horizon, asked.measure
        return any(each is not None for each in given)

    @classmethod
    def of(cls, study: Study, recorded: Observations, asked: Declaration) -> Self:
        horizon, measure = asked.horizon, asked.measure or "restricted_mean"
        if recorded.event is None:
            message = "A time-to-event outcome needs event, which says whose time is not censored."
            raise invalid("event_required", message, parameter="survival")
        if horizon is None:
            message = "event is for a time-to-event outcome, which needs a horizon."
            raise invalid("horizon_required", message, parameter="survival.horizon")
        if problems := [*follow_up_problems(study, recorded, horizon, measure)]:
            raise InvalidInputError(*problems)
        declared = asked.declare(
            "survival",
            bounds=(0.0, horizon if measure == "restricted_mean" else 1.0),
            link="log_hazard",
            horizon=horizon,
            measure=measure,
            competing=None if recorded.competing is None else [*recorded.causes],
        )
        return cls(declared, horizon, measure, asked.event_name or "event")

    def competing_risks(self, recorded: Observations) -> list["CompetingRisk"]:
        return [
            CompetingRisk(
                DeclaredOutcome(
                    kind="binary",
                    direction="minimize",
                    name=listed([recorded.causes[at - 1] for at in causes], "or"),
                    unit=self.declared.unit,
                    bounds=(0.0, 1.0),
                    link="logit",
                    horizon=self.horizon,
                    landmark=self.declared.landmark,
                ),
                self,
                causes,
            )
            for causes in cause_groups(recorded, self.horizon)
        ]

    def prepare(self, sample: Sample) -> Sample:
        recorded, process = sample.traits.recorded, self.process(sample)
        time, event, steps = self._times(recorded), recorded.event, process.steps
        assert event is not None
        is_mean = self.measure == "restricted_mean"
        most = self.horizon if is_mean else 1.0
        rows = np.where(steps.had_event & event, time * is_mean, most)
        worth = Worth(rows, steps.event_time * is_mean, most, np.full(sample.n_arms, most), most)
        survival = unadjusted_survival(sample, self.horizon, self.measure, self.event_name)
        warnings = [
            *follow_up_warnings(sample, survival),
            *leakage_warnings(sample, time, event),
            *origin_warnings(sample, steps),
        ]
        sample = sample.warned(warnings).with_traits(
            survival=survival,
            standardize=Standardization.of(sample, process, survival),
            selection=under_own_arm(sample, process.selection) if process.entry else None,
        )
        return _transformed(sample, process, worth)

    def process(self, sample: Sample) -> Process:
        """The competing risks share it, so it is kept if there are any."""
        for design, process in self._shared:
            if design is sample.design:
                return process
        recorded = sample.traits.recorded
        assert recorded.event is not None
        steps = Steps.of(self._times(recorded), recorded.ended, self.horizon, recorded.start)
        process = Process.fit(sample, steps, recorded.ended & ~recorded.event)
        if process.competing:
            self._shared.append((sample.design, process))
        return process

    def _times(self, recorded: Observations) -> Floats:
        return np.nan_to_num(recorded.values, nan=self.horizon)


@dataclass(frozen=True)
class CompetingRisk:
    """Whether one of some competing `causes` comes by the horizon, as if never censored."""

    declared: DeclaredOutcome
    beside: TimeToEvent
    causes: list[int]

    def prepare(self, sample: Sample) -> Sample:
        process, recorded = self.beside.process(sample), sample.traits.recorded
        assert recorded.competing is not None
        rows = (process.steps.had_event & np.isin(recorded.competing, self.causes)).astype(float)
        shares = cause_shares(sample, process.steps)[np.subtract(self.causes, 1)].sum(axis=0)
        worth = Worth(rows, np.zeros(len(process.steps)), 0.0, shares, 1.0)
        sample = _transformed(sample, process, worth)
        own = Observations(np.where(recorded.seen, rows, np.nan))
        return replace(sample.with_traits(recorded=own), warnings=())


def _transformed(sample: Sample, process: Process, worth: Worth) -> Sample:
    if has_two_values(worth.rows):
        sample = sample.with_traits(**YES_NO_TRAITS)
    sample = sample.with_traits(has_likelihood=not (process.competing or process.entry))
    if not (process.censoring or process.entry):
        return sample.with_outcome(worth.rows)
    found = transform(sample, process, worth)
    warnings = bound_warnings(
        sample,
        found.unreached,
        chance_of="being followed to their event or the horizon",
        advice="Try an earlier horizon, or leave out a covariate such as year of entry.",
    )
    sample = sample.with_outcome(found.outcome).warned(warnings)
    noise = found.variance / sample.scale**2
    return sample.with_traits(learns_variance=False, variance=noise, is_seldom_linear=True)
