"""Each arm's follow-up as it was observed, with the cumulative incidence of every cause."""

from typing import Any

from elearn.data.observations import Observations
from elearn.data.sample import Sample
from elearn.numerics.arrays import Mask
from elearn.outcomes.survival.kaplan_meier import (
    EVERY_OTHER,
    KaplanMeier,
    as_point,
    as_risk,
    curve_times,
)
from elearn.survival_results import ArmSurvival, Incidence, Measure, Survival


def unadjusted_survival(sample: Sample, horizon: float, measure: Measure, event: str) -> Survival:
    """`event` is what to call the event among its competitors."""
    arms = [_of_arm(sample, arm, horizon, event) for arm in range(sample.n_arms)]
    landmark = sample.traits.declared.landmark
    return Survival(horizon=horizon, measure=measure, landmark=landmark, arms=arms)


def _of_arm(sample: Sample, arm: int, horizon: float, event: str) -> ArmSurvival:
    rows = ((sample.arm == arm) & (sample.weight > 0)).nonzero()[0]
    own: Observations = sample.traits.recorded.take(rows)
    assert own.event is not None

    def estimator(is_cause: Mask) -> KaplanMeier:
        weight, patient = sample.weight[rows], sample.patient[rows]
        return KaplanMeier(own.values, is_cause, weight, patient, ended=own.ended, start=own.start)

    main, further = estimator(own.event), dict[str, Any]()
    if own.competing is not None:
        causes = enumerate(own.causes, start=1)
        further["competing_risk"] = as_risk(estimator(own.competing > 0).event_free_after(horizon))
        further["incidence"] = [
            _incidence(event, main, horizon, is_event=True),
            *(_incidence(name, estimator(own.competing == at), horizon) for at, name in causes),
        ]
    return main.summary(sample.arms.labels[arm], horizon, **further)


def _incidence(cause: str, found: KaplanMeier, horizon: float, is_event: bool = False) -> Incidence:
    times = curve_times(horizon)[EVERY_OTHER].tolist()
    return Incidence(
        cause=cause,
        is_event=is_event,
        n_events=found.n_events(horizon),
        risk=as_risk(found.event_free_after(horizon)),
        curve=[as_point(time, as_risk(found.event_free_after(time))) for time in times],
    )
