"""An order's drug: as it codes it, contains it, or refers to it within its listing."""

from collections.abc import Sequence
from typing import NamedTuple

from elearn_service.records.codes.matching import Term
from elearn_service.records.fhir.bundles import Listing
from elearn_service.records.fhir.datatypes import Concept, local_reference
from elearn_service.records.fhir.parsing import parse
from elearn_service.records.fhir.resources import Json, Medication, MedicationUse
from elearn_service.records.gaps import GapError


class Drug(NamedTuple):
    """With a `gap`, the terms may not tell all that it is."""

    terms: tuple[Term, ...]
    is_modified: bool = False
    gap: GapError | None = None


class Drugs:
    """Each Medication is read once, however many orders refer to it."""

    def __init__(self, listing: Listing) -> None:
        self._medications = listing.medications
        self._read: dict[str, Drug] = {}

    def of(self, use: MedicationUse) -> Drug:
        concept, display = use.medication_codeable_concept, use.medication_reference.display
        own = [concept] if concept else []
        own += [Concept(text=display)] if display else []
        if drug := self._referred_to(use):
            return drug._replace(terms=(Term(own), *drug.terms)) if own else drug
        if concept:
            return Drug((Term(own),))
        gap = GapError("incomplete", "an order refers to a Medication that was not sent")
        return Drug((Term(own or [Concept()]),), gap=gap)

    def _referred_to(self, use: MedicationUse) -> Drug | None:
        if not (reference := use.medication_reference.reference):
            return None
        if contained := [each for each in use.contained if f"#{each.get('id')}" == reference]:
            return _drug(contained, use.contained)
        # Both ways to write the address count, so that neither hides what the other finds.
        drugs = [
            self._at(address)
            for address in dict.fromkeys([reference, local_reference(reference)])
            if address in self._medications
        ]
        if not drugs:
            return None
        terms = tuple(term for each in drugs for term in each.terms)
        gap = next((each.gap for each in drugs if each.gap), None)
        return Drug(terms, any(each.is_modified for each in drugs), gap)

    def _at(self, address: str) -> Drug:
        if address not in self._read:
            self._read[address] = _drug(self._medications[address])
        return self._read[address]


def _drug(resources: Sequence[Json], beside: Sequence[Json] = ()) -> Drug:
    """A mixture may refer to its ingredients, which it contains or which lie `beside` it."""
    concepts: list[Concept] = []
    is_modified, fault = False, None
    waiting, unread = list(resources), _by_reference(beside)
    known = set(unread)
    for resource in waiting:  # it grows
        try:
            medication = parse(Medication, resource)
        except GapError as gap:
            fault = gap.with_traceback(None)
            continue
        for reference, inner in _by_reference(medication.contained).items():
            unread.setdefault(reference, []).extend(inner)
            known.add(reference)
        concepts.append(medication.code)
        for part in medication.ingredient:
            reference, display = part.item_reference.reference, part.item_reference.display
            concepts += (part.item_codeable_concept, Concept(text=display))
            waiting += unread.pop(reference, ())
            if reference and not (reference in known or display or medication.code.codes):
                fault = GapError(
                    "incomplete", "a mixture refers to an ingredient without naming it"
                )
        is_modified |= medication.is_modified
    return Drug((Term(concepts or [Concept()]),), is_modified, fault)


def _by_reference(contained: Sequence[Json]) -> dict[str, list[Json]]:
    found: dict[str, list[Json]] = {}
    for each in contained:
        found.setdefault(f"#{each.get('id')}", []).append(each)
    return found
