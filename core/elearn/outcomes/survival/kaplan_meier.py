"""Kaplan-Meier's estimates for one arm, with sampling weights and repeated patients.

Standard errors sum each patient's influence. Without weights or repeats they are Greenwood's.
"""

import numpy as np
from scipy.special import ndtri

from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.survival_results import ArmSurvival, CurvePoint, KaplanMeierEstimate

_POINTS = 101  # evenly spaced, so that the stored curve holds no patient's own time
_Z = float(ndtri(0.975))


class KaplanMeier:
    """An event comes before a censoring at the same time."""

    def __init__(self, time: Floats, event: Mask, weight: Floats, patient: Indices) -> None:
        self._time, self._event, self._weight, self._patient = time, event, weight, patient
        self._times, self._place = np.unique(time, return_inverse=True)
        leaving = np.bincount(self._place, weight)
        events = np.bincount(self._place, weight * event)
        later = np.append(np.cumsum(leaving[:0:-1])[::-1], 0.0)
        passing = later + np.bincount(self._place, weight * ~event)
        self._hazard = events / (later + leaving)
        self._per_passer = np.divide(1, passing, out=np.zeros_like(passing), where=passing > 0)
        self._event_free = np.cumprod(1 - self._hazard)

    def summary(self, treatment: str, horizon: float) -> ArmSurvival:
        curve = []
        for time in np.linspace(0, horizon, _POINTS).tolist():
            found = self.event_free_after(time)
            curve.append(
                CurvePoint(
                    time=time,
                    event_free=found.estimate,
                    ci_low=found.ci_low,
                    ci_high=found.ci_high,
                    n_at_risk=int((self._time >= time).sum()),
                )
            )
        return ArmSurvival(
            treatment=treatment,
            n_rows=len(self._time),
            n_events=int((self._event & (self._time <= horizon)).sum()),
            n_censored=int((~self._event & (self._time < horizon)).sum()),
            restricted_mean=self.restricted_mean(horizon),
            survival_probability=self.event_free_after(horizon),
            curve=curve,
        )

    def event_free_after(self, time: float) -> KaplanMeierEstimate:
        """The interval is symmetric in the log of the cumulative hazard, so within 0 and 1."""
        reached = self._times <= time
        chance = float(self._event_free[reached].min(initial=1.0))
        error = self._standard_error(np.where(reached, chance, 0.0))
        power = float(np.exp(-_Z * error / (chance * np.log(chance)))) if 0 < chance < 1 else 1.0
        return KaplanMeierEstimate(
            estimate=chance,
            ci_low=chance**power,
            ci_high=chance ** (1 / power),
            standard_error=error,
        )

    def restricted_mean(self, horizon: float) -> KaplanMeierEstimate:
        edges = np.minimum(self._times, horizon)
        area_beyond = np.cumsum((self._event_free * np.diff(edges, append=horizon))[::-1])[::-1]
        mean, error = float(edges[0] + area_beyond[0]), self._standard_error(area_beyond)
        return KaplanMeierEstimate(
            estimate=mean,
            ci_low=max(mean - _Z * error, 0.0),
            ci_high=min(mean + _Z * error, horizon),
            standard_error=error,
        )

    def _standard_error(self, at_stake: Floats) -> float:
        """`at_stake` is, for each distinct time, the part of the estimate that lies beyond it."""
        each = at_stake * self._per_passer
        martingale = self._event * each[self._place] - np.cumsum(each * self._hazard)[self._place]
        return float(np.linalg.norm(np.bincount(self._patient, self._weight * martingale)))
