"""Conditions, allergies and medications, as what each names and whether it holds now."""

from collections.abc import Callable, Iterable, Iterator
from enum import StrEnum, auto
from typing import NamedTuple

from elearn_service.records.codes.matching import Term
from elearn_service.records.drugs import Drugs
from elearn_service.records.fhir.bundles import Entry, Listing
from elearn_service.records.fhir.moments import Moment
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import (
    AllergyIntolerance,
    Condition,
    Diagnosis,
    MedicationUse,
)
from elearn_service.records.fhir.systems import SNOMED
from elearn_service.records.gaps import GapError

_NO_KNOWN_ALLERGY = {f"{SNOMED}|{code}" for code in ("716186003", "409137002", "160244002")}
# "Patient not asked", and codes such as "allergy to drug" that name no substance.
_UNSPECIFIC = {
    f"{SNOMED}|{code}"
    for code in ("1631000175102", "416098002", "419199007", "418038007", "609328004", "59037007")
}
_ORDERS = {"order", "original-order", "reflex-order", "filler-order", "instance-order"}
_NOT_TAKING = {"cancelled", "draft", "entered-in-error", "intended", "not-taken", "on-hold"}


class State(StrEnum):
    ACTIVE = auto()
    PAST = auto()
    UNSURE = auto()
    UNTRUE = auto()


class Finding(NamedTuple):
    """One entry. It has several terms where an order has its own words for its Medication."""

    entry: Entry
    terms: tuple[Term, ...]
    state: State
    condition: Condition | None = None
    gap: GapError | None = None
    needs_a_code: bool = True

    @property
    def name(self) -> str:
        return self.terms[0].name if self.terms else f"an unreadable {self.entry.kind}"

    @property
    def is_free_text_condition(self) -> bool:
        return bool(self.condition and self.terms[0].words and not self.terms[0].codes)

    @property
    def onset(self) -> Moment | None:
        return self.condition.onset if self.condition else None


Reader = Callable[[Listing], Iterator[Finding]]


def conditions(listing: Listing) -> Iterator[Finding]:
    return _each(listing.of_kind("Condition"), _condition)


def allergies(listing: Listing) -> Iterator[Finding]:
    return _each(listing.of_kind("AllergyIntolerance"), _allergy)


def medications(listing: Listing) -> Iterator[Finding]:
    drugs = Drugs(listing)
    entries = listing.of_kind("MedicationRequest", "MedicationStatement")
    return _each(entries, lambda entry: _use(entry, drugs, _state_of_use))


def drafts(listing: Listing) -> Iterator[Finding]:
    drugs = Drugs(listing)
    entries = listing.of_kind("MedicationRequest")
    return _each(entries, lambda entry: _use(entry, drugs, _state_of_draft))


def _each(entries: Iterable[Entry], read: Callable[[Entry], list[Finding]]) -> Iterator[Finding]:
    """An entry that cannot be read does not hide what the others say."""
    for entry in entries:
        try:
            yield from read(entry)
        except GapError as gap:
            yield Finding(entry, (), State.UNSURE, gap=gap.with_traceback(None))


def _condition(entry: Entry) -> list[Finding]:
    condition = parse(Condition, entry.resource)
    state = _state(condition) or (State.PAST if condition.has_abated else State.ACTIVE)
    return [Finding(entry, (Term([condition.code]),), state, condition)]


def _allergy(entry: Entry) -> list[Finding]:
    allergy = parse(AllergyIntolerance, entry.resource)
    state, own = _state(allergy) or State.ACTIVE, Term([allergy.code], _UNSPECIFIC)
    substances = [
        Term([each.substance], _UNSPECIFIC) for each in allergy.reaction if each.substance
    ]
    denies_any = bool(own.codes) and own.codes <= _NO_KNOWN_ALLERGY
    # Beside a substance, a code such as "allergy to drug" says nothing more. Free text might.
    is_a_heading = not own.codes and (allergy.code.codes or not (own.words or allergy.code.coding))
    needs_a_code = not (denies_any or (substances and is_a_heading))
    return [
        *(Finding(entry, (each,), state) for each in substances),
        Finding(entry, (own,), state, needs_a_code=needs_a_code),
    ]


def _use(entry: Entry, drugs: Drugs, state_of: Callable[[MedicationUse], State]) -> list[Finding]:
    use = parse(MedicationUse, entry.resource)
    drug = drugs.of(use)
    return [
        Finding(
            entry, drug.terms, State.UNSURE if drug.is_modified else state_of(use), gap=drug.gap
        )
    ]


def _state(diagnosis: Diagnosis) -> State | None:
    """None if it does not say."""
    clinical = diagnosis.clinical_status.bare_codes
    verification = diagnosis.verification_status.bare_codes
    if diagnosis.is_modified:
        return State.UNSURE
    if verification & {"refuted", "entered-in-error"}:
        return State.UNSURE if "confirmed" in verification else State.UNTRUE
    is_active = bool(clinical & {"active", "recurrence", "relapse"})
    if not is_active and clinical & {"inactive", "remission", "resolved"}:
        return State.PAST
    if (verification and "confirmed" not in verification) or (clinical and not is_active):
        return State.UNSURE
    return State.ACTIVE if is_active else None


def _state_of_use(use: MedicationUse) -> State:
    if use.is_modified:
        return State.UNSURE
    if use.do_not_perform or use.status in _NOT_TAKING:
        return State.UNTRUE
    if use.status in ("completed", "stopped"):
        return State.PAST
    # A plan that somebody reported is how many records list drugs prescribed elsewhere.
    is_reported = use.reported_boolean or use.reported_reference is not None
    is_taken = use.resource_type == "MedicationStatement" or is_reported
    if not is_taken and use.intent in ("proposal", "plan", "option"):
        return State.UNTRUE
    is_sure = use.status == "active" and (is_taken or use.intent in _ORDERS)
    return State.ACTIVE if is_sure else State.UNSURE


def _state_of_draft(use: MedicationUse) -> State:
    is_withdrawn = use.do_not_perform or use.status in ("cancelled", "entered-in-error")
    return State.UNTRUE if is_withdrawn else State.ACTIVE
