"""Scores a linear rule."""

from typing import NamedTuple

import numpy as np

from elearn.effects.linear.refit import Refit
from elearn.effects.packed import PackedScorer
from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled, compiled_method


class _PackedLinear(NamedTuple):
    columns: Indices
    owners: Indices  # of those columns
    coding: Floats
    per_arm: Floats  # (columns, K)
    refit: Floats  # likewise
    covariance: Floats  # of the refit's coded coefficients
    workspace: Floats

    @compiled_method
    def fill_scores(self, design: Floats, scores: Floats, means: Floats) -> None:
        _combine(design, self.columns, self.per_arm, scores)

    @compiled_method
    def fill_spread(self, design: Floats, center: Floats, covariance: Floats) -> None:
        columns, coding, of_refit = self.columns, self.coding, self.covariance
        _combine(design, columns, self.refit, center)
        n_arms, width = coding.shape
        half, coded = self.workspace[: len(of_refit)], self.workspace[len(of_refit) :]
        for row in range(len(design)):
            for code in range(width):
                for index in range(len(half)):
                    half[index] = 0.0
                for term in range(len(columns)):
                    value, line = design[row, columns[term]], term * width + code
                    for index in range(len(half)):
                        half[index] += value * of_refit[line, index]
                for other in range(width):
                    coded[other] = 0.0
                    for term in range(len(columns)):
                        coded[other] += half[term * width + other] * design[row, columns[term]]
                for second in range(n_arms):
                    value = 0.0
                    for other in range(width):
                        value += coded[other] * coding[second, other]
                    for first in range(n_arms):
                        so_far = covariance[row, first, second] if code else 0.0
                        covariance[row, first, second] = so_far + coding[first, code] * value

    @compiled_method
    def add_shares(self, design: Floats, first: Indices, second: Indices, parts: Floats) -> None:
        for row in range(len(design)):
            for term in range(len(self.columns)):
                slope = self.per_arm[term, first[row]] - self.per_arm[term, second[row]]
                parts[row, self.owners[term]] += slope * design[row, self.columns[term]]


class LinearScorer(PackedScorer):
    def __init__(
        self,
        frame: Frame,
        columns: Indices,
        coding: Floats,
        coefficients: Floats,
        refit: Refit | None,
    ) -> None:
        super().__init__(frame, refit.degrees_of_freedom if refit else 0)
        per_arm = coefficients @ coding.T
        self._fixed = (columns, self._owners[columns], coding, per_arm)
        self._refit = refit.coefficients @ coding.T if refit else per_arm
        self._covariance = refit.covariance if refit else np.empty((0, 0))

    def packed(self) -> _PackedLinear:
        workspace = np.empty(len(self._covariance) + self._n_arms)
        return _PackedLinear(*self._fixed, self._refit, self._covariance, workspace)

    def mean_spread(self, designs: Floats) -> Spread:
        return self.spread(designs.mean(axis=1))


@compiled
def _combine(design: Floats, columns: Indices, per_arm: Floats, sums: Floats) -> None:
    for row in range(len(design)):
        for arm in range(per_arm.shape[1]):
            total = 0.0
            for term in range(len(columns)):
                total += design[row, columns[term]] * per_arm[term, arm]
            sums[row, arm] = total
