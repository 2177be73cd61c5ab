"""The likelihood of something that happens or does not."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from elearn.nuisance.risk.likelihood import Fit, bounded
from elearn.numerics.arrays import Floats, Indices, Mask

_MAX_STEPS = 40
_CERTAIN = 60.0  # a logit whose probability rounds to one, whatever the score


@dataclass(frozen=True)
class Logistic:
    """It happens with probability `expit(intercept[arm] + score)`."""

    arm: Indices
    n_arms: int
    happened: Mask

    @property
    def at_risk(self) -> Mask:
        return np.ones((len(self.arm), 1), dtype=bool)

    @property
    def n_cases(self) -> int:
        return int(min(self.happened.sum(), (~self.happened).sum()))

    def intercepts(self, scores: Floats, weight: Floats) -> Floats:
        """(K,): each makes its arm's expected count equal the observed one."""
        offset = bounded(scores[:, 0])
        yes, no = self._by_arm(weight * self.happened), self._by_arm(weight * ~self.happened)
        varies = (yes > 0) & (no > 0)
        intercept = np.where(no > 0, -_CERTAIN, _CERTAIN)
        intercept[varies] = np.log(yes[varies] / no[varies])
        for _ in range(_MAX_STEPS):
            chance = expit(intercept[self.arm] + offset)
            slope = self._by_arm(weight * chance * (1 - chance))
            step = (yes - self._by_arm(weight * chance))[varies] / slope[varies]
            intercept[varies] += np.clip(step, -1.0, 1.0)
            if np.abs(step).max(initial=0.0) < 1e-4:
                break
        return intercept

    def __call__(self, scores: Floats, weight: Floats) -> Fit:
        logit = self.intercepts(scores, weight)[self.arm] + bounded(scores[:, 0])
        chance = expit(logit)
        loss = float(weight @ np.logaddexp(0, np.where(self.happened, -logit, logit)))
        descent, curvature = weight * (self.happened - chance), weight * chance * (1 - chance)
        return Fit(loss, descent[:, None], curvature[:, None])

    def _by_arm(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.arm, values, self.n_arms), dtype=float)
