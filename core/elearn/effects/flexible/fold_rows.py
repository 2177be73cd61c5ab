"""The rows that one fold's rule learns from."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import Self

import numpy as np

from elearn.effects import constants
from elearn.effects.problem import EffectProblem
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.coding import simplex_coding

_MAX_CELLS = 16_000_000
_BLOCK = 2048


@dataclass(frozen=True)
class FoldRows:
    """Arms are numbered in their order of appearance, so that labels cannot reach the fit."""

    inputs: Floats  # (design columns + 1, n): the last is the index, once there is one
    modifiers: Indices  # the inputs that effects may use, less the intercept and the index
    index_columns: Indices  # those, and modifiers that are too rare for an effect of their own
    outcome: Floats  # (n,)
    arm: Indices  # (n,)
    weight: Floats  # (n,) sampling weights
    patient: Indices  # (n,)
    propensity: Floats  # (n, K)
    variance: Floats  # (n, K)
    expected: Floats  # (n, K) the nuisance model's mean outcomes
    may_temper: bool

    @classmethod
    def of(cls, problem: EffectProblem, without: Collection[int], max_rows: int) -> Self:
        sample = problem.sample
        width, order = sample.design.shape[1], np.argsort(sample.arms.appearance)
        rows = sample.folds.spread(min(max_rows, _MAX_CELLS // width), without)
        inputs = np.zeros((width + 1, len(rows)))
        inputs[:width] = sample.design[rows].T
        blanks = [
            at for at, term in enumerate(sample.encoding.terms, 1) if term.source == "missing"
        ]
        idle = np.setdiff1d(blanks, sample.encoding.rule_columns)
        return cls(
            inputs=inputs,
            modifiers=sample.encoding.rule_columns[1:],
            index_columns=np.setdiff1d(sample.encoding.modifier_columns, idle),
            outcome=sample.outcome[rows],
            arm=sample.arms.appearance[sample.arm[rows]],
            weight=sample.weight[rows],
            patient=sample.patient[rows],
            propensity=problem.propensity[rows][:, order],
            variance=problem.variance[rows][:, order],
            expected=problem.arm_means[rows][:, order],
            may_temper=problem.uses_every_covariate,
        )

    @property
    def n_rows(self) -> int:
        return len(self.outcome)

    @property
    def n_arms(self) -> int:
        return int(self.propensity.shape[1])

    @property
    def index(self) -> int:
        """The index's place among the inputs."""
        return len(self.inputs) - 1

    @cached_property
    def coding(self) -> Floats:
        return simplex_coding(self.n_arms)

    @cached_property
    def rows_per_patient(self) -> float:
        return self.n_rows / len(self._firsts)

    def blocks(self) -> Iterator[slice]:
        """The rows in pieces that never split a patient."""
        places = np.searchsorted(self._firsts, range(0, self.n_rows, _BLOCK), side="right") - 1
        return starmap(slice, pairwise([*np.unique(self._firsts[places]).tolist(), self.n_rows]))

    def by_patient(self, values: Floats, rows: slice = slice(None)) -> Floats:
        """Sums of (..., rows) over each patient's rows."""
        if self.rows_per_patient == 1:
            return values
        firsts = np.flatnonzero(np.diff(self.patient[rows], prepend=-1))
        return np.add.reduceat(values, firsts, axis=-1)

    def weights(self, power: float) -> Floats:
        """(n,): the sampling weights over a power of the working variance."""
        return np.asarray(self.weight * np.exp(-power * self._log_variance))

    def tilt(self, power: float) -> Floats:
        """(n, K): the propensity tilted to match those weights."""
        share = self.propensity / self.variance**power
        return np.asarray(share / share.sum(axis=1, keepdims=True))

    def likeliest_power(self, residual: Floats) -> float:
        """How far to trust the working variance, which also holds the linear effects' misfit.

        Weights that also keep effects a plain average over non-modifiers are left as they are.
        """
        if not self.may_temper or not self._log_variance.any():
            return 1.0
        return min(constants.POWERS, key=lambda power: float(self.weights(power) @ residual**2))

    def dispersion(self, weights: Floats, residual: Floats) -> float:
        """What to divide weights by so that sums of squares are on the scale of a chi-squared.

        It allows for sampling weights, and for residuals that a patient's rows share.
        """
        score_contribution = self.by_patient(weights * residual)
        return max(
            float(score_contribution @ score_contribution / weights.sum()),
            float(np.mean(weights * residual**2)),
            1e-12,
        )

    def less_arm_means(self, weights: Floats) -> Floats:
        sums = np.bincount(self.arm, weights * self.outcome)
        means = sums / np.maximum(np.bincount(self.arm, weights), 1e-300)
        return np.asarray(self.outcome - means[self.arm])

    @cached_property
    def _firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.patient, prepend=-1))

    @cached_property
    def _log_variance(self) -> Floats:
        own = np.log(self.variance[np.arange(self.n_rows), self.arm])
        return np.asarray((own - np.average(own, weights=self.weight)) * (np.ptp(own) > 0))
