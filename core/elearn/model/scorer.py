"""The numbers behind a recommendation, for any number of patients at once."""

import math
from functools import lru_cache
from typing import cast

import numpy as np
from scipy.special import stdtrit

from elearn.effects.choice import Choice
from elearn.effects.relative.scorer import RelativeScorer
from elearn.effects.rule import EffectRule, Spread
from elearn.errors import invalid
from elearn.features.design import Design
from elearn.model.adjustments import hidden_columns
from elearn.model.document import ModelDocument
from elearn.model.recalibrated import RecalibratedRule
from elearn.nuisance.regressors.surface import Surface, SurfaceScorer
from elearn.numerics.arrays import Floats, Indices
from elearn.numerics.compiled import compiled

_EDGE = 1e-4  # of the outcome's range: no finite study shows a risk to be 0 or 1


@lru_cache(maxsize=64)
def critical_value(level: float, degrees_of_freedom: int) -> float:
    return -float(stdtrit(degrees_of_freedom, (1 - level) / 2))


def check_level(level: float) -> None:
    if not 0 < level < 1:
        message = f"level must be between 0 and 1; got {level}."
        raise invalid("invalid_option", message, parameter="level")


class Scorer:
    """A document in arrays. A patient's numbers do not depend on who else is in the batch."""

    def __init__(self, document: ModelDocument, rule: EffectRule | None = None) -> None:
        """A `rule` stands in for the document's, as the net of several outcomes does."""
        frame, outcome = document.frame, document.outcome
        self.sign, self.n_arms = frame.sign, frame.n_arms
        self.gives_effects = document.rule.gives_effects
        costs = np.array(document.costs or [0.0] * self.n_arms)
        self.choice = Choice.of(
            outcome.scale, costs, outcome.bounds, gives_effects=self.gives_effects
        )
        # Only `scores` is asked of a rule that gives no effects.
        self._rule = rule or cast(EffectRule, document.rule.scorer(frame))
        self.degrees_of_freedom = self._rule.degrees_of_freedom  # 0 without intervals
        self._outcome, self._range = outcome, _inner_range(document)
        self._gives_levels = document.rule.kind == "relative" and document.rule.gives_levels
        self._gives_levels &= rule is None
        self._design = Design(document.design_covariates, document.terms)
        self._hidden = hidden_columns(document.terms, len(document.covariates))
        self._stand_ins = _stand_ins(document, self._hidden)
        self._n_adjustments = len(document.design_covariates) - len(document.covariates)
        self._propensity = document.propensity and SurfaceScorer(document.propensity)
        self._free = document.treatment_free_effect and SurfaceScorer(
            document.treatment_free_effect
        )
        if line := document.recalibration:
            parent = Scorer(document.model_copy(update={"recalibration": None}))
            self._rule = cast(EffectRule, RecalibratedRule(parent, line, outcome.bounds))
            self._gives_levels = True

    def design(self, codes: Floats) -> Floats:
        """(n, covariates) to (n, 1 + terms)."""
        if not self._n_adjustments:
            return self._design(codes)
        blank = np.full((len(codes), self._n_adjustments), np.nan)
        design = self._design(np.concatenate((codes, blank), axis=1))
        if self._stand_ins:
            design[:, self._hidden] = self._stand_ins(design)
        return design

    def scores(self, design: Floats) -> Floats:
        """(n, K) in the outcome's sign: the effects, or whatever else ranks the arms."""
        return self.choice.bounded(self._rule.scores(design))

    def spread(self, design: Floats) -> Spread | None:
        if not self.degrees_of_freedom:
            return None
        center, covariance = self._rule.spread(design)
        return Spread(self.choice.bounded(center), covariance)

    def intervals(self, effects: Floats, spread: Spread, level: float) -> tuple[Floats, Floats]:
        """Widened where needed to include the rule's own estimates."""
        low, high = np.empty(effects.shape), np.empty(effects.shape)
        quantile = critical_value(level, self.degrees_of_freedom)
        _bound(effects, *spread, quantile, self.choice.span * (1 - 1 / self.n_arms), low, high)
        return low, high

    def contrasts(
        self, effects: Floats, spread: Spread | None, first: Indices, second: Indices, level: float
    ) -> Floats:
        """(n, 3): the first arm's effect less the second's, and its interval or NaN."""
        contrasts = np.empty((len(effects), 3))
        if spread is None:
            rows = np.arange(len(effects))
            contrasts[:, 0], contrasts[:, 1:] = effects[rows, first] - effects[rows, second], np.nan
        else:
            quantile = critical_value(level, self.degrees_of_freedom)
            _contrast(effects, *spread, first, second, quantile, self.choice.span, contrasts)
        return contrasts

    def margins(
        self, effects: Floats, spread: Spread | None, best: Indices, second: Indices, level: float
    ) -> Floats:
        """(n, 3): the benefit of `best` over `second` net of costs, and its interval or NaN."""
        pair = (best, second) if self.sign > 0 else (second, best)
        margins = self.contrasts(effects, spread, *pair, level)
        if self.choice.has_costs:
            margins -= self._extra_cost(best, second)[:, None]
        return margins

    def shares(self, design: Floats, best: Indices, second: Indices) -> Floats:
        """(n, 1 + covariates): the margin's parts, the average patient's and the costs first."""
        parts = self.sign * self._rule.shares(design, best, second)
        if self.choice.span < math.inf:
            parts *= self.choice.shrinkage(self._rule.scores(design))
        if self.choice.has_costs:
            parts[:, 0] -= self._extra_cost(best, second)
        return parts

    def propensities(self, design: Floats) -> Floats | None:
        return self._propensity(design) if self._propensity else None

    def expected_outcomes(self, design: Floats, effects: Floats) -> Floats | None:
        """(n, K): they differ by the effects, and stay strictly within the outcome's range."""
        if self._gives_levels:
            return cast(RelativeScorer, self._rule).means(design)
        if not self._free:
            return None
        level = self._outcome.center + self._outcome.scale * self._free(design)
        if not self._range:
            return np.asarray(level + effects)
        low, high = self._range
        level = np.maximum(level, low - effects.min(axis=1, keepdims=True))
        level = np.minimum(level, high - effects.max(axis=1, keepdims=True))
        return np.maximum(level + effects, low)

    def outcome_covariance(self, design: Floats) -> Floats | None:
        """(n, K, K), of the expected outcomes. Unless the rule gives it, their level is known."""
        if self._gives_levels:
            return cast(RelativeScorer, self._rule).covariance_of_means(design)
        spread = self.spread(design)
        return spread.covariance if spread else None

    def _extra_cost(self, best: Indices, second: Indices) -> Floats:
        return np.asarray(self.choice.costs[best] - self.choice.costs[second])


def _inner_range(document: ModelDocument) -> tuple[float, float] | None:
    """Where an expected outcome may lie."""
    if bounds := document.outcome.bounds:
        edge = _EDGE * (bounds[1] - bounds[0])
        return bounds[0] + edge, bounds[1] - edge
    if document.declared.link == "log":
        return _EDGE * abs(document.outcome.scale), math.inf
    return None


def _stand_ins(document: ModelDocument, hidden: list[int]) -> SurfaceScorer | None:
    if not document.adjustments or not hidden:
        return None
    slopes = np.zeros((1 + len(document.terms), len(hidden)))
    slopes[np.delete(np.arange(len(slopes)), hidden)] = np.transpose(document.adjustments.stand_ins)
    return SurfaceScorer(Surface(linear=slopes.tolist()))


@compiled
def _bound(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    quantile: float,
    farthest: float,
    low: Floats,
    high: Floats,
) -> None:
    for row in range(effects.shape[0]):
        for arm in range(effects.shape[1]):
            reach = quantile * math.sqrt(max(covariance[row, arm, arm], 0.0))
            low[row, arm] = min(max(center[row, arm] - reach, -farthest), effects[row, arm])
            high[row, arm] = max(min(center[row, arm] + reach, farthest), effects[row, arm])


@compiled
def _contrast(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    firsts: Indices,
    seconds: Indices,
    quantile: float,
    span: float,
    contrasts: Floats,
) -> None:
    for row in range(effects.shape[0]):
        one, other = firsts[row], seconds[row]
        contrasts[row, 0] = difference = effects[row, one] - effects[row, other]
        middle = center[row, one] - center[row, other]
        variance = covariance[row, one, one] + covariance[row, other, other]
        reach = quantile * max(variance - 2 * covariance[row, one, other], 0.0) ** 0.5
        contrasts[row, 1] = min(max(middle - reach, -span), difference)
        contrasts[row, 2] = max(min(middle + reach, span), difference)
