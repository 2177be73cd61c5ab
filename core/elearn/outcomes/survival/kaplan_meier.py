"""Kaplan-Meier's estimates for one arm, and with competing events Aalen and Johansen's (1978).

Standard errors sum each patient's influence, under any sampling weights. Without weights, repeats
or competing events they are Greenwood's.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.survival_results import ArmSurvival, CurvePoint, KaplanMeierEstimate, TimePoint

_POINTS = 101  # evenly spaced, so that the stored curve holds no patient's own time
EVERY_OTHER = slice(None, None, 2)  # of those, for each cause's curve
_Z = float(ndtri(0.975))


def curve_times(horizon: float) -> Floats:
    return np.linspace(0, horizon, _POINTS)


def chance_estimate(chance: float, error: float) -> KaplanMeierEstimate:
    """Of being event-free. The interval is symmetric in log(-log), and so within 0 and 1."""
    chance, power = min(max(chance, 0.0), 1.0), 1.0
    if 1e-12 < chance < 1 - 1e-12:
        power = float(np.exp(min(-_Z * error / (chance * np.log(chance)), 50.0)))
    return KaplanMeierEstimate(
        estimate=chance, ci_low=chance**power, ci_high=chance ** (1 / power), standard_error=error
    )


def as_risk(free: KaplanMeierEstimate) -> KaplanMeierEstimate:
    ends = {"estimate": 1 - free.estimate, "ci_low": 1 - free.ci_high, "ci_high": 1 - free.ci_low}
    return free.model_copy(update=ends)


def as_point(time: float, found: KaplanMeierEstimate) -> TimePoint:
    return TimePoint(time=time, estimate=found.estimate, ci_low=found.ci_low, ci_high=found.ci_high)


class KaplanMeier:
    """An event comes before a censoring at the same time, and both before an entry.

    `ended` marks events of any cause. Being event-free is then one less the cumulative incidence.
    """

    def __init__(
        self,
        time: Floats,
        event: Mask,
        weight: Floats,
        patient: Indices,
        *,
        ended: Mask | None = None,
        start: Floats | None = None,
    ) -> None:
        self._time, self._event, self._weight, self._patient = time, event, weight, patient
        self._ended = ended = event if ended is None else ended
        self._start = start = np.zeros(len(time)) if start is None else start
        self._times, self._place = times, place = np.unique(time, return_inverse=True)
        self._first = np.minimum(np.searchsorted(times, start, side="right") * (start > 0), place)
        changes = np.bincount(place, weight)
        changes -= np.bincount(self._first, weight, len(times) + 1)[1:]
        self._at_risk = np.cumsum(changes[::-1])[::-1]
        self._own_hazard = np.bincount(place, weight * event) / self._at_risk
        self._hazard = np.minimum(np.bincount(place, weight * ended) / self._at_risk, 1.0)
        self._reaching = np.append(1.0, np.cumprod(1 - self._hazard)[:-1])

    def summary(self, treatment: str, horizon: float, **further: Any) -> ArmSurvival:
        curve = []
        for time in curve_times(horizon).tolist():
            found = self.event_free_after(time)
            curve.append(
                CurvePoint(
                    time=time,
                    event_free=found.estimate,
                    ci_low=found.ci_low,
                    ci_high=found.ci_high,
                    n_at_risk=int(((self._start <= time) & (time <= self._time)).sum()),
                )
            )
        return ArmSurvival(
            treatment=treatment,
            n_rows=len(self._time),
            n_events=self.n_events(horizon),
            n_competing=int((self._ended & ~self._event & (self._time <= horizon)).sum()),
            n_censored=int((~self._ended & (self._time < horizon)).sum()),
            n_late=int((self._start > 0).sum()),
            restricted_mean=self.restricted_mean(horizon),
            survival_probability=self.event_free_after(horizon),
            curve=curve,
            **further,
        )

    def n_events(self, horizon: float) -> int:
        return int((self._event & (self._time <= horizon)).sum())

    def event_free_after(self, time: float) -> KaplanMeierEstimate:
        risk, error = self._expected_loss((self._times <= time).astype(float))
        return chance_estimate(1 - risk, error)

    def restricted_mean(self, horizon: float) -> KaplanMeierEstimate:
        lost, error = self._expected_loss(np.maximum(horizon - self._times, 0.0))
        mean = horizon - lost
        return KaplanMeierEstimate(
            estimate=mean,
            ci_low=max(mean - _Z * error, 0.0),
            ci_high=min(mean + _Z * error, horizon),
            standard_error=error,
        )

    def _expected_loss(self, loss: Floats) -> tuple[float, float]:
        """And its standard error, where the event costs `loss` at each distinct time."""
        parts = loss * self._reaching * self._own_hazard
        beyond, passing = np.append(np.cumsum(parts[:0:-1])[::-1], 0.0), 1 - self._hazard
        direct = loss * self._reaching / self._at_risk
        averted = np.divide(beyond, passing, out=0 * beyond, where=passing > 1e-12) / self._at_risk
        due = np.append(0.0, np.cumsum(direct * self._own_hazard - averted * self._hazard))
        influence = self._event * direct[self._place] - self._ended * averted[self._place]
        influence -= due[self._place + 1] - due[self._first]
        by_patient = np.bincount(self._patient, self._weight * influence)
        return float(parts.sum()), float(np.linalg.norm(by_patient))
