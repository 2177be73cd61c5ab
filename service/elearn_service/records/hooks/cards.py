"""A hook's call becomes at most one card."""

import hashlib
from dataclasses import dataclass, field

from elearn_service.records.assessment import Assessment, applies, assess, obstacle
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Chart, Fetched, read_listings
from elearn_service.records.codes.matching import Match
from elearn_service.records.fhir.bundles import Listing
from elearn_service.records.gaps import GapError
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.clients import CLIENTS
from elearn_service.records.hooks.detail import card_detail
from elearn_service.records.hooks.drafts import Drafts, read_drafts
from elearn_service.records.hooks.feedback import OVERRIDE_REASONS, new_card_id
from elearn_service.records.hooks.headlines import Headline, headline_for
from elearn_service.records.hooks.offers import suggestions
from elearn_service.records.hooks.reasons import Reason
from elearn_service.records.hooks.replies import Card, CardCoding
from elearn_service.records.prefetch import require_prefetch
from elearn_service.work.served import ServedModel

_LONGEST_SUMMARY = 139


@dataclass
class Consultation:
    """Everything that led to the card. It has none where there is nothing to say."""

    reason: Reason
    listings: dict[str, Listing]
    drafts: Drafts = field(default_factory=Drafts)
    assessment: Assessment = field(default_factory=Assessment)
    card: Card | None = None


def consult(
    binding_id: str,
    binding: Binding,
    served: ServedModel,
    call: HookCall,
    fetched: Fetched | None = None,
    model_card: str | None = None,
) -> Consultation:
    """`model_card` is the address of the page that describes the model."""
    prefetch, fetched = call.prefetch or {}, fetched or Fetched()
    require_prefetch(binding, {*prefetch, *fetched.pages, *fetched.failures})
    listings, drafts = read_listings(binding, prefetch, fetched), Drafts()
    try:
        chart = Chart.from_listings(listings, call.context.patient_id)
        if call.hook != "patient-view":
            drafts = read_drafts(binding, chart, call)
            knows_drugs = any(arm.drugs for arm in binding.treatments.values())
            is_relevant = drafts.uncompared or drafts.selected(Match.LISTED, Match.NAMED)
            if knows_drugs and not is_relevant:
                return Consultation(Reason.NO_TREATMENT_ORDERED, listings, drafts)
        if not applies(binding, chart):
            return Consultation(Reason.NOT_APPLICABLE, listings, drafts)
    except GapError as gap:
        assessment = Assessment(obstacles=[obstacle(gap)])
        headline = Headline(Reason.UNUSABLE_RECORD, f"No treatment advice: {gap.reason}", "warning")
    else:
        assessment = assess(binding, served.fitted, chart, call.today, drafts.checks(binding))
        headline = headline_for(binding, assessment, chart, drafts)
    remarks = [*drafts.remarks(), *headline.remarks]
    card: Card = {
        "uuid": new_card_id(binding_id, served.id),
        "summary": _shortened(headline.summary),
        "indicator": headline.indicator,
        "source": {"label": binding.title},
        "detail": card_detail(binding, served, assessment, call.today, remarks),
        "extension": {"elearn-model": served.id},
    }
    if answer := assessment.answer:
        card["extension"]["elearn-confidence"] = answer["confidence"]
    if model_card:
        card["source"]["url"] = model_card
    client = CLIENTS[binding.client]
    if client.needs_a_topic:
        card["source"]["topic"] = _topic(binding_id, headline)
    if call.context.may_order:
        if offered := suggestions(headline.offers, client, call.context.patient_id):
            card["suggestions"], card["selectionBehavior"] = offered, client.selection_behavior
        if offered or headline.indicator == "critical":
            card["overrideReasons"] = OVERRIDE_REASONS
    return Consultation(headline.reason, listings, drafts, assessment, card)


def _topic(binding_id: str, headline: Headline) -> CardCoding:
    """The same for the same message, so that overriding one does not silence a different one."""
    message = hashlib.sha256(f"{headline.indicator} {headline.summary}".encode()).hexdigest()[:8]
    return {
        "system": "urn:elearn:topic",
        "code": f"{binding_id}.{headline.reason}.{message}",
        "display": headline.reason.replace("_", " ").capitalize(),
    }


def _shortened(summary: str) -> str:
    words = " ".join(summary.split())
    return words if len(words) <= _LONGEST_SUMMARY else f"{words[: _LONGEST_SUMMARY - 1]}…"
