"""Each row's chance of passing each step, from models fitted without its fold."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.risk.hazard import Hazard
from elearn.nuisance.risk.scores import RiskModel, chance_floor, fitted_rows
from elearn.numerics.arrays import Floats, Indices, Mask

# Set by simulation, with one arm entering late: one event among fewer would halve a curve.
_LEAST_AT_RISK = 10
_EVENTS_FOR_A_RATE = 20


class Walks(NamedTuple):
    """Each row joins at its `first` step, and passes those before `n_passed`. It may then fail."""

    first: Indices
    n_passed: Indices
    failed: Mask


@dataclass(frozen=True)
class Curves:
    """A step's hazard is the sum over the periods of a row's risk times the step's baseline."""

    risk: Floats  # (n, K, periods)
    baselines: Floats  # (folds, K, periods, steps)

    @classmethod
    def fit(cls, sample: Sample, model: RiskModel, walks: Walks, times: Floats) -> Self:
        """`times` are the steps'."""
        rows = fitted_rows(sample)
        first, n_passed, failed = walks[0][rows], walks[1][rows], walks[2][rows]
        hazard = Hazard.of(sample.arm[rows], sample.n_arms, n_passed, failed, len(times), first)
        scores = model(sample, rows, hazard)
        baselines = np.array([hazard.baselines(*each) for each in scores.by_fold])
        for arm in np.unique(hazard.arm[first > 0]):
            own = (hazard.arm == arm) & (sample.weight[rows] > 0)
            least = min(max(_LEAST_AT_RISK, chance_floor(sample) * own.sum()), own.sum() / 4)
            _extend_back(
                baselines[:, arm], Walks(first[own], n_passed[own], failed[own]), times, least
            )
        in_period = hazard.period == np.arange(hazard.period[-1] + 1)[:, None]
        return cls(np.exp(scores.held_out), baselines[:, :, None] * in_period)

    def merged(self, starts: Indices) -> Self:
        """The same curves in fewer steps, which begin at these."""
        return replace(self, baselines=np.add.reduceat(self.baselines, starts, axis=-1))

    def take(self, rows: Indices) -> Self:
        return replace(self, risk=self.risk[rows])

    def passing(self, fold: int, rows: slice | Indices, arm: int) -> Floats:
        """(rows, steps): the chance under an arm of passing each step, having reached it."""
        return np.asarray(np.exp(-self.risk[rows, arm] @ self.baselines[fold, arm]))


def _extend_back(baselines: Floats, walks: Walks, times: Floats, least: float) -> None:
    """Until the `least` rows have entered an arm, its hazard (folds, steps) is that just after."""
    size, ends = len(times), np.maximum(walks.n_passed + walks.failed, walks.first)
    joining, leaving = (np.bincount(each, minlength=size + 1) for each in (walks.first, ends))
    at_risk = np.cumsum(joining - leaving)[:size]
    is_thin = np.maximum.accumulate(at_risk) < least
    failures = np.bincount(walks.n_passed[walks.failed], minlength=size) * ~is_thin
    weight = at_risk * (at_risk >= least) * (np.cumsum(failures) - failures < _EVENTS_FOR_A_RATE)
    widths = np.diff(times, prepend=0.0)
    if (exposure := weight @ widths) > 0:
        baselines[:, is_thin] = np.outer(baselines @ weight / exposure, widths[is_thin])
