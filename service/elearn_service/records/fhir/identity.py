"""Whose record this is. Another patient's must never be scored."""

from dataclasses import dataclass, replace
from functools import cached_property

from elearn_service.records.fhir.bundles import Entry, Listing
from elearn_service.records.fhir.datatypes import Identifier, Reference, local_reference
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import Owned, Patient
from elearn_service.records.gaps import GapError

_CLINICAL = (
    "AllergyIntolerance",
    "Condition",
    "MedicationRequest",
    "MedicationStatement",
    "Observation",
)


def patient_id(reference: str) -> str:
    """`123` from `123`, `Patient/123`, `urn:uuid:123` or a full address."""
    return local_reference(reference).removeprefix("Patient/").removeprefix("urn:uuid:")


@dataclass(frozen=True)
class Identity:
    """`ids` are all the ways in which the record's resources may name the patient."""

    patient: Patient
    ids: frozenset[str]

    def own_part(self, listing: Listing) -> Listing:
        """Without what a search included of other people. A match of theirs is a mix-up."""
        own, accepted = [], None
        for entry in listing.entries:
            if entry.kind not in _CLINICAL:
                own.append(entry)
                continue
            # Nearly every entry names the patient just as the one before it did.
            named = entry.resource.get("subject"), entry.resource.get("patient")
            if named == accepted or self._owns(entry):
                own.append(entry)
                accepted = named
            elif entry.is_match:
                reason = f"the record holds another patient's {entry.kind}"
                raise GapError("other_patient", reason)
        return replace(listing, entries=own)

    def _owns(self, entry: Entry) -> bool:
        owned = parse(Owned, entry.resource)
        return all(self._is_named_by(each) for each in (owned.subject, owned.patient) if each)

    def _is_named_by(self, reference: Reference) -> bool:
        if address := reference.reference:
            return address.removeprefix("Patient/") in self.ids or patient_id(address) in self.ids
        return reference.identifier is None or reference.identifier in self._identifiers

    @cached_property
    def _identifiers(self) -> frozenset[Identifier]:
        return frozenset(self.patient.identifier)


def identify(listing: Listing, expected: str | None = None) -> Identity:
    """The listing's one living patient, who must be the expected one."""
    entries = [each for each in listing.of_kind("Patient") if each.is_match]
    if not entries:
        raise GapError("no_patient", f"no Patient was read: {listing.failure or 'none was sent'}")
    if any(each.resource != entries[0].resource for each in entries):
        raise GapError("other_patient", "the record holds more than one Patient")
    patient = parse(Patient, entries[0].resource)
    ids = {patient_id(name) for name in (patient.id, entries[0].url) if name}
    if expected is not None:
        if ids and patient_id(expected) not in ids:
            raise GapError("other_patient", "the record that was sent is another patient's")
        ids.add(patient_id(expected))
    if patient.is_modified:
        raise GapError("modified", "the Patient carries a modifier that is not understood")
    if any(each.type == "replaced-by" for each in patient.link):
        raise GapError("replaced", "this patient's record has been replaced by another")
    if patient.deceased_boolean or patient.deceased_date_time:
        raise GapError("deceased", "the patient is recorded as deceased")
    return Identity(patient, frozenset(ids))
