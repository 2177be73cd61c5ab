"""A model's figures after its baseline was moved to a new population."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from elearn.effects.rule import Spread
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.mean_scales import MeanScale
from elearn.validation_results import Recalibration

if TYPE_CHECKING:
    from elearn.model.scorer import Scorer


class _Moved(NamedTuple):
    means: Floats  # (n, K)
    effects: Floats  # (n, K)
    before: Floats  # (n, K): the parent's effects
    stretch: Floats  # (n, 1): how much larger they have become


class RecalibratedRule:
    """Keeps the arms' differences on the recalibration's scale, so ratios stay what they were.

    Intervals are stretched with the effects. They do not allow for the recalibration's own error.
    """

    def __init__(
        self, parent: "Scorer", recalibration: Recalibration, bounds: tuple[float, float] | None
    ) -> None:
        self._parent, self._line = parent, recalibration
        self._scale = MeanScale.within(recalibration.scale, bounds, recalibration.typical)
        self.degrees_of_freedom = parent.degrees_of_freedom

    def scores(self, design: Floats) -> Floats:
        return self._moved(design).effects

    def means(self, design: Floats) -> Floats:
        return self._moved(design).means

    def spread(self, design: Floats) -> Spread:
        moved, spread = self._moved(design), self._parent.spread(design)
        assert spread is not None
        center = moved.effects + moved.stretch * (spread.center - moved.before)
        return Spread(center, spread.covariance * moved.stretch[..., None] ** 2)

    def covariance_of_means(self, design: Floats) -> Floats:
        return self.spread(design).covariance

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        moved, rows = self._moved(design), np.arange(len(design))
        parts = self._parent.sign * self._parent.shares(design, first, second) * moved.stretch
        parts[:, 0] += moved.effects[rows, first] - moved.effects[rows, second] - parts.sum(axis=1)
        return parts

    def _moved(self, design: Floats) -> _Moved:
        before = self._parent.scores(design)
        expected = self._parent.expected_outcomes(design, before)
        assert expected is not None
        linked = self._scale.link(expected)
        baseline = linked.mean(axis=1, keepdims=True)
        means, slopes = self._scale.means(
            linked + self._line.intercept + (self._line.slope - 1) * baseline
        )
        effects = means - means.mean(axis=1, keepdims=True)
        size = (before**2).sum(axis=1, keepdims=True)
        tangent = slopes.mean(axis=1, keepdims=True) / self._scale.means(baseline)[1]
        is_flat = size < (1e-7 * self._scale.span) ** 2
        secant = (effects * before).sum(axis=1, keepdims=True) / np.where(is_flat, 1.0, size)
        return _Moved(means, effects, before, np.where(is_flat, tangent, secant))
