"""Shares among the shapes, by their held-out loss."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from elearn.effects import constants
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats

_STEPS = 4
_MAX_ROWS = 240_000


class Losses:
    """The effect problem's held-out loss under any blend. The first shape is the linear one."""

    def __init__(self, problem: EffectProblem, effects: Sequence[Floats]) -> None:
        sample = problem.sample
        rows = sample.folds.spread(_MAX_ROWS)
        contrast, root = problem.contrast(rows) @ sample.coding.T, np.sqrt(problem.weight[rows])
        fitted = np.array([(contrast * each[rows]).sum(axis=1) for each in effects])
        self._residuals = (problem.response(rows) - fitted) * root
        self._fold = np.searchsorted(sample.folds.bounds, rows, side="right") - 1
        self._patient = sample.patient[rows]
        # The other shapes have linear parts of their own, so the linear fit joins no blend.
        steps = product(range(_STEPS + 1), repeat=len(effects) - 1)
        self._blends = np.array([(0, *each) for each in steps if sum(each) == _STEPS]) / _STEPS

    def relative(self, blend: Floats) -> float:
        """Its loss over the linear shape's."""
        linear = max(float(np.sum(self._residuals[0] ** 2)), 1e-300)
        return float(np.sum((blend @ self._residuals) ** 2)) / linear

    def best(self, without: int = -1) -> tuple[Floats, bool]:
        """On all folds but one: the best blend, and whether it clearly beats the linear shape."""
        used = self._fold != without
        residuals = self._residuals[:, used]
        losses = np.sum(self._blends @ (residuals @ residuals.T) * self._blends, axis=1)
        blend = self._blends[losses.argmin()]
        firsts = np.flatnonzero(np.diff(self._patient[used], prepend=-1))
        gains = np.add.reduceat(residuals[0] ** 2 - (blend @ residuals) ** 2, firsts)
        return blend, bool(gains.sum() > constants.CLEAR_LEAD * gains.std() * np.sqrt(len(gains)))
