"""The body of a card: by how much, how sure, and from which values and dates."""

from collections.abc import Sequence
from datetime import date

from elearn.codes import Code
from elearn.model.answers import OutcomeEffect, Recommendation, TreatmentEffect
from elearn.model.others.text import change_sentences, net_of
from elearn.outcome_results import DeclaredOutcome
from elearn_service.records.assessment import Assessment
from elearn_service.records.binding import Binding
from elearn_service.records.contraindications import Objection
from elearn_service.records.hooks.markdown import bullets, paragraph, table
from elearn_service.records.readings import Reading, figure
from elearn_service.work.served import ServedModel


def card_detail(
    binding: Binding, served: ServedModel, assessment: Assessment, today: date, remarks: list[str]
) -> str:
    """An answer that the data cannot support gets its reasons, and no figures to be swayed by."""
    answer = assessment.answer
    sections = []
    if answer and (answer["confidence"] != "unsupported" or assessment.is_held_back):
        until = ", until the entries below are checked" if assessment.is_held_back else ""
        confidence = f"Confidence: {answer['confidence']}{until}."
        sections.append(paragraph(f"{_advice(binding, served, answer)} {confidence}"))
        if answer["treatments"][0]["effect"] is not None:
            sections.append(_effects(served, answer))
        sections += _other_outcomes(binding, served, answer)
    cautions = [
        *remarks,
        *(
            each.message
            for each in assessment.obstacles
            if each.code != Code.UNCHECKED_CONTRAINDICATION
        ),
        *(each.about(", ".join(arms)) for each, arms in _arms_by_objection(assessment).items()),
        *assessment.remarks,
        *(each["message"] for each in (answer["warnings"] if answer else ())),
    ]
    sections.append(bullets(cautions))
    if assessment.readings:
        rows = (
            (binding.covariates[name].label or name, *_cells(reading))
            for name, reading in assessment.readings.items()
        )
        sections.append(table(("From the record", "Value", "Date", "Note"), rows))
    origin = (
        f"Read as of {today} by {served.id}. It supports your decision and does not replace it."
    )
    return "\n\n".join(filter(None, [*sections, paragraph(origin)]))


def _arms_by_objection(assessment: Assessment) -> dict[Objection, list[str]]:
    arms: dict[Objection, list[str]] = {}
    for arm, objection in assessment.objections.items():
        arms.setdefault(objection, []).append(arm)
    return arms


def _advice(binding: Binding, served: ServedModel, answer: Recommendation) -> str:
    best, margin = answer["recommended"], answer["margin"]
    if margin is None:
        is_alone = sum(not each["excluded"] for each in answer["treatments"]) == 1
        why = "is the only treatment left" if is_alone else "is named, without a size of benefit"
        return f"{best} {why}."
    interval = _interval(margin["ci_low"], margin["ci_high"])
    size = figure(margin["difference"]) + (f" (95% interval {interval})" if interval else "")
    tradeoffs = (each["tradeoff"] for each in answer["other_outcomes"] or ())
    deducted = net_of(served.fitted.document.costs, tradeoffs)
    return (
        f"{best} is expected to do better than {margin['runner_up']}, the next best, by {size} "
        f"in {binding.outcome or 'the outcome'}{deducted and f', after {deducted}'}."
    )


def _effects(served: ServedModel, answer: Recommendation) -> str:
    better = "higher" if served.fitted.document.direction == "maximize" else "lower"
    header = ("Treatment", f"Against the average treatment ({better} is better)", "95% interval")
    rows = (
        (each["treatment"], "ruled out", "")
        if each["excluded"]
        else (
            each["treatment"],
            figure(each["effect"] or 0),
            _interval(each["ci_low"], each["ci_high"]),
        )
        for each in answer["treatments"]
    )
    return table(header, rows)


def _other_outcomes(binding: Binding, served: ServedModel, answer: Recommendation) -> list[str]:
    """Each arm's expected benefit and harms side by side, and where the advice would change."""
    document, others, arms = served.fitted.document, answer["other_outcomes"], answer["treatments"]
    if not others:
        return []
    outcomes: list[tuple[str, DeclaredOutcome, Sequence[TreatmentEffect | OutcomeEffect]]] = [
        (binding.outcome or document.declared.subject, document.declared, arms),
        *(
            (own.outcome_subject, own.declared_outcome, other["treatments"])
            for own, other in zip(document.others, others, strict=True)
        ),
    ]
    shown = [at for at, arm in enumerate(arms) if not arm["excluded"]]
    rows = [
        [f"{words} ({'higher' if declared.sign > 0 else 'lower'} is better)"]
        + [
            declared.level(level)
            for at in shown
            if (level := own[at]["expected_outcome"]) is not None
        ]
        for words, declared, own in outcomes
    ]
    header = ["Expected", *(arms[at]["treatment"] for at in shown)]
    whole = [row for row in rows if len(row) == len(header)]
    return [table(header, whole) if whole else "", paragraph(" ".join(change_sentences(others)))]


def _interval(low: float | None, high: float | None) -> str:
    return "" if low is None or high is None else f"{figure(low)} to {figure(high)}"


def _cells(reading: Reading) -> tuple[str, str, str]:
    if reading.gap:
        return "not used", "", reading.gap.reason
    return reading.shown, reading.date, "; ".join(filter(None, [reading.doubt, *reading.notes]))
