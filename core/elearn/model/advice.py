"""Recommendations for many patients, as columns. Every form of answer is made from these."""

from typing import NamedTuple

import numpy as np

from elearn.effects.choice import best_two
from elearn.effects.rule import Spread
from elearn.errors import InvalidInputError, invalid
from elearn.model.answers import Confidence
from elearn.model.document import ModelDocument
from elearn.model.doubts import Doubt, Doubter
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Indices, Mask

CONFIDENCES: tuple[Confidence, ...] = ("uncertain", "clear", "unsupported")


class Advice(NamedTuple):
    """Arms index the treatments. Tables are (n, K), and None where the model has no such thing."""

    best: Indices
    runner_up: Indices  # equal to `best` where one arm alone is allowed: there is no margin
    confidence: Indices  # into CONFIDENCES
    margins: Floats | None  # (n, 3): the difference and its interval, which is NaN if it has none
    effects: Floats | None
    low: Floats | None
    high: Floats | None
    expected_outcomes: Floats | None
    propensities: Floats | None
    doubts: list[Doubt]
    refusals: list[tuple[InvalidInputError, Mask]]  # rows that get an error and no answer
    design: Floats
    spread: Spread | None


class Adviser:
    def __init__(self, document: ModelDocument, scorer: Scorer) -> None:
        self._scorer = scorer
        self._treatments = document.treatments
        self._ranks_every_arm = document.rule.kind != "tree"
        self._doubter = Doubter(document, has_intervals=bool(scorer.degrees_of_freedom))

    def advise(self, codes: Floats, doubted: Mask, allowed: Mask, level: float) -> Advice:
        """`doubted` (n,) marks rows already known to be unsupported; `allowed` is (n or 1, K)."""
        scorer, doubter = self._scorer, self._doubter
        design = scorer.design(codes)
        scores, spread = scorer.scores(design), scorer.spread(design)
        merit = scorer.choice.merit(scores)
        best, second = best_two(merit, allowed)
        effects = expected = margins = low = high = None
        if scorer.gives_effects:
            effects, expected = scores, scorer.expected_outcomes(design, scores)
            margins = scorer.margins(scores, spread, best, second, level)

        doubts = doubter.about_values(codes, design) + doubter.about_choice(best)
        unsupported = doubted | doubter.is_unreliable
        for doubt in doubts:
            unsupported |= True if doubt.rows is None else doubt.rows
        propensities = scorer.propensities(design)
        if np.count_nonzero(rare := doubter.rarely_given(design, propensities)):
            doubts += doubter.about_arms(rare & allowed)
            rows = np.arange(len(codes))
            unsupported |= rare[rows, best] | rare[rows, second]

        is_clear = np.zeros(len(codes), dtype=bool)
        if spread is not None and margins is not None:
            low, high = scorer.intervals(scores, spread, level)
            is_clear = margins[:, 1] > 0
            if np.count_nonzero(is_clear) < len(codes):
                doubts += doubter.about_margins(best, second, ~is_clear)
        return Advice(
            best=best,
            runner_up=second,
            confidence=np.where(unsupported, 2, is_clear),
            margins=margins,
            effects=effects,
            low=low,
            high=high,
            expected_outcomes=expected,
            propensities=propensities,
            doubts=doubts + doubter.standing,
            refusals=[] if self._ranks_every_arm else self._no_second_choice(merit, best, second),
            design=design,
            spread=spread,
        )

    def _no_second_choice(
        self, merit: Floats, best: Indices, second: Indices
    ) -> list[tuple[InvalidInputError, Mask]]:
        named = merit.argmax(axis=1)
        is_guess = (named != best) & (best != second)
        message = (
            "The policy tree names {!r} for this patient, which is excluded, "
            "and it does not rank the other treatments."
        )
        return [
            (invalid("no_second_choice", message.format(name), parameter="exclude"), rows)
            for arm, name in enumerate(self._treatments)
            if (rows := is_guess & (named == arm)).any()
        ]
