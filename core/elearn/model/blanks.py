"""Figures where values are blank: means over those values, and intervals across them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from elearn.effects.choice import best_two
from elearn.features.joint.completion import Completer, Completions
from elearn.features.joint.learning import terms_by_covariate
from elearn.features.joint.stand_in import independent_covariates
from elearn.model.document import ModelDocument
from elearn.model.figures import Figures, Question, figures_for
from elearn.model.ratios import relative_differences
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Mask
from elearn.numerics.mixtures import mixed_intervals


def averaged_covariates(document: ModelDocument) -> set[int]:
    """Those whose blank an effect is averaged over.

    The others' blanks are scored as in training: where the rule has learned from the blank itself,
    where it gives no effects, and in a model that was stored without a joint distribution.
    """
    rule = document.rule
    if document.joint is None or rule.kind == "tree" or not rule.gives_effects:
        return set()
    columns = rule.columns if rule.kind == "linear" else rule.summary.columns
    in_rule = [document.terms[column - 1] for column in columns[1:]]
    informative = {term.covariate for term in in_rule if term.source == "missing"}
    return (
        _completed(document) & {each.covariate for each in document.joint.marginals} - informative
    )


def _completed(document: ModelDocument) -> set[int]:
    """The modifiers, and whatever else the outcome's model has no other way to do without."""
    covariates, indicated = document.covariates, _indicated(document)
    read = (at for at, _ in terms_by_covariate(document.terms, len(covariates)))
    return {at for at in read if covariates[at].modifier or at not in indicated}


def _indicated(document: ModelDocument) -> set[int]:
    return {term.covariate for term in document.terms if term.source == "missing"}


class Averager:
    """Averages a scorer's figures over the completions of patients' blanks."""

    def __init__(self, document: ModelDocument, scorer: Scorer) -> None:
        self._document, self._scorer = document, scorer
        self._averaged = averaged_covariates(document)
        self._kept = set(range(len(document.covariates))) - self._averaged
        # That a value is blank may tell of the prognosis, though it is no part of the effect. Where
        # effects follow from the prognosis, the two must come from the same values.
        is_relative = document.rule.kind == "relative"
        self._kept_in_level = self._kept | (set() if is_relative else _indicated(document))

    def completions(self, codes: Floats) -> Iterator[Completions]:
        """Of the rows that have a blank to fill, whether it is averaged over or not."""
        if self._scorer.gives_effects and np.count_nonzero(np.isnan(codes)):
            yield from self._completer(codes)

    def warm_up(self) -> None:
        codes = np.zeros((1, len(self._document.covariates)))
        codes[:, min(_completed(self._document), default=0)] = np.nan
        for some in self.completions(codes):
            mixed(some, np.zeros((some.weights.size, 1, 3)), 0.95)

    def averages_all(self, some: Completions) -> bool:
        return self._averaged.issuperset(some.filled)

    def design(self, some: Completions) -> Floats:
        """(n * M, design columns): what effects are averaged over."""
        return self._scorer.design(some.flat(but=self._kept))

    def scores(self, codes: Floats) -> Floats:
        """(n, K): as `Scorer.scores`, from codes."""
        scores = self._scorer.scores(self._scorer.design(codes))
        for some in self._to_average(codes):
            scores[some.rows] = some.mean(self._scorer.scores(self.design(some)))
        return scores

    def intervals(self, codes: Floats, level: float) -> tuple[Floats, Floats]:
        """Each (n, K): as `Scorer.intervals`, from codes."""
        ends = self._intervals(self._scorer.design(codes), level)
        for some in self._to_average(codes):
            ends[some.rows] = mixed(some, self._intervals(self.design(some), level), level)
        return ends[..., 1], ends[..., 2]

    def expected_outcomes(self, codes: Floats) -> Floats | None:
        """(n, K): as `Scorer.expected_outcomes`, from codes."""
        scorer = self._scorer
        design = scorer.design(codes)
        if (expected := scorer.expected_outcomes(design, scorer.scores(design))) is None:
            return None
        for some in self._to_average(codes):
            design = self.design(some)
            if (own := self._expected(some, design, scorer.scores(design))) is not None:
                expected[some.rows] = some.mean(own)
        return expected

    def figures(
        self, some: Completions, allowed: Mask, question: Question
    ) -> tuple[Figures, Figures] | None:
        """The patients' figures and their completions', unless they stand as they were scored."""
        if self._averaged.isdisjoint(some.filled):
            return None
        scorer, design = self._scorer, self.design(some)
        effects = scorer.scores(design)
        arms = best_two(scorer.choice.merit(some.mean(effects)), allowed)
        expected = self._expected(some, design, effects)
        best, second = map(some.repeated, arms)
        each = figures_for(scorer, design, effects, expected, best, second, question)
        return _pooled(some, each, question), each

    @cached_property
    def _completer(self) -> Completer:
        document = self._document
        joint = document.joint or independent_covariates(
            document.covariates, document.terms, document.n_rows_used
        )
        return Completer(joint, document.covariates, _completed(document))

    def _to_average(self, codes: Floats) -> Iterator[Completions]:
        found = self.completions(codes) if self._averaged else ()
        return (some for some in found if not self._averaged.isdisjoint(some.filled))

    def _intervals(self, design: Floats, level: float) -> Floats:
        effects, spread = self._scorer.scores(design), self._scorer.spread(design)
        assert spread is not None
        return np.stack([effects, *self._scorer.intervals(effects, spread, level)], axis=-1)

    def _expected(self, some: Completions, design: Floats, effects: Floats) -> Floats | None:
        if not self._kept_in_level.isdisjoint(some.filled):
            design = self._scorer.design(some.flat(but=self._kept_in_level))
        return self._scorer.expected_outcomes(design, effects)


def mixed(some: Completions, each: Floats, level: float, estimate: Floats | None = None) -> Floats:
    """(n * M, K, 3) to (n, K, 3): the mean, and an interval that includes it."""
    estimate = some.mean(each[..., 0]) if estimate is None else estimate
    own = each.reshape(*some.weights.shape, *each.shape[1:])
    low, high = mixed_intervals(own[..., 1], own[..., 2], some.weights, level)
    return np.stack([estimate, np.minimum(low, estimate), np.maximum(high, estimate)], axis=-1)


def _pooled(some: Completions, each: Figures, question: Question) -> Figures:
    level, step = question.level, some.weights.shape[1]
    effects, low, high = some.mean(each.scores), None, None
    if each.low is not None and each.high is not None:
        ends = mixed(some, np.stack([each.scores, each.low, each.high], axis=-1), level, effects)
        low, high = ends[..., 1], ends[..., 2]
    expected, shares = (
        None if table is None else some.mean(table)
        for table in (each.expected_outcomes, each.shares)
    )
    leads, contrasts = (
        None if table is None else mixed(some, table, level)
        for table in (each.leads, each.contrasts)
    )
    ratios = None
    if each.ratios is not None and expected is not None and question.reference is not None:
        of_means = relative_differences(expected - (question.origin or 0), question.reference)
        ratios = mixed(some, each.ratios, level, of_means)
    best, second = each.best[::step], each.runner_up[::step]
    return Figures(best, second, effects, low, high, expected, leads, contrasts, ratios, shares)
