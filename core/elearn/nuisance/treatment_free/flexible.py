"""The default treatment-free effect: splines, products of pairs, then boosting."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from elearn.data.sample import Sample
from elearn.nuisance.fits import OutcomeFit
from elearn.nuisance.regressors.additive import JointFit, MainEffects, fit_joint
from elearn.nuisance.regressors.boosting import boost, cross_fitted
from elearn.nuisance.regressors.surface import Surface, SurfaceScorer
from elearn.nuisance.treatment_free.conditions import Conditions, suspect_pairs
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.group_lasso import Groups
from elearn.numerics.score_test import screen_products, strongest

_KNOTS = (0.005, 0.1, 0.3, 0.5, 0.7, 0.9, 0.995)
_SMOOTHING = 0.25
_CURVE_WEIGHT = 1.0
_MAX_PAIRS = 10
_FALSE_PAIRS = 0.05
_PAIR_ROWS = 24_000
_CLEAR_GAIN = 2.0  # standard errors


class _Smooth(NamedTuple):
    """A cross-fitted regression of `response`, before any trees."""

    main: MainEffects
    fit: JointFit
    response: Floats
    weight: Floats
    held_out: Floats
    residual: Floats

    @property
    def surface(self) -> Surface:
        return self.main.surface(self.fit.main.mean(axis=0))

    def nonlinear_columns(self, boosted: Surface) -> list[int]:
        """Those in products, then those that trees split on most, then those that curve most."""
        main = self.main
        splits = Counter(at for tree in boosted.trees for at in tree.column if at > 0)
        groups = np.split(self.fit.main.mean(axis=0), np.cumsum(main.sizes))[main.width :]
        sizes = {at: own @ own for (at, _), own in zip(main.curves, groups, strict=False)}
        curved = sorted(filter(sizes.get, sizes), key=lambda at: -sizes[at])
        return [*main.pairs.ravel().tolist(), *(at for at, _ in splits.most_common()), *curved]


class FlexibleOutcome:
    """Fitted once per round of reweighting; products found in one round enter the next.

    Sharp `Conditions` on pairs of covariates go before the smooth fit if that predicts clearly
    better.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._main = MainEffects.smooth(sample, _KNOTS, _SMOOTHING)
        sizes = sample.family_sizes(np.arange(sample.design.shape[1])) * (sample.n_arms - 1)
        self._arm_groups = Groups.of(sizes, [0.0, *np.sqrt(sizes[1:])])

    def __call__(self, weight: Floats, *, boosted: bool) -> OutcomeFit:
        smooth = self._smooth_fit(self._main, self._sample.outcome, weight)
        if len(pairs := self._promising_pairs(smooth)):
            self._main = replace(self._main, pairs=np.vstack([self._main.pairs, pairs]))
            smooth = self._smooth_fit(self._main, self._sample.outcome, weight)
        if not boosted:
            return OutcomeFit(smooth.held_out, smooth.surface)
        return OutcomeFit(*self._conditions_first(smooth, *self._boosted(smooth)))

    def _conditions_first(
        self, smooth: _Smooth, held_out: Floats, surface: Surface
    ) -> tuple[Floats, Surface]:
        """Or the usual fit that is given, unless the conditions clearly beat it."""
        sample, weight = self._sample, smooth.weight * self._sample.weight
        pairs = suspect_pairs(sample, smooth.nonlinear_columns(surface), weight * smooth.residual)
        if not len(pairs):
            return held_out, surface
        conditions = Conditions.fit(sample, smooth.weight, pairs)
        left = sample.outcome - conditions.held_out[:, 0]
        after = self._smooth_fit(replace(smooth.main, pairs=pairs), left, smooth.weight)
        residual = sample.outcome - sample.received(held_out)
        gains = sample.by_patient(weight * (residual**2 - after.residual**2))
        if gains.sum() <= _CLEAR_GAIN * np.linalg.norm(gains):
            return held_out, surface
        held_out, surface = self._boosted(after)
        update = {"trees": conditions.trees + surface.trees, "trees_read_pairs": True}
        return held_out + conditions.held_out, surface.model_copy(update=update)

    def _boosted(self, smooth: _Smooth) -> tuple[Floats, Surface]:
        sample, main, fit = self._sample, smooth.main, smooth.fit

        def residual(fold: int, rows: Indices) -> Floats:
            design = sample.design[rows]
            by_arm = (design @ fit.by_arm[fold])[np.arange(len(rows)), sample.arm[rows]]
            fitted = SurfaceScorer(main.surface(fit.main[fold]))(design)[:, 0]
            return np.asarray(smooth.response[rows] - fitted - by_arm)

        inputs = sample.design.__getitem__
        added, trees = cross_fitted(sample, inputs, boost(sample, inputs, residual, smooth.weight))
        return smooth.held_out + added, smooth.surface.model_copy(update={"trees": trees})

    def _smooth_fit(self, main: MainEffects, response: Floats, weight: Floats) -> _Smooth:
        sample = self._sample
        fit = fit_joint(
            sample,
            main,
            response,
            weight,
            arm_codes=sample.coding * np.sqrt(sample.n_arms),
            arm_groups=self._arm_groups,
            curve_weight=_CURVE_WEIGHT,
        )
        scorers = [SurfaceScorer(main.surface(each)) for each in fit.main]
        held_out = sample.folds.gather(
            lambda fold, block: (
                scorers[fold](sample.design[block]) + sample.design[block] @ fit.by_arm[fold]
            )
        )
        return _Smooth(main, fit, response, weight, held_out, response - sample.received(held_out))

    def _promising_pairs(self, smooth: _Smooth) -> Indices:
        """Pairs of columns whose product follows the residual beyond what chance allows."""
        sample, rows = self._sample, self._sample.folds.spread(_PAIR_ROWS)
        score_contribution = (smooth.weight * sample.weight * smooth.residual)[rows, None]
        by_pair = screen_products(sample.design[rows], score_contribution)
        by_pair[0] = by_pair[tuple(self._main.pairs.T)] = 0.0
        least = chdtri(1, _FALSE_PAIRS / (by_pair.size / 2))
        return strongest(by_pair, _MAX_PAIRS - len(self._main.pairs), least)
