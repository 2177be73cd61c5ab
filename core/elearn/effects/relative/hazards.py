"""Cox's model up to the horizon, as a Poisson likelihood whose exposure is Breslow's baseline.

The arms' hazards are proportional unless the data show that their ratio changes with time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from elearn.effects.relative import priors
from elearn.effects.relative.likelihoods import Lazy, Working
from elearn.effects.relative.link import InverseLink
from elearn.effects.relative.sampler import Normal, posterior
from elearn.numerics.arrays import Floats, Indices
from elearn.outcomes.survival.steps import Steps
from elearn.survival_results import Measure

_MAX_TIMES = 24  # at which the stored curves are integrated
_NEWTON_STEPS = 2
_SWEEPS = 200


class _Baseline(NamedTuple):
    hazard: Floats  # (K, steps)
    trends: Floats  # (2, steps): a line and a parabola in the share of events that have passed
    covariance: Floats  # (2, K - 1, 2, K - 1), of the trends' coded coefficients


@dataclass(frozen=True)
class ProportionalHazards:
    steps: Steps
    arm: Indices
    coding: Floats  # (K, K - 1)
    horizon: float
    measure: Measure
    has_dispersion = False

    def working(self, predictor: Floats, weight: Floats) -> Working:
        risk = np.exp(predictor.clip(-20, 20))
        hazard = self._baseline(risk, weight).hazard
        passed = np.cumsum(hazard, axis=1)[self._last] - self._unlived * hazard[self._last]
        return Working(self.steps.had_event - passed * risk, passed * risk)

    def link(self, predictor: Lazy, weight: Floats) -> tuple[InverseLink, Floats]:
        hazard, trends, covariance = self._baseline(np.exp(predictor().clip(-20, 20)), weight)
        cumulative, pooled = np.cumsum(hazard, axis=1), hazard.mean(axis=0)
        if self.measure == "restricted_mean":
            span, widths = self.horizon, np.diff(self.steps.event_time, append=self.horizon)
        else:
            span, widths = 1.0, np.eye(len(pooled))[-1]
        widths = np.maximum(widths, 0.0) / span
        # A trend moves an arm's mean as much as a change of its ratio by this multiple would.
        reach = widths * np.exp(-np.cumsum(pooled))
        shift = np.cumsum(pooled * trends, axis=1) @ reach / (np.cumsum(pooled) @ reach + 1e-300)
        starts = np.arange(0, len(widths), -(-len(widths) // _MAX_TIMES))
        merged = np.add.reduceat(widths, starts)
        hazards = np.add.reduceat(cumulative * widths, starts, axis=1)[:, merged > 0]
        merged = merged[merged > 0]
        link = InverseLink(
            kind="log_hazard",
            span=span,
            widths=[max(1 - merged.sum(), 0.0), *merged],  # at first, nobody has had the event
            hazards=np.insert(hazards / merged, 0, 0.0, axis=1).tolist(),
        )
        return link, np.einsum("i,iajb,j->ab", shift, covariance, shift)

    @cached_property
    def _last(self) -> tuple[Indices, Indices]:
        return self.arm, self.steps.step.clip(0)

    @cached_property
    def _unlived(self) -> Floats:
        """Of each row's last step. An event takes half, as in a life table, which suits ties."""
        return np.where(self.steps.step < 0, 1.0, self.steps.had_event / 2)

    def _by_step(self, values: Floats) -> Floats:
        shape = len(self.coding), len(self.steps)
        cells = np.ravel_multi_index(self._last, shape)
        return np.bincount(cells, values, shape[0] * shape[1]).astype(float).reshape(shape)

    def _baseline(self, risk: Floats, weight: Floats) -> _Baseline:
        events = self._by_step(weight * self.steps.had_event)
        at_risk = np.cumsum(self._by_step(weight * risk)[:, ::-1], axis=1)[:, ::-1]
        at_risk = np.maximum(at_risk - self._by_step(weight * risk * self._unlived), 0.0) + 1e-300
        total, n_codes = events.sum(axis=0), self.coding.shape[1]
        rank = (np.cumsum(total) - total / 2) / (total.sum() or 1.0)
        trends = np.array([12**0.5 * (rank - 0.5), 180**0.5 * ((rank - 0.5) ** 2 - 1 / 12)])
        trends -= (trends @ total / (total.sum() or 1.0))[:, None]
        expand = block_diag(*[priors.contrasts(self.coding)] * len(trends))
        found = Normal(np.zeros(2 * n_codes), np.zeros((2 * n_codes, 2 * n_codes)))
        for step in range(_NEWTON_STEPS + 1):
            ratio = np.exp((self.coding @ found.mean.reshape(2, -1).T @ trends).clip(-5, 5))
            pooled = (at_risk * ratio).sum(axis=0)
            if step == _NEWTON_STEPS:
                break
            share = at_risk * ratio / pooled
            codes = self.coding[:, None] - share.T @ self.coding  # (K, steps, K - 1)
            columns = np.einsum("it,atc->atic", trends, codes).reshape(events.size, -1)
            information = (columns.T * (share * total).ravel()) @ columns
            score = events.ravel() @ columns + information @ found.mean
            beliefs = [priors.TIME_AS_MODIFIER] * expand.shape[1]
            found = posterior(information, score, beliefs, _SWEEPS, expand)
        covariance = found.covariance.reshape(2, n_codes, 2, n_codes)
        return _Baseline(ratio * total / pooled, trends, covariance)
