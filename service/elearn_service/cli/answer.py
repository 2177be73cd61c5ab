"""One patient's answer in words: what to expect, then the lead, then an analyst's figures."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from elearn.model.others.text import change_sentences, net_of
from elearn.numerics.figures import plain
from elearn.outcome_results import DeclaredOutcome
from elearn_service.cli.harms import other_answers

Json = Mapping[str, Any]


def answer_lines(answer: Json, model: Json, level: float) -> Iterator[str]:
    """`model` is as the service describes it, or empty where the key may not see that."""
    outcome, subject = _declared(model), model.get("outcome_subject", "the mean outcome")
    yield f"Recommended: {answer['recommended']}"
    yield f"Confidence:  {answer['confidence']}"
    if answer["confidence"] == "unsupported":
        yield "The data cannot speak for this patient, so none of this is advice."
    yield from _expectations(answer["treatments"], outcome, subject)
    others = [*other_answers(answer, model)]
    for other, declared, words in others:
        yield from _expectations(other["treatments"], declared, words)
    if margin := answer["margin"]:
        words = "Better than" if answer["confidence"] == "clear" else "Ahead of"
        size = _amount(outcome, margin["difference"], margin, level)
        deducted = net_of(model.get("costs"), (each["tradeoff"] for each, *_ in others))
        yield f"{words} {margin['runner_up']} by {size}{deducted and f', net of {deducted}'}."
        if margin.get("number_needed_to_treat") is not None:
            yield _number_needed(answer["recommended"], margin, level)
    yield from change_sentences(answer.get("other_outcomes"))
    yield from _comparisons(answer["treatments"], outcome, level)
    for other, declared, _ in others:
        yield from _comparisons(other["treatments"], declared, level, f" on {other['outcome']}")
    if answer.get("decision_id"):
        yield f"Decision: {answer['decision_id']}"


def _declared(model: Json) -> DeclaredOutcome:
    described = model.get("declared_outcome") or {"kind": "numeric", "direction": "maximize"}
    return DeclaredOutcome.model_validate(described)


def _expectations(arms: list[Json], outcome: DeclaredOutcome, subject: str) -> Iterator[str]:
    if arms[0]["expected_outcome"] is not None:
        yield f"For this patient, {subject} is expected to be:"
        for arm in arms:
            expected = outcome.level(arm["expected_outcome"])
            yield f"  {expected} with {arm['treatment']}{' (excluded)' * arm.get('excluded', 0)}"


def _number_needed(advised: str, margin: Json, level: float) -> str:
    count, low, high = (
        None if (each := margin[f"number_needed_to_treat{end}"]) is None else math.ceil(each)
        for end in ("", "_ci_low", "_ci_high")
    )
    most = "no benefit" if high is None else f"{high:,}"
    interval = "" if low is None else f" ({100 * level:g}% interval {low:,} to {most})"
    return (
        f"Number needed to treat: {count:,}{interval}. Of so many such patients, one more does "
        f"well with {advised} than with {margin['runner_up']}."
    )


def _comparisons(
    arms: list[Json], outcome: DeclaredOutcome, level: float, about: str = ""
) -> Iterator[str]:
    if arms[0]["effect"] is None:
        return
    yield f"Effects{about}, against the average treatment:"
    width = max(len(arm["treatment"]) for arm in arms)
    for arm in arms:
        size = _amount(outcome, arm["effect"], arm, level)
        yield f"  {arm['treatment']:{width}}  {size}{'  excluded' * arm.get('excluded', 0)}"
    for arm in arms:
        if (contrast := arm.get("contrast")) and contrast["reference"] != arm["treatment"]:
            size = _amount(outcome, contrast["estimate"], contrast, level)
            ratio = f"; a ratio of {_ratio(arm['ratio'])}" if arm.get("ratio") else ""
            yield f"{arm['treatment']} minus {contrast['reference']}: {size}{ratio}"


def _amount(outcome: DeclaredOutcome, estimate: float, ends: Json, level: float) -> str:
    interval = None if ends["ci_low"] is None else (ends["ci_low"], ends["ci_high"])
    return outcome.amount(estimate, interval, level)


def _ratio(ratio: Json) -> str:
    estimate, low, high = ratio["estimate"], ratio["ci_low"], ratio["ci_high"]
    if low is None:
        return plain(estimate)
    return f"{plain(estimate)} ({plain(low)} {'or more' if high is None else f'to {plain(high)}'})"
