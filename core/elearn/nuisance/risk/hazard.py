"""The likelihood of a time that is counted in steps (Prentice and Gloeckler's grouped hazards).

It is exact however many times are tied, and with equal scores its curves are Kaplan-Meier's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from elearn.nuisance.risk.likelihood import Fit, bounded
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.numerics.compiled import compiled_allocating

_MAX_PERIODS = 3
_EVENTS_PER_PERIOD = 40
_CERTAIN = 1e7  # a baseline that nobody passes, whatever the score
_ROUNDING = 1e-12
_FAR = 40.0  # exp(-_FAR) is nothing beside one


@dataclass(frozen=True)
class Hazard:
    """A row passes step j with probability `exp(-baseline[arm, j] * exp(score[period[j]]))`.

    It is at risk from step `first`, and has passed `n_passed`. If it `failed`, then at the next.
    """

    arm: Indices
    n_arms: int
    n_passed: Indices
    failed: Mask
    period: Indices  # (steps,), from 0 and never falling
    first: Indices

    @classmethod
    def of(
        cls,
        arm: Indices,
        n_arms: int,
        n_passed: Indices,
        failed: Mask,
        n_steps: int,
        first: Indices | None = None,
    ) -> Self:
        """Periods share the failures about equally, so that each can have its own scores."""
        failures = np.bincount(n_passed[failed], minlength=n_steps)
        count = np.clip(failures.sum() // _EVENTS_PER_PERIOD, 1, _MAX_PERIODS)
        before = np.minimum(np.cumsum(failures) - failures, failures.sum() - 1)
        period = np.unique(before * count // max(failures.sum(), 1), return_inverse=True)[1]
        return cls(
            arm, n_arms, n_passed, failed, period, np.zeros_like(arm) if first is None else first
        )

    @cached_property
    def at_risk(self) -> Mask:
        reaches = (self.n_passed + self.failed)[:, None] > self._edges[:-1]
        return np.asarray(reaches & (self.first[:, None] < self._edges[1:]))

    @property
    def n_cases(self) -> int:
        return int(self.failed.sum())

    def baselines(self, scores: Floats, weight: Floats) -> Floats:
        """(K, steps), zero where no row of the arm failed."""
        return self._baselines(np.exp(bounded(scores)), weight)

    def __call__(self, scores: Floats, weight: Floats) -> Fit:
        risk = np.exp(bounded(scores))
        baselines = self._baselines(risk, weight)
        return Fit(*_derivatives(*self._rows, self._edges, risk, weight, baselines))

    def _baselines(self, risk: Floats, weight: Floats) -> Floats:
        return _best_baselines(*self._rows, self._edges, risk, weight, self.n_arms)

    @property
    def _rows(self) -> tuple[Indices, Indices, Indices, Mask, Indices]:
        return self.arm, self.first, self.n_passed, self.failed, self.period

    @cached_property
    def _edges(self) -> Indices:
        return np.searchsorted(self.period, np.arange(self.period[-1] + 2))


@compiled_allocating
def _best_baselines(
    arm: Indices,
    first: Indices,
    n_passed: Indices,
    failed: Mask,
    period: Indices,
    edges: Indices,
    risk: Floats,
    weight: Floats,
    n_arms: int,
) -> Floats:
    """For each arm and step, the b at which the failures' `sum w r / (exp(b r) - 1)` equals the
    passers' `sum w r`. The start is exact for one failure, and Newton's method rises from it.
    """
    shape = (n_arms, len(period))
    passers, failures, their_risk = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for row in range(len(arm)):
        for each in range(len(edges) - 1):
            begin, end = max(first[row], edges[each]), min(n_passed[row], edges[each + 1])
            if end > begin:
                passers[arm[row], end - 1] += weight[row] * risk[row, each]
                if begin > edges[each]:
                    passers[arm[row], begin - 1] -= weight[row] * risk[row, each]
        if failed[row]:
            failures[arm[row], n_passed[row]] += weight[row]
            their_risk[arm[row], n_passed[row]] += weight[row] * risk[row, period[n_passed[row]]]
    baselines = np.zeros(shape)
    for own in range(n_arms):
        for step in range(len(period) - 1, -1, -1):
            if step + 1 < edges[period[step] + 1]:
                passers[own, step] += passers[own, step + 1]
            if passers[own, step] < _ROUNDING * their_risk[own, step]:  # all left by subtraction
                passers[own, step] = 0.0
            if failures[own, step] > 0:
                baselines[own, step] = _CERTAIN
                if passers[own, step] > 0:
                    rise = np.log1p(their_risk[own, step] / passers[own, step])
                    baselines[own, step] = rise * failures[own, step] / their_risk[own, step]
    counted = np.flatnonzero(failed & (weight > 0))
    for _ in range(30):
        excess, slope = -passers, np.zeros(shape)
        for at in counted:
            own, step = arm[at], n_passed[at]
            ratio = risk[at, period[step]]
            term = ratio / np.expm1(min(baselines[own, step] * ratio, _FAR))
            excess[own, step] += weight[at] * term
            slope[own, step] += weight[at] * term * (term + ratio)
        largest = 0.0
        for own in range(n_arms):
            for step in range(len(period)):
                if failures[own, step] > 0 and passers[own, step] > 0:
                    change = excess[own, step] / slope[own, step]
                    baselines[own, step] += change
                    largest = max(largest, change / baselines[own, step])
        if largest < 1e-3:
            break
    return baselines


@compiled_allocating
def _derivatives(
    arm: Indices,
    first: Indices,
    n_passed: Indices,
    failed: Mask,
    period: Indices,
    edges: Indices,
    risk: Floats,
    weight: Floats,
    baselines: Floats,
) -> tuple[float, Floats, Floats]:
    cumulative = np.zeros((len(baselines), len(period) + 1))
    for own in range(len(baselines)):
        cumulative[own, 1:] = np.cumsum(baselines[own])
    loss, descent, curvature = 0.0, np.zeros_like(risk), np.zeros_like(risk)
    for row in np.flatnonzero(weight):
        own, step = arm[row], n_passed[row]
        for each in range(len(edges) - 1):
            begin, end = max(first[row], edges[each]), min(step, edges[each + 1])
            if end > begin:
                passed = cumulative[own, end] - cumulative[own, begin]
                expected = weight[row] * passed * risk[row, each]
                loss += expected
                descent[row, each], curvature[row, each] = -expected, expected
        if failed[row]:
            hazard = min(baselines[own, step] * risk[row, period[step]], _FAR)
            odds = np.expm1(hazard)
            loss += weight[row] * np.log1p(1 / odds)
            slope = hazard / odds
            descent[row, period[step]] += weight[row] * slope
            curvature[row, period[step]] += weight[row] * slope * max(slope + hazard - 1, 0.0)
    return loss, descent, curvature
