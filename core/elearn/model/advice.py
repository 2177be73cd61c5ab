"""Recommendations for many patients, as columns. Every form of answer is made from these."""

from typing import NamedTuple

import numpy as np

from elearn.errors import InvalidInputError, invalid
from elearn.features.joint.completion import Completions
from elearn.model.answers import Confidence
from elearn.model.blanks import Averager
from elearn.model.comparisons import standings
from elearn.model.document import ModelDocument
from elearn.model.doubts import Doubt, Doubter
from elearn.model.figures import Figures, Question, figures_of, plain_ratios
from elearn.model.ratios import numbers_needed
from elearn.model.scorer import Scorer
from elearn.model.settling import Settler
from elearn.numerics.arrays import Floats, Indices, Mask
from elearn.tradeoff_results import OtherOutcome

CONFIDENCES: tuple[Confidence, ...] = ("uncertain", "clear", "unsupported")


class Advice(NamedTuple):
    """Arms index the treatments. Tables are (n, K), and None where the model has no such thing.

    A last axis of 3 is an estimate and its interval, with NaN for what cannot be had.
    """

    best: Indices
    runner_up: Indices  # equal to `best` where one arm alone is allowed: there is no margin
    confidence: Indices  # into CONFIDENCES
    margins: Floats | None  # (n, 3)
    numbers_needed: Floats | None  # (n, 3)
    effects: Floats | None
    low: Floats | None
    high: Floats | None
    expected_outcomes: Floats | None
    propensities: Floats | None
    contrasts: Floats | None  # (n, K, 3), with a reference
    ratios: Floats | None  # (n, K, 3), likewise
    shares: Floats | None  # (n, 1 + covariates), if asked for: the margin's parts
    doubts: list[Doubt]
    refusals: list[tuple[InvalidInputError, Mask]]  # rows that get an error and no answer
    weighed: "Weighed | None" = None  # with other outcomes


class Beside(NamedTuple):
    """Another outcome. A change is the trade-off, infinite for none, and the arm advised beyond."""

    findings: OtherOutcome
    tradeoff: float
    advice: Advice  # as if it were the only one
    below: tuple[Floats, Indices]
    above: tuple[Floats, Indices]


class Weighed(NamedTuple):
    net_effects: Floats  # (n, K), in the main outcome's units and sign
    others: list[Beside]


class _Unknowns(NamedTuple):
    """What a batch's blanks add to its figures."""

    may_lose: Mask  # (n, K): the lead over this arm does not hold across the blanks
    decisive: Mask  # (n, covariates)
    maybe_never_given: Mask  # (n, K)


class Adviser:
    def __init__(self, document: ModelDocument, scorer: Scorer, averager: Averager) -> None:
        self._scorer, self._averager = scorer, averager
        self._settler = Settler(scorer, averager)
        self._treatments, self._arms = document.treatments, np.arange(len(document.treatments))
        self._ranks_every_arm = document.rule.kind != "tree"
        self._doubter = Doubter(document, has_intervals=bool(scorer.degrees_of_freedom))
        outcome = document.declared_outcome
        self._origin = None  # the outcome that ratios are measured from
        if outcome and outcome.has_ratio:
            self._origin = outcome.bounds[0] if outcome.bounds else 0.0
        ends = outcome.risk_ends if outcome else None
        self._certainty = abs(ends[1] - ends[0]) if ends else None  # a probability of one

    def advise(
        self,
        codes: Floats,
        doubted: Mask,
        allowed: Mask,
        level: float,
        reference: int | None = None,
        *,
        with_shares: bool = False,
    ) -> Advice:
        """`doubted` (n,) marks rows already known to be unsupported; `allowed` is (n or 1, K)."""
        scorer, doubter, rows = self._scorer, self._doubter, np.arange(len(codes))
        question = Question(level, reference, self._origin, with_shares)
        design = scorer.design(codes)
        figures = figures_of(scorer, design, allowed, question)
        blank = np.isnan(codes)
        has_blanks = bool(np.count_nonzero(blank))
        unknowns = self._allow_for_blanks(codes, figures, allowed, question) if has_blanks else None
        best, second, leads = figures.best, figures.runner_up, figures.leads

        doubts = doubter.about_values(blank if has_blanks else None, design)
        doubts += doubter.about_choice(best)
        unsupported = doubted | doubter.is_unreliable
        for doubt in doubts:
            unsupported |= True if doubt.rows is None else doubt.rows
        propensities = scorer.propensities(design)
        never = doubter.never_given(design, propensities)
        if np.count_nonzero(rare := doubter.rarely_given(never, propensities)):
            doubts += doubter.about_arms(rare & allowed)
            unsupported |= rare[rows, best] | rare[rows, second]

        if leads is not None and scorer.degrees_of_freedom:
            unproven = never
            if unknowns:
                unseen = unknowns.maybe_never_given & allowed
                unproven = never | unknowns.may_lose | unseen | unseen[rows, best, None]
                doubts += doubter.about_blanks(unknowns.decisive, unseen & ~rare)
            standing = standings(leads, best, second, allowed, unproven)
            doubts += doubter.about_leads(standing)
            is_clear = standing.is_clear
        else:
            is_clear = np.zeros(len(codes), dtype=bool)

        margins = None if leads is None else leads[rows, second]
        return Advice(
            best=best,
            runner_up=second,
            confidence=np.where(unsupported, 2, is_clear),
            margins=margins,
            numbers_needed=self._numbers_needed(margins, best, second),
            effects=figures.scores if scorer.gives_effects else None,
            low=figures.low,
            high=figures.high,
            expected_outcomes=figures.expected_outcomes,
            propensities=propensities,
            contrasts=figures.contrasts,
            ratios=plain_ratios(figures, question),
            shares=figures.shares,
            doubts=doubts + doubter.standing,
            refusals=[] if self._ranks_every_arm else self._no_second_choice(figures),
        )

    def _allow_for_blanks(
        self, codes: Floats, figures: Figures, allowed: Mask, question: Question
    ) -> _Unknowns:
        """Rewrites the figures of the rows whose blanks are averaged over."""
        shape = figures.scores.shape
        found = _Unknowns(np.zeros(shape, bool), np.zeros(codes.shape, bool), np.zeros(shape, bool))
        for some in self._averager.completions(codes):
            rows, each = some.rows, None
            own = allowed if len(allowed) == 1 else allowed[rows]
            if averaged := self._averager.figures(some, own, question):
                pooled, each = averaged
                for table, part in zip(figures, pooled, strict=True):
                    if table is not None:
                        table[rows] = part
            if figures.leads is None or not self._scorer.degrees_of_freedom:
                continue
            best, leads = figures.best[rows], figures.leads[rows]
            rivals = own & (self._arms != best[:, None])
            standing = self._settler.standing(some, best, leads, each, rivals, question.level)
            found.may_lose[rows] = standing.may_lose
            found.decisive[rows[:, None], some.filled] = standing.decisive
            if self._doubter.has_gaps:
                found.maybe_never_given[rows] = self._share_in_gaps(some) > (1 - question.level) / 2
        return found

    def _share_in_gaps(self, some: Completions) -> Floats:
        design = self._scorer.design(some.flat())
        return some.mean(1.0 * self._doubter.never_given(design, self._scorer.propensities(design)))

    def _numbers_needed(
        self, margins: Floats | None, best: Indices, second: Indices
    ) -> Floats | None:
        """They count events, so costs are left out."""
        if margins is None or self._certainty is None:
            return None
        if (choice := self._scorer.choice).has_costs:
            margins = margins + (choice.costs[best] - choice.costs[second])[:, None]
        return numbers_needed(margins / self._certainty)

    def _no_second_choice(self, figures: Figures) -> list[tuple[InvalidInputError, Mask]]:
        named = self._scorer.choice.merit(figures.scores).argmax(axis=1)
        is_guess = (named != figures.best) & (figures.best != figures.runner_up)
        message = (
            "The policy tree names {!r} for this patient, which is excluded, "
            "and it does not rank the other treatments."
        )
        return [
            (invalid("no_second_choice", message.format(name), parameter="exclude"), rows)
            for arm, name in enumerate(self._treatments)
            if (rows := is_guess & (named == arm)).any()
        ]
