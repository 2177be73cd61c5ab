"""Recommendations for many patients, as columns. Every form of answer is made from these."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from elearn.errors import InvalidInputError, invalid
from elearn.features.joint.completion import Completions
from elearn.model.answers import Confidence
from elearn.model.blanks import Averager
from elearn.model.document import ModelDocument
from elearn.model.doubts import Doubt, possible_doubts
from elearn.model.figures import Figures, Question, figures_of, plain_ratios
from elearn.model.judging import Unknowns, judge_all
from elearn.model.one_pass import OnePass
from elearn.model.scorer import Scorer
from elearn.model.settling import Settler
from elearn.model.sheet import CONFIDENCE, UNSUPPORTED, Scoresheet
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
    doubts: list[Doubt]
    refusals: Sequence[tuple[InvalidInputError, Mask]]  # rows that get an error and no answer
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


class Extras(NamedTuple):
    """The parts of `Advice` that a sheet lacks, and most answers too."""

    contrasts: Floats | None = None
    ratios: Floats | None = None
    refusals: Sequence[tuple[InvalidInputError, Mask]] = ()
    weighed: Weighed | None = None


class Adviser:
    def __init__(self, document: ModelDocument, scorer: Scorer, averager: Averager) -> None:
        self._scorer, self._averager = scorer, averager
        self._settler = Settler(scorer, averager)
        self._treatments, self._arms = document.treatments, np.arange(len(document.treatments))
        self._n_codes, self._n_shares = len(document.covariates), 1 + document.frame.n_covariates
        self._ranks_every_arm = document.rule.kind != "tree"
        self.warnings, self._grounds = possible_doubts(document, scorer)
        self.one_pass = OnePass(scorer, self._grounds) if scorer.can_be_packed else None
        has_intervals = self._grounds.has_intervals
        self.has_tables: tuple[bool, ...] = (  # as in a sheet
            *(scorer.gives_effects, has_intervals, has_intervals),
            *(scorer.gives_outcomes, document.propensity is not None),
        )
        self.counts_events = scorer.gives_effects and not np.isnan(self._grounds.certainty)
        outcome = document.declared_outcome
        self._origin = None  # the outcome that ratios are measured from
        if outcome and outcome.has_ratio:
            self._origin = outcome.bounds[0] if outcome.bounds else 0.0

    def advise(
        self,
        codes: Floats,
        doubted: Mask,
        allowed: Mask,
        level: float,
        reference: int | None = None,
    ) -> Advice:
        """`doubted` (n,) marks rows already known to be unsupported; `allowed` is (n or 1, K)."""
        sheet, extras = self.sheet(codes, allowed, level, reference, with_shares=False)
        sheet.verdicts[CONFIDENCE, np.flatnonzero(doubted)] = UNSUPPORTED
        best, runner_up, confidence = sheet.verdicts
        effects, low, high, expected, propensities = (
            table if has else None for table, has in zip(sheet.tables, self.has_tables, strict=True)
        )
        raised = np.flatnonzero(sheet.raised.any(axis=0)).tolist()
        return Advice(
            best=best,
            runner_up=runner_up,
            confidence=confidence,
            margins=None if effects is None else sheet.margins[:, :3],
            numbers_needed=sheet.margins[:, 3:] if self.counts_events else None,
            effects=effects,
            low=low,
            high=high,
            expected_outcomes=expected,
            propensities=propensities,
            doubts=[Doubt(self.warnings[at], sheet.raised[:, at]) for at in raised],
            **(extras or Extras())._asdict(),
        )

    def sheet(
        self, codes: Floats, allowed: Mask, level: float, reference: int | None, with_shares: bool
    ) -> tuple[Scoresheet, Extras | None]:
        """Its `raised` refer to `self.warnings`."""
        if codes.shape[1] != self._n_codes:  # compiled loops check no bounds
            message = f"Expected codes of {self._n_codes} covariates; got {codes.shape[1]}."
            raise invalid("invalid_shape", message)
        n_shares = self._n_shares if with_shares else 0
        sheet = Scoresheet.empty(len(codes), len(self._treatments), n_shares, len(self.warnings))
        one_pass = self.one_pass if reference is None else None
        if one_pass and one_pass.fill(sheet, codes, allowed, level):
            return sheet, None
        question = Question(level, reference, self._origin, with_shares)
        return sheet, self._fill_by_steps(sheet, np.ascontiguousarray(codes), allowed, question)

    def _fill_by_steps(
        self, sheet: Scoresheet, codes: Floats, allowed: Mask, question: Question
    ) -> Extras:
        design = self._scorer.design(codes)
        figures = figures_of(self._scorer, design, allowed, question)
        unknowns = self._allow_for_blanks(codes, figures, allowed, question)
        tables = figures.scores, figures.low, figures.high, figures.expected_outcomes
        for at, table in enumerate((*tables, self._scorer.propensities(design))):
            sheet.tables[at] = np.nan if table is None else table
        sheet.verdicts[:CONFIDENCE] = figures.best, figures.runner_up
        if figures.shares is not None:
            sheet.shares[:] = figures.shares
        if (leads := figures.leads) is None:
            leads = np.full((*figures.scores.shape, 3), np.nan)
        judge_all(self._grounds, sheet, codes, design, leads, allowed, unknowns)
        refusals = [] if self._ranks_every_arm else self._no_second_choice(figures)
        return Extras(figures.contrasts, plain_ratios(figures, question), refusals)

    def _allow_for_blanks(
        self, codes: Floats, figures: Figures, allowed: Mask, question: Question
    ) -> Unknowns:
        """Rewrites the figures of the rows whose blanks are averaged over."""
        shape = figures.scores.shape
        found = Unknowns(np.zeros(shape, bool), np.zeros(codes.shape, bool), np.zeros(shape, bool))
        for some in self._averager.completions(codes):
            rows, each = some.rows, None
            own = allowed if len(allowed) == 1 else allowed[rows]
            if averaged := self._averager.figures(some, own, question):
                pooled, each = averaged
                for table, part in zip(cast(Any, figures), pooled, strict=True):
                    if table is not None:
                        table[rows] = part
            if figures.leads is None or not self._scorer.degrees_of_freedom:
                continue
            best, leads = figures.best[rows], figures.leads[rows]
            rivals = own & (self._arms != best[:, None])
            standing = self._settler.standing(some, best, leads, each, rivals, question.level)
            found.may_lose[rows] = standing.may_lose
            found.decisive[rows[:, None], some.filled] = standing.decisive
            if len(self._grounds.gaps.spans):
                found.maybe_never_given[rows] = self._share_in_gaps(some) > (1 - question.level) / 2
        return found

    def _share_in_gaps(self, some: Completions) -> Floats:
        design = self._scorer.design(some.flat())
        if (propensities := self._scorer.propensities(design)) is None:
            propensities = np.full((len(design), len(self._arms)), np.nan)
        return some.mean(self._grounds.gaps.never_given(design, propensities).astype(float))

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
