"""One sample's doubly robust (AIPW) scores, as each question takes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from elearn.data.sample import Sample
from elearn.evaluation.means import Mean
from elearn.nuisance.aipw import aipw_scores
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices

Policy = Indices | int  # an arm for each row, or one for all

# Both were set by simulation, on the paper's designs with uneven noise.
_ROWS_PER_NOISY_ROW = 20  # a row is damped once it is as noisy as a twentieth of a typical sample
_LEAST_NOISY = 20.0  # times the typical variance, however small the sample
_LOPSIDED = 4.0  # a convention, which log-normal samples with a sigma of 0.5 or more reach


def chosen(per_arm: Floats, arms: Policy) -> Floats:
    """From (n, K), each row's value for its arm in `arms`."""
    return np.asarray(per_arm[np.arange(len(per_arm)), arms])


def compact(arms: Indices) -> Indices:
    """The same numbers in a quarter of the memory, for arms that are held a while."""
    return cast(Indices, arms.astype(np.int16))


@dataclass(frozen=True)
class Scores:
    """One sample's scores, in its standard units, computed once for every question."""

    sample: Sample
    nuisances: Nuisances

    @cached_property
    def plain(self) -> Floats:
        """(n, K), for average effects."""
        return aipw_scores(self.sample, self.nuisances)

    @cached_property
    def costs(self) -> Floats:
        """(K,)"""
        return self.sample.costs / abs(self.sample.scale)

    @cached_property
    def net(self) -> Floats:
        """(n, K), for the values of rules: net of costs, with the noisiest rows damped.

        A few such rows can drown a study. Where an arm is that noisy, part of its correction comes
        from the quieter arms instead. That still mends the treatment-free effect, and leaves only
        the difference between arms to the outcome model. Damping fades as the sample grows.
        """
        if self._ceiling is None:
            return self.plain - self.costs if self.costs.any() else self.plain
        net, folds = self.plain - self.costs, self.sample.folds
        for block in (block for fold in range(len(folds)) for block in folds.blocks(fold)):
            arm, variance = self.sample.arm[block], self._variance[block]
            precision = self.nuisances.propensity.clipped[block] / variance
            correction = self.plain[block] - self.nuisances.outcome.held_out[block]
            borrowed = chosen(correction * precision, arm) / precision.sum(axis=1)
            net[block] += _damping(variance, self._ceiling) * (borrowed[:, None] - correction)
        return net

    def allowance(self, arms: Policy, against: Policy | None = None) -> float:
        """The squared bias that damping may leave in the value of `arms`, or in their gain.

        The outcome model may be off by a typical noise deviation wherever it stands in, and by
        more where the plain scores show it.
        """
        if self._ceiling is None:
            return 0.0
        differs = True if against is None else arms != against
        moved, exposed = np.zeros(self.sample.n_rows), 0.0
        for sign, own in [(1, arms), *([] if against is None else [(-1, against)])]:
            moved += sign * (chosen(self.net, own) - chosen(self.plain, own) + self.costs[own])
            damping = _damping(chosen(self._variance, own), self._ceiling)
            exposed += float(self.sample.mean(damping * differs))
        shown = Mean.of(self.sample, moved)
        beyond_chance = max(shown.estimate**2 - 4 * shown.variance, 0.0)
        return self._typical_variance * exposed**2 + beyond_chance

    @property
    def n_damped(self) -> int:
        """Rows for which some arm's score is."""
        return int((self._variance.max(axis=1) > self._ceiling).sum()) if self._ceiling else 0

    @cached_property
    def noise_skewness(self) -> float:
        """Of the residuals of all arms together, in the outcome's own sign.

        Long tails on both sides give a large skewness by chance, so it counts only where the
        outcome's range shows the same: one end lies several times as far from the median.
        """
        sample = self.sample
        low, median, high = np.nanquantile(sample.traits.recorded.values, [0, 0.5, 1])
        near, far = sorted((median - low, high - median))
        if sample.traits.bounds or far < _LOPSIDED * near:
            return 0.0
        residual = sample.outcome - sample.received(self.nuisances.outcome.held_out)
        residual = np.sign(sample.scale) * (residual - sample.mean(residual))
        return float(sample.mean(residual**3) / (sample.mean(residual**2) ** 1.5 + 1e-300))

    @property
    def _variance(self) -> Floats:
        assert self.nuisances.variance is not None
        return self.nuisances.variance

    @cached_property
    def _typical_variance(self) -> float:
        return self.sample.median(self.sample.received(self._variance))

    @cached_property
    def _ceiling(self) -> float | None:
        """The variance above which rows are damped; None if none is."""
        # A bounded outcome has no wild rows, and its noisiest patients have the most at stake.
        if self.nuisances.variance is None or self.sample.traits.bounds:
            return None
        ratio = max(self.sample.n_patients / _ROWS_PER_NOISY_ROW, _LEAST_NOISY)
        ceiling = ratio * self._typical_variance
        return ceiling if self._variance.max() > ceiling else None


def _damping(variance: Floats, ceiling: float) -> Floats:
    """The share of a correction that is replaced."""
    return np.asarray(np.maximum(1 - ceiling / variance, 0.0))
