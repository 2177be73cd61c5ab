"""What makes follow-up unusable, and what makes it doubtful."""

from collections.abc import Iterator

import numpy as np

from elearn.codes import Code
from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.data.study import Study
from elearn.errors import Problem
from elearn.outcomes.survival.kaplan_meier import KaplanMeier
from elearn.results import Notice
from elearn.survival_results import Measure, Survival

_FEW = 10
_STILL_EVENT_FREE = 0.1  # with less, it hardly matters how the curve ends
_FEWEST_AT_RISK = 3


def follow_up_problems(
    study: Study, recorded: Observations, horizon: float, measure: Measure
) -> Iterator[Problem]:
    """A missing time is NaN, which fails every comparison here."""
    time, event = recorded.values, recorded.event
    assert event is not None
    if (negative := time < 0).any():
        message = f"The time is negative in {negative.sum()} rows. It must count from treatment."
        row = int(study.source_rows[negative.argmax()])
        yield Problem("negative_time", message, "outcome", row=row)
        return
    if not event.any():
        yield Problem("no_events", "There are no events: every time is censored.", "survival.event")
        return
    for arm, name in enumerate(study.arms.labels):
        own = (study.arms.index == arm) & (time >= 0)
        if (own & ~recorded.ended).any() and (longest := time[own].max()) < horizon:
            message = (
                f"The horizon {horizon:g} is beyond the follow-up of the arm {name!r}, which ends "
                f"at {longest:g}. Choose an earlier horizon, in the same units as the time."
            )
            yield Problem("horizon_beyond_follow_up", message, "survival.horizon")
    is_mean = measure == "restricted_mean"
    in_time = event & (time < horizon if is_mean else time <= horizon)
    if not in_time.any():
        message = (
            f"There are no events before the horizon {horizon:g}: the first is at "
            f"{time[event].min():g}. Choose a later horizon, in the same units as the time."
        )
        yield Problem("no_events", message, "survival.horizon")
    elif not is_mean and np.array_equal(in_time, time >= 0):
        message = f"Nobody is event-free at the horizon {horizon:g}. Choose an earlier one."
        yield Problem("constant_outcome", message, "survival.horizon")
    elif recorded.start is not None:
        yield from _unobserved_beginnings(study, recorded, horizon)


def _unobserved_beginnings(
    study: Study, recorded: Observations, horizon: float
) -> Iterator[Problem]:
    """An arm's risk until a few of its patients have entered is extrapolated.

    By all arms' curve, or a constant hazard, it may be no more than the arm's standard error.
    """
    seen = np.flatnonzero(recorded.seen)
    own, arms = recorded.take(seen), study.arms.index[seen]
    assert own.start is not None
    pooled = KaplanMeier(own.values, own.ended, study.weight[seen], seen, start=own.start)
    exposure = (own.values.clip(0, horizon) - own.start.clip(0, horizon)).sum()
    rate = pooled.n_events(horizon) / max(exposure, 1e-300)
    for arm, name in enumerate(study.arms.labels):
        if len(starts := np.sort(own.start[arms == arm])) < _FEWEST_AT_RISK:
            continue
        until = starts[_FEWEST_AT_RISK - 1]
        risk = max(1 - pooled.event_free_after(until).estimate, -np.expm1(-rate * until))
        if until > 0 and risk > 0.5 / np.sqrt(len(starts)):
            message = (
                f"Fewer than {_FEWEST_AT_RISK} patients on {name!r} are at risk before {until:g}, "
                f"by when about {risk:.0%} of patients have had an event, so its curve cannot be "
                "estimated from time zero. Set a landmark by which enough have entered."
            )
            yield Problem("too_few_at_risk", message, "survival.start")


def follow_up_warnings(sample: Sample, survival: Survival) -> Iterator[Notice]:
    if sample.scale < 0:
        message = (
            "The direction is 'minimize', so the rule seeks an early event. That suits recovery or "
            "discharge. For death or relapse it recommends the worst arm: use 'maximize'."
        )
        yield Notice(code=Code.SEEKS_THE_EVENT, message=message)
    for arm in survival.arms:
        name, n_left = arm.treatment, arm.n_rows - arm.n_events - arm.n_competing - arm.n_censored
        fragile = "so its estimates and their intervals are fragile"
        if arm.n_events < _FEW:
            message = f"Only {arm.n_events} events on {name!r} come by the horizon, {fragile}."
            yield Notice(code=Code.FEW_EVENTS, message=message, treatment=name)
        elif n_left + arm.n_competing < _FEW and survival.measure == "survival_probability":
            message = f"Only {n_left} rows on {name!r} are event-free at the horizon, {fragile}."
            yield Notice(code=Code.FEW_EVENTS, message=message, treatment=name)
        elif n_left < min(_FEW, arm.n_censored) and arm.curve[-1].event_free > _STILL_EVENT_FREE:
            message = (
                f"Only {n_left} rows on {name!r} were followed to the horizon, {fragile}. "
                "Consider an earlier horizon."
            )
            yield Notice(code=Code.SHORT_FOLLOW_UP, message=message, treatment=name)
