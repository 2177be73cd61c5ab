"""The default treatment-free effect: splines, products of pairs, then boosting."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from elearn.data.sample import Sample
from elearn.nuisance.fits import OutcomeFit
from elearn.nuisance.regressors.additive import JointFit, MainEffects, fit_joint
from elearn.nuisance.regressors.boosting import boost
from elearn.nuisance.regressors.surface import SurfaceScorer, with_pairs
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.group_lasso import Groups
from elearn.numerics.score_test import screen_products, strongest
from elearn.numerics.trees import PackedTrees

_KNOTS = (0.005, 0.1, 0.3, 0.5, 0.7, 0.9, 0.995)
_SMOOTHING = 0.25
_CURVE_WEIGHT = 1.0
_MAX_PAIRS = 10
_FALSE_PAIRS = 0.05
_PAIR_ROWS = 24_000


class FlexibleOutcome:
    """Fitted once per round of reweighting; products found in one round enter the next.

    If `sharp`, trees may also split on those pairs' products, sums and differences. They can then
    follow a sudden change along a curve or a diagonal, which would otherwise confound.
    """

    def __init__(self, sample: Sample, *, sharp: bool = False) -> None:
        self._sample, self._sharp = sample, sharp
        self._main = MainEffects.smooth(sample, _KNOTS, _SMOOTHING)
        sizes = sample.family_sizes(np.arange(sample.design.shape[1])) * (sample.n_arms - 1)
        self._arm_groups = Groups.of(sizes, [0.0, *np.sqrt(sizes[1:])])

    def __call__(self, weight: Floats, *, boosted: bool) -> OutcomeFit:
        sample = self._sample
        fit, held_out = self._smooth_fit(weight)
        if len(pairs := self._promising_pairs(sample.outcome - sample.received(held_out), weight)):
            self._main = replace(self._main, pairs=np.vstack([self._main.pairs, pairs]))
            fit, held_out = self._smooth_fit(weight)
        surface = self._main.surface(fit.main.mean(axis=0))
        if not boosted:
            return OutcomeFit(held_out, surface)

        def residual(fold: int, rows: Indices) -> Floats:
            design = sample.design[rows]
            by_arm = (design @ fit.by_arm[fold])[np.arange(len(rows)), sample.arm[rows]]
            smooth = SurfaceScorer(self._main.surface(fit.main[fold]))(design)[:, 0]
            return np.asarray(sample.outcome[rows] - smooth - by_arm)

        read = np.ascontiguousarray(self._main.pairs[: None if self._sharp else 0])

        def inputs(rows: slice | Indices) -> Floats:
            return with_pairs(sample.design[rows], read)

        trees = boost(sample, inputs, residual, weight)
        packed = [PackedTrees.of(each) for each in trees]
        held_out += sample.folds.gather(lambda fold, block: packed[fold](inputs(block)))
        stored = [tree.scaled(1 / len(trees)) for each in trees for tree in each]
        update = {"trees": stored, "trees_read_pairs": bool(stored and len(read))}
        return OutcomeFit(held_out, surface.model_copy(update=update))

    def _smooth_fit(self, weight: Floats) -> tuple[JointFit, Floats]:
        sample = self._sample
        fit = fit_joint(
            sample,
            self._main,
            sample.outcome,
            weight,
            arm_codes=sample.coding * np.sqrt(sample.n_arms),
            arm_groups=self._arm_groups,
            curve_weight=_CURVE_WEIGHT,
        )
        scorers = [SurfaceScorer(self._main.surface(each)) for each in fit.main]
        held_out = sample.folds.gather(
            lambda fold, block: (
                scorers[fold](sample.design[block]) + sample.design[block] @ fit.by_arm[fold]
            )
        )
        return fit, held_out

    def _promising_pairs(self, residual: Floats, weight: Floats) -> Indices:
        """Pairs of columns whose product follows the residual beyond what chance allows."""
        rows = self._sample.folds.spread(_PAIR_ROWS)
        score_contribution = (weight * self._sample.weight * residual)[rows, None]
        by_pair = screen_products(self._sample.design[rows], score_contribution)
        by_pair[0] = by_pair[tuple(self._main.pairs.T)] = 0.0
        least = chdtri(1, _FALSE_PAIRS / (by_pair.size / 2))
        return strongest(by_pair, _MAX_PAIRS - len(self._main.pairs), least)
