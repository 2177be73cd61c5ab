"""Average effects against a reference arm, over everyone or over some rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from elearn.data.inputs import MIN_PATIENTS_PER_ARM, count_patients
from elearn.data.sample import Sample
from elearn.evaluation.means import EVERY_ROW, Rows, critical_value, mean_and_covariance
from elearn.evaluation.scores import Scores
from elearn.findings import AverageEffect
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Estimate

_FEW_EVENTS = 5


@dataclass(frozen=True)
class ArmMeans:
    """The mean outcome under each arm, in the outcome's own units."""

    sample: Sample
    means: Floats  # (K,)
    covariance: Floats  # (K, K)
    n_patients: Indices  # (K,) who received each arm
    n_events: Floats | None  # (K,) rows, where the outcome is a risk

    @classmethod
    def of(cls, scores: Scores, rows: Rows = EVERY_ROW) -> Self:
        sample = scores.sample
        means, covariance = mean_and_covariance(sample, scores.plain[rows], rows)
        covariance, arm, n_events = covariance * sample.scale**2, sample.arm[rows], None
        if (ends := sample.traits.risk_ends) is not None:
            risk = (sample.center + sample.scale * sample.outcome[rows] - ends[0]) / np.diff(ends)
            n_events = np.bincount(arm, risk, sample.n_arms).astype(float)
            n_rows = np.bincount(arm, minlength=sample.n_arms)
            # With hardly any events the scores hardly vary, so one is added (Agresti and Caffo).
            is_sparse = np.minimum(n_events, n_rows - n_events) < _FEW_EVENTS - 0.5
            covariance += np.diag(is_sparse * (np.diff(ends) / (n_rows + 2)) ** 2)
        n_patients = count_patients(arm, sample.patient[rows], sample.n_arms)
        return cls(sample, sample.center + sample.scale * means, covariance, n_patients, n_events)

    def effects(self, reference: int) -> list[AverageEffect]:
        """For each other arm that enough of these patients received, if the reference is one."""
        usable = np.flatnonzero(self.n_patients >= MIN_PATIENTS_PER_ARM).tolist()
        others = [arm for arm in usable if arm != reference] if reference in usable else []
        return [self._effect([arm, reference]) for arm in others]

    def critical(self, pair: list[int]) -> float:
        """By Welch's degrees of freedom: a small arm's variance is poorly known."""
        variances = self.covariance[pair, pair] + 1e-300
        shares = variances / variances.sum()
        return critical_value(1 / float((shares**2 / (self.n_patients[pair] - 1)).sum()))

    def _effect(self, pair: list[int]) -> AverageEffect:
        labels, bounds = self.sample.arms.labels, self.sample.traits.bounds
        span = np.ptp(bounds) if bounds else np.inf
        ends = self._ends(pair, self.means[pair], np.array([1.0, -1.0]))
        estimate, low, high = np.clip(ends, -span, span).tolist()
        return AverageEffect(
            treatment=labels[pair[0]],
            reference=labels[pair[1]],
            estimate=estimate,
            ci_low=low,
            ci_high=high,
            risk_ratio=self._risk_ratio(pair),
        )

    def _risk_ratio(self, pair: list[int]) -> Estimate | None:
        """By the delta method, on the log scale."""
        if (ends := self.sample.traits.risk_ends) is None or self.n_events is None:
            return None
        risks = (self.means[pair] - ends[0]) / np.diff(ends)
        if self.n_events[pair].min() < 0.5 or risks.min() <= 0:
            return None
        slopes = np.array([1.0, -1.0]) / (risks * np.diff(ends))
        logs = self._ends(pair, np.log(np.minimum(risks, 1.0)), slopes)
        if np.abs(logs).max() > 100:  # a risk that is zero but for noise
            return None
        estimate, low, high = np.exp(logs).tolist()
        return Estimate(estimate=estimate, ci_low=low, ci_high=high)

    def _ends(self, pair: list[int], values: Floats, slopes: Floats) -> Floats:
        """The difference of two `values`, which move with the pair's means at these `slopes`."""
        variance = max(float(slopes @ self.covariance[np.ix_(pair, pair)] @ slopes), 0.0)
        reach = self.critical(pair) * np.sqrt(variance)
        return np.asarray(values[0] - values[1] + np.array([0.0, -reach, reach]))
