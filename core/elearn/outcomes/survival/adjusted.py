"""Curves as if every patient had received each arm: AIPW, at every time at once.

A row's score for the incidence `F(t)` of a cause is its model's `F(t)`, plus, under its own arm,

    sum over steps j up to t of W_j (dM_j of the cause - dM_j (F(t) - F(j)) / S(j)) / propensity

where dM is an event less its hazard (Ozenne, Scheike, Staerk and Gerds, 2020).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from elearn.codes import Code
from elearn.data.sample import Sample
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.figures import plain
from elearn.outcomes.survival.causes import cause_shares
from elearn.outcomes.survival.kaplan_meier import (
    EVERY_OTHER,
    as_point,
    as_risk,
    chance_estimate,
    curve_times,
)
from elearn.outcomes.survival.process import Process
from elearn.results import Notice
from elearn.survival_results import ArmSurvival, KaplanMeierEstimate, Survival

_MAX_ROWS = 24_000  # beyond which the bands are already about a line's width
_LEAST_SURVIVAL = 1e-9
# Conventions: a harm is named from half of the gain, if it is two points or beyond chance.
_OFFSETS, _SIZEABLE, _Z = 0.5, 0.02, 1.96


@dataclass(frozen=True)
class Standardization:
    """Enough of a sample's rows, with their hazards, to be finished once the propensity is."""

    survival: Survival
    sign: float  # 1 where the event is bad
    process: Process
    rows: Indices  # of the sample; the other arrays are for these
    bounds: Indices  # of the folds
    arm: Indices
    patient: Indices
    competing: Indices  # 0 for none
    shares: Floats  # (causes, K), among the competing events

    @classmethod
    def of(cls, sample: Sample, process: Process, survival: Survival) -> Self:
        rows, competing = sample.folds.spread(_MAX_ROWS), sample.traits.recorded.competing
        return cls(
            survival,
            sample.traits.declared.sign,
            process.take(rows),
            rows,
            np.searchsorted(rows, sample.folds.bounds),
            sample.arm[rows],
            sample.patient[rows],
            np.zeros_like(rows) if competing is None else competing[rows],
            cause_shares(sample, process.steps),
        )

    def __call__(
        self, weight: Floats, chance: Floats, advised: Indices
    ) -> tuple[Survival, list[Notice]]:
        """For each row: its weight, its chance of being seen on its arm, and its advised arm."""
        share, chance = weight[self.rows] / weight[self.rows].sum(), chance[self.rows]
        times, arms, at_horizon = curve_times(self.survival.horizon), [], []
        for arm, observed in enumerate(self.survival.arms):
            curves, last = [], []
            for scores in self._scores(arm, chance, times):
                risk, error = self._mean(scores, share)
                risk = np.minimum.accumulate(risk[::-1])[::-1]  # noise aside, it never falls
                curves.append([*map(chance_estimate, (1 - risk).tolist(), error.tolist())])
                last.append(scores[:, -1].copy())
            arms.append(_with_curves(observed, times.tolist(), curves))
            at_horizon.append(last[:2])
        notices = self._offset(np.array(at_horizon), share, advised[self.rows])
        return self.survival.model_copy(update={"arms": arms}), [*notices]

    def _scores(self, arm: int, chance: Floats, times: Floats) -> Iterator[Floats]:
        """(rows, times) for the event, then for any competing event, then for each of those."""
        steps = self.process.steps
        at = np.searchsorted(steps.event_time, times, side="right")
        folds = enumerate(pairwise(self.bounds.tolist()))
        parts = [self._of_fold(fold, np.arange(*rows), arm, chance, at) for fold, rows in folds]
        event, competing, own_weight = map(np.concatenate, zip(*parts, strict=True))
        yield event
        if len(self.shares):
            yield competing
        has_come = (own_weight * (self.competing > 0))[:, None] * (steps.step[:, None] < at)
        for cause, share in enumerate(self.shares[:, arm], start=1):
            yield share * competing + ((self.competing == cause) - share)[:, None] * has_come

    def _of_fold(
        self, fold: int, rows: Indices, arm: int, chance: Floats, at: Indices
    ) -> tuple[Floats, Floats, Floats]:
        """Scores for the event and for any competing one, and each row's weight at its event."""
        process, is_own = self.process, self.arm[rows] == arm
        own, chances = rows[is_own], process.chances(fold, rows, arm)
        theirs = type(chances)(*(np.broadcast_to(e, chances.event.shape)[is_own] for e in chances))
        weight = process.weights(fold, own, arm, theirs) / chance[own, None]
        ends = process.steps.step[own, None] == np.arange(len(process.steps))
        ends &= process.steps.had_event[own, None]
        by_survivor = weight * (ends - 1 + theirs.passing)
        by_survivor /= np.maximum(theirs.reaching * theirs.passing, _LEAST_SURVIVAL)
        is_competing = self.competing[own, None] > 0

        def scores(hazard: Floats | float, events: Floats) -> Floats:
            risk = np.cumsum(chances.reaching * hazard, axis=1)
            residual = weight * (events - np.broadcast_to(hazard, risk.shape)[is_own])
            known = risk[is_own]
            risk[is_own] += np.cumsum(residual + known * by_survivor, axis=1)
            risk[is_own] -= known * np.cumsum(by_survivor, axis=1)
            return np.asarray(risk[:, at - 1] * (at > 0))

        at_event, event = np.zeros(len(rows)), scores(chances.event, ends & ~is_competing)
        at_event[is_own] = (weight * ends).sum(axis=1)
        competing = scores(chances.competing, ends & is_competing) if len(self.shares) else event
        return event, competing, at_event

    def _mean(self, scores: Floats, share: Floats) -> tuple[Floats, Floats]:
        """Of each column, and its standard error."""
        mean = share @ scores
        influence = (scores - mean) * share[:, None]
        if not (is_new := np.diff(self.patient, prepend=-1) != 0).all():
            influence = np.add.reduceat(influence, np.flatnonzero(is_new))
        count = max(len(influence), 2)
        return mean, np.linalg.norm(influence, axis=0) * np.sqrt(count / (count - 1))

    def _offset(self, scores: Floats, share: Floats, advised: Indices) -> Iterator[Notice]:
        """`scores` (K, 2, rows) are of the event and of any competing one, at the horizon."""
        if not len(self.shares):
            return
        under_rule = scores[advised, :, np.arange(len(advised))]
        for arm, own in zip(self.survival.arms, scores, strict=True):
            (change, harm), (_, error) = self._mean(under_rule - own.T, share)
            gain = -self.sign * change
            if gain > 0 and harm >= _OFFSETS * gain and harm > min(_SIZEABLE, _Z * error):
                low, high = (plain(100 * (harm + end * _Z * error)) for end in (-1, 1))
                message = (
                    f"Against giving everyone {arm.treatment!r}, the rule improves the event's "
                    f"risk by {plain(100 * gain)} percentage points, but raises that of competing "
                    f"events by {plain(100 * harm)} (95% interval {low} to {high}). Consider "
                    "counting them as events, or giving them a trade-off."
                )
                yield Notice(code=Code.COMPETING_HARM, message=message, treatment=arm.treatment)


def _with_curves(
    arm: ArmSurvival, times: list[float], curves: list[list[KaplanMeierEstimate]]
) -> ArmSurvival:
    """`curves` are chances of being free of each kind of event, in the order of their scores."""
    event, *others = curves
    update: dict[str, object] = {"adjusted_curve": [*map(as_point, times, event)]}
    if others:
        update["adjusted_competing_risk"] = as_risk(others[0][-1])
        update["incidence"] = [
            cause.model_copy(
                update={
                    "adjusted_risk": as_risk(free[-1]),
                    "adjusted_curve": [*map(as_point, times, map(as_risk, free))][EVERY_OTHER],
                }
            )
            for cause, free in zip(arm.incidence, [event, *others[1:]], strict=True)
        ]
    return arm.model_copy(update=update)
