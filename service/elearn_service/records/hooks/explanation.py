"""For an integrator: what was read from a call, and why it got the card that it got."""

from collections.abc import Iterator
from datetime import date
from heapq import nsmallest
from typing import Literal

from pydantic import BaseModel, Field

from elearn_service.records import findings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Fetched
from elearn_service.records.codes.matching import Match
from elearn_service.records.contraindications import Check
from elearn_service.records.fhir.bundles import Listing
from elearn_service.records.findings import Finding, State
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.cards import Consultation
from elearn_service.records.hooks.drafts import Draft
from elearn_service.records.hooks.reasons import Reason
from elearn_service.records.hooks.replies import Card
from elearn_service.records.prefetch import ALLERGIES, CONDITIONS, MEDICATIONS, prefetch_queries
from elearn_service.records.readings import Reading, Value

_READERS = {
    ALLERGIES: findings.allergies,
    CONDITIONS: findings.conditions,
    MEDICATIONS: findings.medications,
}
_MOST_ENTRIES, _MOST_CODES = 200, 20


class EntryRead(BaseModel):
    reference: str
    name: str
    codes: list[str] = Field(description=f"Up to {_MOST_CODES}, as they are compared.")
    state: State
    problem: str | None


class ListRead(BaseModel):
    query: str
    required: bool
    prefetched: bool
    pages_fetched: int
    n_resources: int
    problem: str | None = Field(description="Why resources may be missing from it.")
    entries: list[EntryRead] = Field(
        description=f"Up to {_MOST_ENTRIES} conditions, allergies or medications."
    )


class ValueRead(BaseModel):
    value: Value | None
    unit: str
    date: str
    notes: list[str]
    problem: str | None


class MatchRead(BaseModel):
    list: str = Field(description="Under the arm's `ruled_out_by`, or `draft_orders`.")
    match: Literal["code", "unconfirmed", "name", "not_comparable", "free_text"]
    reference: str
    name: str


class TreatmentRead(BaseModel):
    ruled_out: bool
    objection: str | None
    matches: list[MatchRead]


class OrderRead(EntryRead):
    selected: bool
    treatments: dict[str, Literal["code", "name"]] = Field(description="What it means, and how.")


class Explanation(BaseModel):
    """Reading stops once it is plain that there is no card, so later parts may be empty."""

    reason: Reason
    cards: list[Card]
    as_of: date
    prefetch: dict[str, ListRead]
    unknown_keys: list[str] = Field(description="Sent, but not asked for: misspelled, perhaps.")
    medications_not_fetched: dict[str, str] = Field(description="Why not, by reference.")
    orders: list[OrderRead]
    covariates: dict[str, ValueRead]
    treatments: dict[str, TreatmentRead]


def explain(
    binding: Binding, call: HookCall, fetched: Fetched, consultation: Consultation
) -> Explanation:
    sent, assessment = call.prefetch or {}, consultation.assessment
    prefetch = {
        key: ListRead(
            query=query.template,
            required=query.is_required,
            prefetched=key in sent,
            pages_fetched=len(fetched.pages.get(key, ())),
            n_resources=len((listing := consultation.listings[key]).entries),
            problem=listing.gap.reason if listing.gap else None,
            entries=_entries(key, listing),
        )
        for key, query in prefetch_queries(binding).items()
    }
    treatments = {
        arm: TreatmentRead(
            ruled_out=bool((objection := assessment.objections.get(arm)) and objection.rules_out),
            objection=objection.about(arm) if objection else None,
            matches=[
                each for check in assessment.checks if check.arm == arm for each in _matches(check)
            ],
        )
        for arm in (binding.treatments if assessment.readings else ())
    }
    return Explanation(
        reason=consultation.reason,
        cards=[consultation.card] if consultation.card else [],
        as_of=call.today,
        prefetch=prefetch,
        unknown_keys=[key for key in sent if key not in prefetch],
        medications_not_fetched=fetched.unfetched,
        orders=[_order(each) for each in consultation.drafts.orders[:_MOST_ENTRIES]],
        covariates={name: _value(each) for name, each in assessment.readings.items()},
        treatments=treatments,
    )


def _entries(key: str, listing: Listing) -> list[EntryRead]:
    read = listing.read(_READERS[key]) if key in _READERS else []
    return [_entry(each) for each in read[:_MOST_ENTRIES]]


def _entry(finding: Finding) -> EntryRead:
    return EntryRead(
        reference=finding.entry.reference,
        name=finding.name.strip("“”"),
        codes=nsmallest(_MOST_CODES, (code for each in finding.terms for code in each.codes)),
        state=finding.state,
        problem=finding.gap.reason if finding.gap else None,
    )


def _order(draft: Draft) -> OrderRead:
    ways = {arm: "code" if draft.matches[arm] is Match.LISTED else "name" for arm in draft.arms}
    fields = {"selected": draft.is_selected, "treatments": ways}
    return OrderRead.model_validate(dict(_entry(draft.order)) | fields)


def _value(reading: Reading) -> ValueRead:
    return ValueRead(
        value=reading.value,
        unit=reading.unit,
        date=reading.date,
        notes=reading.notes,
        problem=reading.gap.reason if reading.gap else reading.doubt,
    )


def _matches(check: Check) -> Iterator[MatchRead]:
    result = check.result
    for match, found in {
        "code": result.found,
        "unconfirmed": result.unsure,
        "name": result.named,
        "not_comparable": result.incomparable,
        "free_text": result.free_text,
    }.items():
        for each in found[:_MOST_ENTRIES]:
            entry = {"reference": each.entry.reference, "name": each.name.strip("“”")}
            yield MatchRead.model_validate({"list": check.kind, "match": match, **entry})
