"""The weighted regression that every shape of effect is fitted to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from elearn.data.sample import Sample
from elearn.nuisance.averaging import even_over_non_modifiers
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import interact
from elearn.numerics.moments import Rows
from elearn.numerics.score_test import ScoreTest


@dataclass(frozen=True)
class EffectProblem:
    """Minimize `sum weight * (response - contrast' effects(x))^2`, in the sample's folds.

    With tilt t, the response is `y - t'arm_means` and the contrast is `e_A - t`. Every array is
    (n, K) and held out. The rest is made for the rows that are asked for, to bound memory.
    """

    sample: Sample
    propensity: Floats
    arm_means: Floats
    variance: Floats

    @classmethod
    def of(cls, sample: Sample, nuisances: Nuisances, variance: Floats | None = None) -> Self:
        """Under this working variance, or a constant one."""
        propensity = nuisances.propensity
        precision = np.ones_like(propensity.held_out) if variance is None else 1 / variance
        precision = even_over_non_modifiers(sample, propensity.clipped, precision)
        return cls(sample, propensity.held_out, nuisances.outcome.held_out, 1 / precision)

    @property
    def uses_every_covariate(self) -> bool:
        """If not, the weights also keep the effects a plain average over the others."""
        encoding = self.sample.encoding
        return len(encoding.modifier_columns) == len(encoding.terms)

    @cached_property
    def precision(self) -> Floats:
        """(n,): one over the working variance under the arm received."""
        return 1 / self.sample.received(self.variance)

    @cached_property
    def weight(self) -> Floats:
        """(n,): the precision times the sampling weight."""
        return self.precision * self.sample.weight

    def tilt(self, rows: slice | Indices) -> Floats:
        """The propensity tilted toward the quieter arms, (rows, K)."""
        share = self.propensity[rows] / self.variance[rows]
        return np.asarray(share / share.sum(axis=1, keepdims=True))

    def contrast(self, rows: slice | Indices) -> Floats:
        """`e_A - t` in the sample's coding of the arms, (rows, K - 1)."""
        coding = self.sample.coding
        return np.asarray(coding[self.sample.arm[rows]] - self.tilt(rows) @ coding)

    def response(self, rows: slice | Indices) -> Floats:
        expected = (self.tilt(rows) * self.arm_means[rows]).sum(axis=1)
        return np.asarray(self.sample.outcome[rows] - expected)

    def score_test(self, rows: Indices, columns: Indices) -> tuple[ScoreTest, Floats]:
        """Of effects that are linear in these design columns, with its efficient instrument."""
        contrast, weight = self.contrast(rows), self.weight[rows]
        lines = interact(self.sample.design[np.ix_(rows, columns)], contrast)
        test = ScoreTest(Rows(lines, self.response(rows), weight), self.sample.patient[rows])
        return test, contrast * weight[:, None]
