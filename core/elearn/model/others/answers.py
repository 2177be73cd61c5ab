"""Adds the other outcomes to patients' answers."""

import math
from collections.abc import Sequence

import numpy as np

from elearn.model.advice import Advice, Weighed
from elearn.model.answers import AdviceChange, Contrast, OutcomeEffect, Recommendation
from elearn.numerics.arrays import Floats, Indices


def add_other_outcomes(
    answers: Sequence[Recommendation], weighed: Weighed, names: list[str], reference: int | None
) -> None:
    for answer, net in zip(answers, weighed.net_effects.tolist(), strict=True):
        for arm, effect in zip(answer["treatments"], net, strict=True):
            arm["net_effect"] = effect
    by_outcome = [
        [
            {
                "outcome": each.findings.name,
                "direction": each.findings.declared_outcome.direction,
                "is_competing": each.findings.is_competing,
                "tradeoff": each.tradeoff,
                "changes_below": below,
                "changes_above": above,
                "treatments": arms,
            }
            for below, above, arms in zip(
                _changes(*each.below, names),
                _changes(*each.above, names),
                _arms(each.advice, names, reference),
                strict=True,
            )
        ]
        for each in weighed.others
    ]
    for answer, *own in zip(answers, *by_outcome, strict=True):
        answer["other_outcomes"] = own


def _changes(tradeoffs: Floats, arms: Indices, names: list[str]) -> list[AdviceChange | None]:
    return [
        {"tradeoff": tradeoff, "recommended": names[arm]} if math.isfinite(tradeoff) else None
        for tradeoff, arm in zip(tradeoffs.tolist(), arms.tolist(), strict=True)
    ]


def _arms(advice: Advice, names: list[str], reference: int | None) -> list[list[OutcomeEffect]]:
    blank = [[None] * len(names)] * len(advice.best)
    tables = advice.effects, advice.low, advice.high, advice.expected_outcomes
    patients: list[list[OutcomeEffect]] = [
        [
            {
                "treatment": name,
                "effect": effect,
                "ci_low": low,
                "ci_high": high,
                "expected_outcome": expected,
            }
            for name, effect, low, high, expected in zip(names, *row, strict=True)
        ]
        for row in zip(*(blank if e is None else e.tolist() for e in tables), strict=True)
    ]
    if reference is not None and (contrasts := advice.contrasts) is not None:
        ratios = np.full(contrasts.shape, np.nan) if advice.ratios is None else advice.ratios
        for arms, *own in zip(patients, contrasts.tolist(), ratios.tolist(), strict=True):
            for arm, contrast, ratio in zip(arms, *own, strict=True):
                arm["contrast"] = _against(names[reference], *contrast)
                arm["ratio"] = None if math.isnan(ratio[0]) else _against(names[reference], *ratio)
    return patients


def _against(reference: str, estimate: float, low: float, high: float) -> Contrast:
    ci_low, ci_high = (None if math.isnan(end) else end for end in (low, high))
    return {"reference": reference, "estimate": estimate, "ci_low": ci_low, "ci_high": ci_high}
