"""A hook's call becomes at most one card."""

from datetime import UTC, datetime
from typing import NamedTuple

from elearn_service.records.assessment import Assessment, applies, assess, obstacle
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Chart, require_prefetch
from elearn_service.records.gaps import GapError
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.detail import card_detail
from elearn_service.records.hooks.feedback import OVERRIDE_REASONS, new_card_id
from elearn_service.records.hooks.headlines import Headline, headline_for
from elearn_service.records.hooks.orders import Drafts, read_drafts
from elearn_service.records.hooks.replies import Card
from elearn_service.work.served import ServedModel

_LONGEST_SUMMARY = 139


class Consultation(NamedTuple):
    card: Card
    assessment: Assessment


def consult(
    binding_id: str, binding: Binding, served: ServedModel, call: HookCall
) -> Consultation | None:
    """None where there is nothing to say."""
    prefetch, context = call.prefetch or {}, call.context
    require_prefetch(binding, prefetch)
    today = call.as_of or datetime.now(UTC).date()
    drafts = Drafts()
    try:
        chart = Chart.from_prefetch(binding, prefetch, context.patient_id)
        if call.hook == "order-select":
            drafts = read_drafts(binding, chart, context)
            knows_drugs = any(arm.drugs for arm in binding.treatments.values())
            if knows_drugs and not (drafts.selected or drafts.unidentified):
                return None
        if not applies(binding, chart):
            return None
    except GapError as gap:
        assessment = Assessment(obstacles=[obstacle(gap)])
        headline = Headline(f"No treatment advice: {gap.reason}", "warning")
    else:
        assessment = assess(binding, served.fitted, chart, today)
        headline = headline_for(binding, assessment, chart, drafts, context)
    card: Card = {
        "uuid": new_card_id(binding_id, served.id),
        "summary": _shortened(headline.summary),
        "indicator": headline.indicator,
        "source": {"label": binding.title},
        "detail": card_detail(binding, served, assessment, today, drafts.remarks),
        "extension": {"elearn-model": served.id},
    }
    if answer := assessment.answer:
        card["extension"]["elearn-confidence"] = answer["confidence"]
    if headline.suggestions and context.may_order:
        card["suggestions"], card["selectionBehavior"] = [*headline.suggestions], "at-most-one"
        card["overrideReasons"] = OVERRIDE_REASONS
    return Consultation(card, assessment)


def _shortened(summary: str) -> str:
    words = " ".join(summary.split())
    return words if len(words) <= _LONGEST_SUMMARY else f"{words[: _LONGEST_SUMMARY - 1]}…"
