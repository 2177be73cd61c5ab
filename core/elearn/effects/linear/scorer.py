"""Scores a linear rule. The loops add in one order, whatever the number of patients."""

import numpy as np

from elearn.effects.linear.refit import Refit
from elearn.effects.rule import Frame, Spread
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled


class LinearScorer:
    def __init__(
        self,
        frame: Frame,
        columns: Indices,
        coding: Floats,
        coefficients: Floats,
        refit: Refit | None,
    ) -> None:
        self._columns, self._coding, self._per_arm = columns, coding, coefficients @ coding.T
        owners = [frame.terms[column - 1].covariate + 1 for column in columns[1:]]
        self._owners = np.array([0, *owners], dtype=np.int64)
        self._n_shares = 1 + frame.n_covariates
        self.degrees_of_freedom = refit.degrees_of_freedom if refit else 0
        if refit:
            self._refit, self._covariance = refit.coefficients @ coding.T, refit.covariance

    def scores(self, design: Floats) -> Floats:
        return _combine(design, self._columns, self._per_arm)

    def spread(self, design: Floats) -> Spread:
        return Spread(
            _combine(design, self._columns, self._refit),
            _effect_covariance(design, self._columns, self._covariance, self._coding),
        )

    def mean_spread(self, designs: Floats) -> Spread:
        return self.spread(designs.mean(axis=1))

    def shares(self, design: Floats, first: Indices, second: Indices) -> Floats:
        parts = np.zeros((len(design), self._n_shares))
        _add_shares(design, self._columns, self._owners, self._per_arm, first, second, parts)
        return parts


def _combine(design: Floats, columns: Indices, per_arm: Floats) -> Floats:
    _add_terms(design, columns, per_arm, sums := np.zeros((len(design), per_arm.shape[1])))
    return sums


def _effect_covariance(
    design: Floats, columns: Indices, covariance: Floats, coding: Floats
) -> Floats:
    result = np.zeros((len(design), len(coding), len(coding)))
    scratch = np.empty(len(covariance)), np.empty(coding.shape[1])
    _add_covariance(design, columns, covariance, coding, *scratch, result)
    return result


@compiled
def _add_terms(design: Floats, columns: Indices, per_arm: Floats, sums: Floats) -> None:
    for row in range(len(design)):
        for term in range(len(columns)):
            for arm in range(per_arm.shape[1]):
                sums[row, arm] += design[row, columns[term]] * per_arm[term, arm]


@compiled
def _add_covariance(
    design: Floats,
    columns: Indices,
    covariance: Floats,
    coding: Floats,
    half: Floats,
    coded: Floats,
    result: Floats,
) -> None:
    n_arms, width = coding.shape
    for row in range(len(design)):
        for code in range(width):
            for index in range(len(half)):
                half[index] = 0.0
            for term in range(len(columns)):
                value, line = design[row, columns[term]], term * width + code
                for index in range(len(half)):
                    half[index] += value * covariance[line, index]
            for other in range(width):
                coded[other] = 0.0
                for term in range(len(columns)):
                    coded[other] += half[term * width + other] * design[row, columns[term]]
            for second in range(n_arms):
                value = 0.0
                for other in range(width):
                    value += coded[other] * coding[second, other]
                for first in range(n_arms):
                    result[row, first, second] += coding[first, code] * value


@compiled
def _add_shares(
    design: Floats,
    columns: Indices,
    owners: Indices,
    per_arm: Floats,
    first: Indices,
    second: Indices,
    parts: Floats,
) -> None:
    for row in range(len(design)):
        for term in range(len(columns)):
            slope = per_arm[term, first[row]] - per_arm[term, second[row]]
            parts[row, owners[term]] += slope * design[row, columns[term]]
