"""The numbers behind a recommendation, for any number of patients at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from elearn.errors import invalid
from elearn.features.design import Design
from elearn.model.document import ModelDocument
from elearn.model.rules import LinearRule
from elearn.nuisance.regressors.surface import SurfaceScorer
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled
from elearn.numerics.trees import PackedTrees


class Spread(NamedTuple):
    """The refit's effects (n, K) and their covariance (n, K, K)."""

    center: Floats
    covariance: Floats


@lru_cache(maxsize=64)
def critical_value(level: float, degrees_of_freedom: int) -> float:
    return -float(stdtrit(degrees_of_freedom, (1 - level) / 2))


def check_level(level: float) -> None:
    if not 0 < level < 1:
        message = f"level must be between 0 and 1; got {level}."
        raise invalid("invalid_option", message, parameter="level")


class Scorer:
    """A document in arrays. A patient's numbers do not depend on who else is in the batch."""

    def __init__(self, document: ModelDocument) -> None:
        self.design = Design(document.covariates, document.terms)
        self.sign = 1.0 if document.direction == "maximize" else -1.0
        self.n_arms = len(document.treatments)
        self._outcome = document.outcome
        self._propensity = document.propensity and SurfaceScorer(document.propensity)
        self._free = document.treatment_free_effect and SurfaceScorer(
            document.treatment_free_effect
        )
        rule = document.rule
        self.gives_effects = isinstance(rule, LinearRule) and rule.gives_effects
        self.degrees_of_freedom = 0  # without intervals
        self._tree = None
        if not isinstance(rule, LinearRule):
            self._tree = PackedTrees.of([rule.tree])
            return
        self._columns = np.array(rule.columns, dtype=np.int64)
        self._coding = np.array(rule.coding)
        self._per_arm = np.array(rule.coefficients) @ self._coding.T
        owners = [document.terms[column - 1].covariate + 1 for column in rule.columns[1:]]
        self._owners = np.array([0, *owners], dtype=np.int64)
        self._n_shares = 1 + len(document.covariates)
        if rule.inference and rule.gives_effects:
            self.degrees_of_freedom = rule.inference.degrees_of_freedom
            self._refit = np.array(rule.inference.coefficients) @ self._coding.T
            self._covariance = rule.inference.covariance_matrix()

    def scores(self, design: Floats) -> Floats:
        """(n, K) in the outcome's sign: the effects, or whatever else ranks the arms."""
        if self._tree is None:
            return _combine(design, self._columns, self._per_arm)
        return np.asarray(self.sign * (self._tree(design) == np.arange(self.n_arms)))

    def spread(self, design: Floats) -> Spread:
        """Only for a model with intervals."""
        return Spread(
            _combine(design, self._columns, self._refit),
            _effect_covariance(design, self._columns, self._covariance, self._coding),
        )

    def intervals(self, effects: Floats, spread: Spread, level: float) -> tuple[Floats, Floats]:
        """The refit's intervals, widened where needed to include the rule's own estimates."""
        error = np.sqrt(np.maximum(spread.covariance.diagonal(axis1=1, axis2=2), 0.0))
        reach = critical_value(level, self.degrees_of_freedom) * error
        return np.minimum(spread.center - reach, effects), np.maximum(
            spread.center + reach, effects
        )

    def margins(
        self,
        effects: Floats,
        spread: Spread | None,
        best: Indices,
        runner_up: Indices,
        level: float,
    ) -> Floats:
        """(n, 3): the benefit of `best` over `runner_up`, and its interval if there is a spread."""
        if spread is None:
            no_spread = np.zeros((*effects.shape, self.n_arms))
            return _margins(effects, effects, no_spread, best, runner_up, self.sign, 0.0)
        quantile = critical_value(level, self.degrees_of_freedom)
        return _margins(effects, *spread, best, runner_up, self.sign, quantile)

    def shares(self, design: Floats, best: Indices, runner_up: Indices) -> Floats:
        """(n, 1 + covariates): the margin's parts, the average patient's first."""
        parts = np.zeros((len(design), self._n_shares))
        _add_shares(
            design, self._columns, self._owners, self._per_arm, best, runner_up, self.sign, parts
        )
        return parts

    def propensities(self, design: Floats) -> Floats | None:
        return self._propensity(design) if self._propensity else None

    def expected_outcomes(self, design: Floats, effects: Floats) -> Floats | None:
        if not self._free:
            return None
        expected = self._outcome.center + self._outcome.scale * self._free(design) + effects
        return np.clip(expected, *self._outcome.bounds) if self._outcome.bounds else expected


@compiled
def _combine(design: Floats, columns: Indices, per_arm: Floats) -> Floats:
    sums = np.zeros((len(design), per_arm.shape[1]))
    for row in range(len(design)):
        for term, column in enumerate(columns):
            for arm in range(per_arm.shape[1]):
                sums[row, arm] += design[row, column] * per_arm[term, arm]
    return sums


@compiled
def _effect_covariance(
    design: Floats, columns: Indices, covariance: Floats, coding: Floats
) -> Floats:
    n_arms, width = coding.shape
    result = np.zeros((len(design), n_arms, n_arms))
    half, per_arm = np.empty(len(covariance)), np.empty(n_arms)
    for row in range(len(design)):
        for code in range(width):
            half[:] = 0.0
            for term, column in enumerate(columns):
                value, line = design[row, column], covariance[term * width + code]
                for index in range(len(half)):
                    half[index] += value * line[index]
            per_arm[:] = 0.0
            for other in range(width):
                coded = 0.0
                for term, column in enumerate(columns):
                    coded += half[term * width + other] * design[row, column]
                for arm in range(n_arms):
                    per_arm[arm] += coded * coding[arm, other]
            for first in range(n_arms):
                for second in range(n_arms):
                    result[row, first, second] += coding[first, code] * per_arm[second]
    return result


@compiled
def _margins(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    best: Indices,
    runner_up: Indices,
    sign: float,
    quantile: float,
) -> Floats:
    margins = np.empty((len(effects), 3))
    for row in range(len(effects)):
        first, second, own = best[row], runner_up[row], covariance[row]
        difference = abs(effects[row, first] - effects[row, second])
        middle = sign * (center[row, first] - center[row, second])
        variance = own[first, first] + own[second, second] - 2 * own[first, second]
        reach = quantile * np.sqrt(max(variance, 0.0))
        margins[row, 0] = difference
        margins[row, 1] = min(middle - reach, difference)
        margins[row, 2] = max(middle + reach, difference)
    return margins


@compiled
def _add_shares(
    design: Floats,
    columns: Indices,
    owners: Indices,
    per_arm: Floats,
    best: Indices,
    runner_up: Indices,
    sign: float,
    parts: Floats,
) -> None:
    for row in range(len(design)):
        for term, column in enumerate(columns):
            slope = per_arm[term, best[row]] - per_arm[term, runner_up[row]]
            parts[row, owners[term]] += sign * slope * design[row, column]
