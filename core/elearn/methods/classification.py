"""Methods that treat the choice between two arms as weighted classification.

They learn which side of a hyperplane suits which arm, and nothing about the effects' size.
"""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar

import numpy as np

from elearn.data.sample import Sample
from elearn.effects.fit import RuleFit
from elearn.effects.linear.rule import LinearRule
from elearn.methods import options
from elearn.methods.two_stage import TwoStageLearner, net_rewards
from elearn.names import MethodName
from elearn.nuisance.aipw import aipw_scores
from elearn.nuisance.fits import Nuisances
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.margins import Classification

_RIDGES = np.geomspace(1.0, 1e-3, 7)
_NO_RIDGE = 1e-8  # picks one of the many unpenalized solutions
_TUNING_ROWS = 12_000
_ROUGH_WIDTH = 0.1
_WIDTHS = (1.0, 0.1, 0.01, 0.001)  # each starts the next; the last is all but the hinge itself


@dataclass(frozen=True)
class _Rewards:
    """Some rows' terms, folds and rewards (n, 2) for falling on the positive side or the other."""

    terms: Floats
    fold: Indices
    reward: Floats

    def without(self, folds: Collection[int]) -> Classification:
        """A loss under one arm counts as a gain under the other."""
        costs = np.maximum(self.reward, 0) + np.maximum(-self.reward[:, ::-1], 0)
        costs[np.isin(self.fold, list(folds))] = 0.0
        cost_for, cost_against = np.ascontiguousarray(costs.T) / max(costs.sum(), 1e-300)
        return Classification(self.terms, cost_for, cost_against)

    def value(self, fold: int, path: Floats) -> Floats:
        """One fold's total reward under each rule, less a constant."""
        own = self.fold == fold
        return np.asarray(np.sign(path @ self.terms[own].T) @ (self.reward[own] @ [1.0, -1.0]))


@dataclass(kw_only=True, repr=False, eq=False)
class _Classifier(TwoStageLearner):
    two_arms_only: ClassVar[bool] = True
    gives_effects: ClassVar[bool] = False

    penalty: options.Penalty = "tuned"

    @abstractmethod
    def _reward(self, sample: Sample, nuisances: Nuisances) -> Floats:
        """(n, 2): each row's part in the estimated value of a rule that gives it each arm."""

    def _solve(self, problem: Classification, ridge: float) -> Floats:
        coefficients = np.zeros(problem.terms.shape[1])
        for width in _WIDTHS:
            coefficients = problem.hinge(ridge, coefficients, width)
        return coefficients

    def _path(self, problem: Classification) -> Iterator[Floats]:
        """Rough solutions for each ridge, enough to compare them."""
        coefficients = np.zeros(problem.terms.shape[1])
        for ridge in _RIDGES:
            coefficients = problem.hinge(ridge, coefficients, _ROUGH_WIDTH)
            yield coefficients

    def _rule(self, sample: Sample, nuisances: Nuisances) -> RuleFit:
        folds, n_folds = sample.folds, len(sample.folds)
        fold = np.repeat(np.arange(n_folds), np.diff(folds.bounds))
        reward = net_rewards(sample, self._reward(sample, nuisances))
        rows = _Rewards(
            sample.rule_terms(slice(None)), fold, reward[:, np.argsort(-sample.coding[:, 0])]
        )
        if self.penalty == "tuned":
            some = folds.spread(_TUNING_ROWS)
            ridges = self._tuned(sample, _Rewards(rows.terms[some], fold[some], rows.reward[some]))
        else:
            ridges = np.full(n_folds + 1, max(self.penalty or 0.0, _NO_RIDGE))
        # The last task leaves out no fold.
        *without, whole = folds.map(
            lambda left_out: self._solve(rows.without([left_out]), ridges[left_out]), n_folds + 1
        )
        scores = folds.gather(lambda own, block: rows.terms[block] @ without[own])
        strength = None if self.penalty is None else float(ridges[-1])
        return RuleFit(
            rule=LinearRule.of(sample, whole[:, None], strength, gives_effects=False),
            held_out=scores[:, None] * sample.coding.T,
        )

    def _tuned(self, sample: Sample, rows: _Rewards) -> Floats:
        """The ridge with the best cross-validated value without each fold, then with them all."""
        n_folds = len(sample.folds)
        pairs = list(combinations(range(n_folds + 1), 2))
        paths = sample.folds.map(
            lambda index: np.array([*self._path(rows.without(pairs[index]))]), len(pairs)
        )
        values = np.zeros((n_folds + 1, len(_RIDGES)))
        for (first, second), path in zip(pairs, paths, strict=True):
            values[first] += rows.value(second, path)
            values[second] += rows.value(first, path)
        return np.asarray(_RIDGES[values.argmax(axis=1)])


def _inverse_weighted(sample: Sample, nuisances: Nuisances, response: Floats) -> Floats:
    return np.asarray(np.eye(2)[sample.arm] * response[:, None] / nuisances.propensity.clipped)


@dataclass(kw_only=True, repr=False, eq=False)
class OWLLearner(_Classifier):
    """Outcome Weighted Learning (Zhao and others): the hinge loss, weighted by `y / propensity`.

    A negative outcome counts for the other arm. The rule is noisy when `y` is far from zero.
    """

    method: ClassVar[str] = MethodName.OWL.value

    def _reward(self, sample: Sample, nuisances: Nuisances) -> Floats:
        return _inverse_weighted(sample, nuisances, sample.outcome - sample.origin)


@dataclass(kw_only=True, repr=False, eq=False)
class RWLLearner(_Classifier):
    """Residual Weighted Learning (Zhou and others): the smoothed ramp loss on `y - mu0(x)`."""

    method: ClassVar[str] = MethodName.RWL.value

    treatment_free: options.TreatmentFree = None

    def _reward(self, sample: Sample, nuisances: Nuisances) -> Floats:
        residual = sample.outcome - nuisances.outcome.treatment_free_effect
        return _inverse_weighted(sample, nuisances, residual)

    def _solve(self, problem: Classification, ridge: float) -> Floats:
        return problem.ramp(ridge, np.zeros(problem.terms.shape[1]), 1e-6)

    def _path(self, problem: Classification) -> Iterator[Floats]:
        # The loss is not convex, so each ridge starts where the final fit will.
        return (problem.ramp(ridge, np.zeros(problem.terms.shape[1]), 0.03) for ridge in _RIDGES)


@dataclass(kw_only=True, repr=False, eq=False)
class EARLLearner(_Classifier):
    """EARL (Zhao and others): the hinge loss, weighted by each arm's doubly robust score."""

    method: ClassVar[str] = MethodName.EARL.value

    treatment_free: options.TreatmentFree = None

    def _reward(self, sample: Sample, nuisances: Nuisances) -> Floats:
        return aipw_scores(sample, nuisances) - sample.origin
