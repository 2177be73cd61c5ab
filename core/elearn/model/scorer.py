"""The numbers behind a recommendation, for any number of patients at once."""

import math
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
from scipy.special import stdtrit

from elearn.effects.choice import Choice
from elearn.effects.packed import PackedRule, PackedScorer
from elearn.effects.relative.scorer import RelativeScorer
from elearn.effects.rule import EffectRule, Spread
from elearn.errors import invalid
from elearn.features.design import Design, PackedDesign
from elearn.model.adjustments import hidden_columns
from elearn.model.document import ModelDocument
from elearn.model.recalibrated import RecalibratedRule
from elearn.nuisance.regressors.surface import PackedSurface, Surface, SurfaceScorer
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


class PackedFrame(NamedTuple):
    """All that a scorer holds but its rule. An absent surface has a constant in its place."""

    design: PackedDesign
    hidden: Indices
    stand_ins: Floats
    scale: float
    span: float
    levels: tuple[float, float, float, float]
    free: PackedSurface
    uses_free: bool
    propensity: PackedSurface
    has_propensity: bool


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
        self._levels = (outcome.center, outcome.scale, *_inner_range(document))
        self._gives_levels = document.rule.kind == "relative" and document.rule.gives_levels
        self._gives_levels = self._gives_levels if rule is None else hasattr(rule, "means")
        self._design = Design(document.design_covariates, document.terms)
        self._hidden = np.array(hidden_columns(document.terms, len(document.covariates)), np.int64)
        self._stand_ins = _stand_ins(document, self._hidden)
        self.n_design_covariates = len(document.design_covariates)
        self._propensity = document.propensity and SurfaceScorer(document.propensity)
        self._free = document.treatment_free_effect and SurfaceScorer(
            document.treatment_free_effect
        )
        if line := document.recalibration:
            parent = Scorer(document.model_copy(update={"recalibration": None}))
            self._rule = cast(EffectRule, RecalibratedRule(parent, line, outcome.bounds))
            self._gives_levels = True
        self.gives_outcomes = self.gives_effects and (self._gives_levels or bool(self._free))
        self.can_be_packed = self.gives_effects and isinstance(self._rule, PackedScorer)

    def packed(self) -> tuple[PackedRule, PackedFrame]:
        """With workspace of their own."""
        absent = SurfaceScorer(Surface.constant([0.0], self._design.width))
        return cast(PackedScorer, self._rule).packed(), PackedFrame(
            self._design.packed,
            self._hidden,
            self._stand_ins,
            self.choice.scale,
            self.choice.span,
            self._levels,
            free=(self._free or absent).packed(),
            uses_free=bool(self._free) and not self._gives_levels,
            propensity=(self._propensity or absent).packed(),
            has_propensity=bool(self._propensity),
        )

    def design(self, codes: Floats) -> Floats:
        """(n, covariates) to (n, 1 + terms)."""
        if not (n_adjustments := self.n_design_covariates - codes.shape[1]):
            return self._design(codes)
        blank = np.full((len(codes), n_adjustments), np.nan)
        design = self._design(np.concatenate((codes, blank), axis=1))
        fill_stand_ins(design, self._hidden, self._stand_ins)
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
        fill_intervals(effects, *spread, quantile, self.choice.span, low, high)
        return low, high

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
        expected = np.empty(effects.shape)
        fill_expected(self._free(design), np.ascontiguousarray(effects), self._levels, expected)
        return expected

    def outcome_covariance(self, design: Floats) -> Floats | None:
        """(n, K, K), of the expected outcomes. Unless the rule gives it, their level is known."""
        if self._gives_levels:
            return cast(RelativeScorer, self._rule).covariance_of_means(design)
        spread = self.spread(design)
        return spread.covariance if spread else None

    def _extra_cost(self, best: Indices, second: Indices) -> Floats:
        return np.asarray(self.choice.costs[best] - self.choice.costs[second])


def _inner_range(document: ModelDocument) -> tuple[float, float]:
    """Where an expected outcome may lie."""
    if bounds := document.outcome.bounds:
        edge = _EDGE * (bounds[1] - bounds[0])
        return bounds[0] + edge, bounds[1] - edge
    if document.declared.link == "log":
        return _EDGE * abs(document.outcome.scale), math.inf
    return -math.inf, math.inf


def _stand_ins(document: ModelDocument, hidden: Indices) -> Floats:
    """(hidden columns, design columns): their slopes, which are zero on each other."""
    slopes = np.zeros((len(hidden), 1 + len(document.terms)))
    if document.adjustments and len(hidden):
        slopes[:, np.delete(np.arange(slopes.shape[1]), hidden)] = document.adjustments.stand_ins
    return slopes


@compiled
def fill_intervals(
    effects: Floats,
    center: Floats,
    covariance: Floats,
    quantile: float,
    span: float,
    low: Floats,
    high: Floats,
) -> None:
    farthest = span * (1 - 1 / effects.shape[1])
    for row in range(effects.shape[0]):
        for arm in range(effects.shape[1]):
            reach = quantile * math.sqrt(max(covariance[row, arm, arm], 0.0))
            low[row, arm] = min(max(center[row, arm] - reach, -farthest), effects[row, arm])
            high[row, arm] = max(min(center[row, arm] + reach, farthest), effects[row, arm])


@compiled
def fill_stand_ins(design: Floats, hidden: Indices, slopes: Floats) -> None:
    for row in range(len(design)):
        for at in range(len(hidden)):
            total = 0.0
            for column in range(design.shape[1]):
                total += design[row, column] * slopes[at, column]
            design[row, hidden[at]] = total


@compiled
def fill_expected(
    free: Floats, effects: Floats, levels: tuple[float, float, float, float], expected: Floats
) -> None:
    """From the treatment-free effect (n, 1), in standard units."""
    center, scale, low, high = levels
    for row in range(len(effects)):
        least, most = math.inf, -math.inf
        for effect in effects[row]:
            least, most = min(least, effect), max(most, effect)
        level = min(max(center + scale * free[row, 0], low - least), high - most)
        for arm in range(effects.shape[1]):
            expected[row, arm] = max(level + effects[row, arm], low)
