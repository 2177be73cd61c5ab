"""A hook's call becomes at most one card. Only a clear answer proposes a treatment."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from elearn_service.records.assessment import Assessment, applies, assess, obstacle
from elearn_service.records.binding import Arm, Binding
from elearn_service.records.chart import Chart, require_prefetch
from elearn_service.records.contraindications import Standing
from elearn_service.records.gaps import GapError, some_of
from elearn_service.records.hooks import orders
from elearn_service.records.hooks.calls import HookCall, HookContext
from elearn_service.records.hooks.detail import card_detail
from elearn_service.records.hooks.feedback import OVERRIDE_REASONS, new_card_id
from elearn_service.records.hooks.replies import Card, Indicator, Suggestion
from elearn_service.work.served import ServedModel

_LONGEST_SUMMARY = 139


class Consultation(NamedTuple):
    card: Card
    assessment: Assessment


@dataclass
class _Message:
    summary: str
    indicator: Indicator = "info"
    suggestions: list[Suggestion] = field(default_factory=list)


def consult(
    binding_id: str, binding: Binding, served: ServedModel, call: HookCall
) -> Consultation | None:
    """None where there is nothing to say."""
    prefetch, context = call.prefetch or {}, call.context
    require_prefetch(binding, prefetch)
    today = call.as_of or datetime.now(UTC).date()
    drafts = orders.Drafts()
    try:
        chart = Chart.from_prefetch(binding, prefetch, context.patient_id)
        if call.hook == "order-select":
            drafts = orders.read_drafts(binding, chart, context)
            knows_drugs = any(arm.drugs for arm in binding.treatments.values())
            if knows_drugs and not (drafts.selected or drafts.unidentified):
                return None
        if not applies(binding, chart):
            return None
    except GapError as gap:
        assessment = Assessment(obstacles=[obstacle(gap)])
        message = _Message(f"No treatment advice: {gap.reason}", "warning")
    else:
        assessment = assess(binding, served.fitted, chart, today)
        message = _message(binding, assessment, chart, drafts, context)
    unknown = some_of(drafts.unidentified)
    remarks = [f"The selected order for {unknown} has no code, so it was not checked."] * bool(
        unknown
    )
    card: Card = {
        "uuid": new_card_id(binding_id, served.id),
        "summary": _shortened(message.summary),
        "indicator": message.indicator,
        "source": {"label": binding.title},
        "detail": card_detail(binding, served, assessment, today, remarks),
        "extension": {"elearn-model": served.id},
    }
    if answer := assessment.answer:
        card["extension"]["elearn-confidence"] = answer["confidence"]
    if message.suggestions and context.may_order:
        card["suggestions"], card["selectionBehavior"] = message.suggestions, "at-most-one"
        card["overrideReasons"] = OVERRIDE_REASONS
    return Consultation(card, assessment)


def _message(
    binding: Binding,
    assessment: Assessment,
    chart: Chart,
    drafts: orders.Drafts,
    context: HookContext,
) -> _Message:
    answer = assessment.answer
    if answer and answer["confidence"] == "clear":
        message = _proposal(answer["recommended"], binding, chart, drafts, context)
    else:
        message = _reservation(binding, assessment)
    objections = {
        arm: each for arm, each in assessment.objections.items() if arm in drafts.selected
    }
    if not objections:
        return message
    arm = max(objections, key=objections.__getitem__)
    if objections[arm].standing is not Standing.RULED_OUT:
        summary = f"Contraindications to {arm} could not be checked"
        return _Message(summary, "warning", message.suggestions)
    removal = orders.suggestion(f"Remove {arm}", orders.removal_actions(arm, drafts.selected[arm]))
    return _Message(objections[arm].about(arm), "critical", [*message.suggestions, removal])


def _proposal(
    best: str, binding: Binding, chart: Chart, drafts: orders.Drafts, context: HookContext
) -> _Message:
    arm = binding.treatments.get(best, Arm())
    advice = f"{best} is expected to suit this patient best"
    if best in drafts.arms:
        return _Message(f"{advice}, and is among the draft orders")
    if orders.is_taking(arm, chart):
        return _Message(f"{advice}, and is already prescribed")
    actions = orders.draft_action(arm, context)
    if not drafts.selected:
        return _Message(advice, "info", [orders.suggestion(f"Choose {best}", actions)])
    others = " and ".join(drafts.selected)
    if actions:  # never a removal alone in the name of a switch
        for other, references in drafts.selected.items():
            actions += orders.removal_actions(other, references)
    switch = orders.suggestion(f"Choose {best} in place of {others}", actions)
    return _Message(
        f"{best} is expected to suit this patient better than {others}", "warning", [switch]
    )


def _reservation(binding: Binding, assessment: Assessment) -> _Message:
    answer = assessment.answer
    if answer is None:
        first = assessment.obstacles[0]
        if first.code == "unchecked_contraindication":
            return _Message(
                "No treatment advice: contraindications could not be checked", "warning"
            )
        if names := [each.column for each in assessment.obstacles if each.column]:
            labels = [
                getattr(binding.covariates.get(name), "label", None) or name for name in names
            ]
            return _Message(f"No treatment advice: no usable value of {some_of(labels)}")
        return _Message(f"No treatment advice. {first.message}", "warning")
    if assessment.doubts:
        summary = (
            f"{answer['recommended']} ranks first, but parts of the record could not be checked"
        )
        return _Message(summary, "warning")
    if answer["confidence"] == "unsupported":
        return _Message("No treatment advice: the model's data cannot speak for this patient")
    if (margin := answer["margin"]) and margin["ci_low"] is not None:
        return _Message(
            f"No clear choice between {answer['recommended']} and {margin['runner_up']}"
        )
    return _Message(
        f"{answer['recommended']} ranks first, but the model cannot say how sure that is"
    )


def _shortened(summary: str) -> str:
    words = " ".join(summary.split())
    return words if len(words) <= _LONGEST_SUMMARY else f"{words[: _LONGEST_SUMMARY - 1]}…"
