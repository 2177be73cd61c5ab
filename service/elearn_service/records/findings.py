"""Conditions, allergies and medications: whether a record lists one of some codes."""

from collections.abc import Callable, Collection, Iterator
from enum import Enum, auto
from typing import NamedTuple

from elearn_service.records.fhir.bundles import Listing, parse
from elearn_service.records.fhir.datatypes import SNOMED, Concept, system_of
from elearn_service.records.fhir.moments import Moment
from elearn_service.records.fhir.resources import (
    AllergyIntolerance,
    Condition,
    Diagnosis,
    Medication,
    MedicationUse,
)
from elearn_service.records.gaps import GapError, quoted, some_of

_NO_KNOWN_ALLERGY = {f"{SNOMED}|{code}" for code in ("716186003", "409137002", "160244002")}
# "Patient not asked", and codes such as "allergy to drug" that name no substance.
_UNSPECIFIC = {
    f"{SNOMED}|{code}"
    for code in ("1631000175102", "416098002", "419199007", "418038007", "609328004", "59037007")
}
_ORDERS = {"order", "original-order", "reflex-order", "filler-order", "instance-order"}
_NOT_TAKING = {"cancelled", "draft", "entered-in-error", "intended", "not-taken", "on-hold"}


class State(Enum):
    ACTIVE = auto()
    PAST = auto()
    UNSURE = auto()
    UNTRUE = auto()


class Finding(NamedTuple):
    """`codes` is None for a drug that an order only refers to, and that was not sent."""

    name: str
    codes: frozenset[str] | None
    state: State
    onset: Moment | None = None


Reader = Callable[[Listing], Iterator[Finding]]


class Search(NamedTuple):
    """`incomparable` names entries without a code in any system that was searched for."""

    found: list[Finding]
    unsure: list[Finding]
    incomparable: list[str]

    @property
    def doubt(self) -> str | None:
        if not self.incomparable:
            return None
        return f"no code that the binding can compare is given for {some_of(self.incomparable)}"


def search(
    listing: Listing, reader: Reader, codes: Collection[str], *, ever: bool = False
) -> Search:
    """What is found stands even in part of a list. Nothing is absent from less than the whole."""
    systems = set(map(system_of, codes))
    result, unresolved = Search([], [], []), False
    for each in listing.read(reader):
        if each.state is State.UNTRUE or (each.state is State.PAST and not ever):
            continue
        if each.codes is None:
            unresolved = True
        elif not each.codes.isdisjoint(codes):
            (result.unsure if each.state is State.UNSURE else result.found).append(each)
        elif systems.isdisjoint(map(system_of, each.codes)):
            result.incomparable.append(quoted(each.name))
    if not (result.found or result.unsure):
        listing.require_whole()
        if unresolved:
            raise GapError("incomplete", "an order refers to a Medication that was not sent")
    return result


def conditions(listing: Listing) -> Iterator[Finding]:
    for entry in listing.of_kind("Condition"):
        each = parse(Condition, entry.resource)
        state = _state(each, unstated=State.PAST if each.has_abated else State.ACTIVE)
        yield Finding(each.code.name, each.code.codes, state, each.onset)


def allergies(listing: Listing) -> Iterator[Finding]:
    for entry in listing.of_kind("AllergyIntolerance"):
        each = parse(AllergyIntolerance, entry.resource)
        state = _state(each, unstated=State.ACTIVE)
        substances = [one.substance for one in each.reaction if one.substance]
        yield from (Finding(one.name, one.codes - _UNSPECIFIC, state) for one in substances)
        codes = each.code.codes - _UNSPECIFIC
        denies_any = bool(codes) and codes <= _NO_KNOWN_ALLERGY
        if not denies_any and (codes or not substances or _is_text_only(each.code)):
            yield Finding(each.code.name, codes, state)


def medications(listing: Listing) -> Iterator[Finding]:
    for entry in listing.of_kind("MedicationRequest", "MedicationStatement"):
        use = parse(MedicationUse, entry.resource)
        yield drug_of(use, listing, _state_of_use(use))


def drug_of(use: MedicationUse, listing: Listing, state: State) -> Finding:
    """The drug as the order codes it, contains it, or refers to it within the listing."""
    if use.medication_codeable_concept:
        return _finding([use.medication_codeable_concept], state)
    reference = use.medication_reference.reference
    contained = (each for each in use.contained if f"#{each.get('id')}" == reference)
    entry = listing.resolve(reference)
    if (resource := next(contained, entry and entry.resource)) is None:
        return Finding(use.medication_reference.display or "unnamed", None, state)
    drug = parse(Medication, resource)
    parts = [each.item_codeable_concept for each in drug.ingredient]
    return _finding([drug.code, *parts], State.UNSURE if drug.is_modified else state)


def _is_text_only(concept: Concept) -> bool:
    return bool(concept.text or concept.coding) and not concept.codes


def _finding(concepts: list[Concept], state: State) -> Finding:
    codes = frozenset(code for each in concepts for code in each.codes)
    return Finding(concepts[0].name, codes, state)


def _state(diagnosis: Diagnosis, *, unstated: State) -> State:
    clinical = diagnosis.clinical_status.bare_codes
    verification = diagnosis.verification_status.bare_codes
    if diagnosis.is_modified:
        return State.UNSURE
    if verification & {"refuted", "entered-in-error"}:
        return State.UNTRUE
    is_active = bool(clinical & {"active", "recurrence", "relapse"})
    if not is_active and clinical & {"inactive", "remission", "resolved"}:
        return State.PAST
    if (verification and "confirmed" not in verification) or (clinical and not is_active):
        return State.UNSURE
    return State.ACTIVE if is_active else unstated


def _state_of_use(use: MedicationUse) -> State:
    if use.is_modified:
        return State.UNSURE
    if use.do_not_perform or use.status in _NOT_TAKING:
        return State.UNTRUE
    if use.status in ("completed", "stopped"):
        return State.PAST
    # A plan that the patient reported is how many records list drugs prescribed elsewhere.
    is_taken = use.resource_type == "MedicationStatement" or use.reported_boolean
    if not is_taken and use.intent in ("proposal", "plan", "option"):
        return State.UNTRUE
    is_sure = use.status == "active" and (is_taken or use.intent in _ORDERS)
    return State.ACTIVE if is_sure else State.UNSURE
