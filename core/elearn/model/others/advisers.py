"""Chooses by the net effect, and sets each outcome's own figures beside the choice."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from elearn.codes import withholds_advice
from elearn.effects.tradeoffs import overtaking
from elearn.model.advice import Advice, Adviser, Beside, Weighed
from elearn.model.blanks import Averager
from elearn.model.document import ModelDocument, OutcomeScale
from elearn.model.others.net_rule import NetRule
from elearn.model.others.stored import StoredOutcome
from elearn.model.scorer import Scorer
from elearn.numerics.arrays import Floats, Mask
from elearn.outcome_results import DeclaredOutcome

_KEPT = 32  # sets of patients' own trade-offs
# What an outcome's own figures do without, since the choice and its doubts are made elsewhere.
_BARE = dict.fromkeys(("costs", "propensity", "support", "other_outcomes"))


class _Alone(NamedTuple):
    """One outcome, as if the model had no other."""

    scorer: Scorer
    adviser: Adviser

    @classmethod
    def of(cls, document: ModelDocument) -> "_Alone":
        scorer = Scorer(document := document.model_copy(update=_BARE))
        return cls(scorer, Adviser(document, scorer, Averager(document, scorer)))


class Outcomes:
    """A model's outcomes, the main one first, ready to be weighed at any trade-offs."""

    def __init__(self, document: ModelDocument) -> None:
        assert document.other_outcomes is not None
        fits, n_arms = document.other_outcomes.fits, len(document.treatments)
        self.document, self.findings = document, [each.findings for each in fits]
        self.alone = [_Alone.of(document), *(_Alone.of(_as_main(document, e)) for e in fits)]
        self._signs = np.array([each.scorer.sign * document.frame.sign for each in self.alone])
        shape = (len(self.alone), n_arms)
        self._covariance = np.reshape(document.other_outcomes.covariance, (*shape, *shape))
        self.adviser = lru_cache(_KEPT)(self._adviser)

    @property
    def tradeoffs(self) -> tuple[float, ...]:
        """As in training."""
        return tuple(each.tradeoff for each in self.findings)

    def _adviser(self, tradeoffs: tuple[float, ...]) -> "NetAdviser":
        document = self.document
        if not any(tradeoffs):
            return NetAdviser(self, tradeoffs, document, Scorer(document))
        weights = self._signs * (1.0, *tradeoffs)
        used = np.flatnonzero(weights)
        rule = NetRule(
            [self.alone[at].scorer for at in used],
            weights[used],
            self._covariance[used][:, :, used],
        )
        doubts = [
            notice
            for found, tradeoff in zip(self.findings, tradeoffs, strict=True)
            for notice in found.warnings
            if withholds_advice(notice, tradeoff)
        ]
        net = document.model_copy(
            update={
                "outcome": document.outcome.model_copy(update={"bounds": None}),
                "declared_outcome": DeclaredOutcome(kind="numeric", direction=document.direction),
                "treatment_free_effect": None,
                "recalibration": None,
                "warnings": [*document.warnings, *doubts],
            }
        )
        return NetAdviser(self, tradeoffs, net, Scorer(net, rule))


class NetAdviser(Adviser):
    """The choice, margin, drivers and confidence are net; the effects are each outcome's own."""

    def __init__(
        self,
        outcomes: Outcomes,
        tradeoffs: tuple[float, ...],
        net: ModelDocument,
        scorer: Scorer,
    ) -> None:
        self.averager = Averager(net, scorer)
        super().__init__(net, scorer, self.averager)
        self._outcomes, self._tradeoffs, self._choice = outcomes, tradeoffs, scorer.choice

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
        (main, *others), is_net = self._outcomes.alone, any(self._tradeoffs)
        advice = super().advise(
            codes, doubted, allowed, level, None if is_net else reference, with_shares=with_shares
        )
        assert advice.effects is not None
        merit, beside = self._choice.merit(advice.effects), []
        for alone, found, tradeoff in zip(
            others, self._outcomes.findings, self._tradeoffs, strict=True
        ):
            own = alone.adviser.advise(codes, doubted, allowed, level, reference)
            assert own.effects is not None
            slope = alone.scorer.sign * own.effects / abs(self._choice.scale)
            up, above = overtaking(merit, slope, advice.best, allowed)
            down, below = overtaking(merit, -slope, advice.best, allowed)
            down[down >= tradeoff] = np.inf
            changes = (tradeoff - down, below), (tradeoff + up, above)
            beside.append(Beside(found, tradeoff, own, *changes))
        advice = advice._replace(weighed=Weighed(advice.effects, beside))
        if not is_net:
            return advice
        arms = np.arange(merit.shape[1])
        pair = (arms == advice.best[:, None]) | (arms == advice.runner_up[:, None])
        own = main.adviser.advise(codes, doubted, pair, level, reference)
        if (needed := own.numbers_needed) is not None:  # they count the main outcome's events
            needed[own.best != advice.best] = np.nan
        return advice._replace(
            numbers_needed=needed,
            effects=own.effects,
            low=own.low,
            high=own.high,
            expected_outcomes=own.expected_outcomes,
            contrasts=own.contrasts,
            ratios=own.ratios,
        )


def _as_main(document: ModelDocument, other: StoredOutcome) -> ModelDocument:
    declared = other.findings.declared_outcome
    return document.model_copy(
        update={
            "direction": declared.direction,
            "declared_outcome": declared,
            "outcome": OutcomeScale(center=other.center, scale=other.scale, bounds=declared.bounds),
            "rule": other.rule,
            "treatment_free_effect": other.treatment_free_effect,
            "recalibration": None,
        }
    )
