"""Each row's chance of passing each step, from models fitted without its fold."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.risk.hazard import Hazard
from elearn.nuisance.risk.scores import RiskModel, fitted_rows
from elearn.numerics.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Curves:
    """A step's hazard is the sum over the periods of a row's risk times the step's baseline."""

    risk: Floats  # (n, K, periods)
    baselines: Floats  # (folds, K, periods, steps)

    @classmethod
    def fit(
        cls, sample: Sample, model: RiskModel, n_passed: Indices, failed: Mask, n_steps: int
    ) -> Self:
        rows = fitted_rows(sample)
        hazard = Hazard.of(sample.arm[rows], sample.n_arms, n_passed[rows], failed[rows], n_steps)
        scores = model(sample, rows, hazard)
        baselines = np.array([hazard.baselines(*each) for each in scores.by_fold])
        in_period = hazard.period == np.arange(hazard.period[-1] + 1)[:, None]
        return cls(np.exp(scores.held_out), baselines[:, :, None] * in_period)

    def merged(self, starts: Indices) -> Self:
        """The same curves in fewer steps, which begin at these."""
        return replace(self, baselines=np.add.reduceat(self.baselines, starts, axis=-1))

    def passing(self, fold: int, rows: slice | Indices, arm: int) -> Floats:
        """(rows, steps): the chance under an arm of passing each step, having reached it."""
        return np.asarray(np.exp(-self.risk[rows, arm] @ self.baselines[fold, arm]))
