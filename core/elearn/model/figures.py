"""The numbers of an answer, for patients whose values are taken as they stand."""

from typing import NamedTuple

from elearn.effects.choice import best_two
from elearn.effects.rule import Spread
from elearn.model.comparisons import contrasts_with, leads_of
from elearn.model.ratios import as_ratios, ratios_to
from elearn.model.scorer import Scorer, critical_value
from elearn.numerics.arrays import Floats, Indices, Mask


class Question(NamedTuple):
    """What is asked about every patient of a batch."""

    level: float
    reference: int | None = None  # the arm that each is compared with
    origin: float | None = None  # the outcome that ratios are measured from; None for no ratios
    with_shares: bool = False


class Figures(NamedTuple):
    """Arms index the treatments. A last axis of 3 is an estimate and its interval, or NaN for it.

    A table is None where the model has no such thing, or it was not asked for.
    """

    best: Indices  # (n,)
    runner_up: Indices  # (n,); equal to `best` where one arm alone is allowed
    scores: Floats  # (n, K): the effects, or whatever else ranks the arms
    low: Floats | None = None  # (n, K)
    high: Floats | None = None
    expected_outcomes: Floats | None = None  # (n, K)
    leads: Floats | None = None  # (n, K, 3): the best arm's benefit over each, net of costs
    contrasts: Floats | None = None  # (n, K, 3)
    ratios: Floats | None = None  # (n, K, 3), as `ratios_to` gives them
    shares: Floats | None = None  # (n, 1 + covariates): the parts of the lead over the runner-up


def plain_ratios(figures: Figures, question: Question) -> Floats | None:
    """(n, K, 3), with NaN for what cannot be had."""
    ratios, expected = figures.ratios, figures.expected_outcomes
    if ratios is None or expected is None or question.reference is None:
        return None
    return as_ratios(ratios, expected - (question.origin or 0), question.reference)


def figures_of(scorer: Scorer, design: Floats, allowed: Mask, question: Question) -> Figures:
    """`allowed` is (n or 1, K)."""
    scores = scorer.scores(design)
    best, second = best_two(scorer.choice.merit(scores), allowed)
    if not scorer.gives_effects:
        return Figures(best, second, scores)
    expected = scorer.expected_outcomes(design, scores)
    return figures_for(scorer, design, scores, expected, best, second, question)


def figures_for(
    scorer: Scorer,
    design: Floats,
    effects: Floats,
    expected: Floats | None,
    best: Indices,
    second: Indices,
    question: Question,
) -> Figures:
    """Once the arms are chosen."""
    level, spread = question.level, scorer.spread(design)
    low, high = (None, None) if spread is None else scorer.intervals(effects, spread, level)
    contrasts = ratios = None
    if question.reference is not None:
        contrasts = contrasts_with(scorer, effects, spread, question.reference, level)
        if question.origin is not None and expected is not None:
            amounts = expected - question.origin
            around = spread and Spread(amounts - effects + spread.center, spread.covariance)
            quantile = critical_value(level, scorer.degrees_of_freedom or 1)
            ratios = ratios_to(question.reference, amounts, around, quantile)
    leads = leads_of(scorer, effects, spread, best, level)
    shares = scorer.shares(design, best, second) if question.with_shares else None
    return Figures(best, second, effects, low, high, expected, leads, contrasts, ratios, shares)
