"""What a call's prefetch lacks, and what each fetched page lacks in turn."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from elearn_service.records.binding import Binding, Measurement
from elearn_service.records.fetching.addresses import FhirBase
from elearn_service.records.fetching.downloads import FetchError
from elearn_service.records.fhir.bundles import Listing, read_listing
from elearn_service.records.fhir.datatypes import local_reference
from elearn_service.records.fhir.identity import patient_id
from elearn_service.records.fhir.parsing import load_json
from elearn_service.records.gaps import GapError
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.observations import read_observation
from elearn_service.records.prefetch import (
    MEDICATIONS,
    PATIENT,
    PATIENT_ID,
    observation_key,
    prefetch_queries,
)
from elearn_service.runtime.errors import ApiError

# FHIR allows 64 characters, but Epic's ids can be longer.
_ID = r"(?!\.+(/|$))[A-Za-z0-9._-]{1,256}"
_MEDICATION = re.compile(rf"([^?#]*/)?Medication/{_ID}(/_history/{_ID})?")
_BEARER_TOKEN = re.compile(r"[!-~]+")


class Page(NamedTuple):
    """What fetching needs to know of one. `medications` are references that it does not resolve."""

    next_page: str | None
    n_entries: int = 0
    medications: Collection[str] = ()


@dataclass(frozen=True)
class Plan:
    """`pages` has, for each key that lacks something, the address to go on from."""

    binding: Binding
    today: date
    base: FhirBase
    access_token: str = field(repr=False)
    pages: dict[str, Page] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)
    medications: list[str] = field(default_factory=list)

    def inspect(self, key: str, content: bytes, *, is_first: bool) -> Page:
        """Raises `FetchError`."""
        sent = _resource(content, "Patient" if key == PATIENT else "Bundle")
        try:
            return self.page(key, read_listing(sent), is_first=is_first)
        except ApiError:
            raise FetchError("a page has too many entries") from None

    def page(self, key: str, listing: Listing, *, is_first: bool) -> Page:
        is_enough = key == PATIENT or (is_first and self._has_the_latest(key, listing))
        drugs = list(_unresolved(listing)) if key == MEDICATIONS else []
        return Page(None if is_enough else listing.next_page, len(listing.entries), drugs)

    def _has_the_latest(self, key: str, listing: Listing) -> bool:
        """Years of older results are not paged through."""
        for name, source in self.binding.covariates.items():
            if isinstance(source, Measurement) and observation_key(name) == key:
                try:
                    read_observation(source, listing, self.today)
                except GapError as gap:
                    return gap.code != "incomplete"
                return True
        return False


def plan_fetching(binding: Binding, call: HookCall, bases: Collection[FhirBase]) -> Plan | None:
    """None unless the call names one of these servers, brings a token and lacks something."""
    base = next((each for each in bases if each.is_named_by(call.fhir_server)), None)
    grant, patient = call.fhir_authorization, patient_id(call.context.patient_id)
    token = grant.get("access_token") if isinstance(grant, dict) else None
    if not (base and isinstance(token, str) and _BEARER_TOKEN.fullmatch(token)):
        return None
    if not re.fullmatch(_ID, patient):
        return None
    plan, prefetch, known = Plan(binding, call.today, base, token), call.prefetch or {}, Listing()
    for key, query in prefetch_queries(binding).items():
        if key not in prefetch:
            plan.missing.add(key)
            plan.pages[key] = Page(query.template.replace(PATIENT_ID, patient))
            continue
        listing = read_listing(prefetch[key])
        page = plan.page(key, listing, is_first=True)
        plan.medications.extend(page.medications)
        known = listing if key == MEDICATIONS else known
        if page.next_page and not listing.failure:
            plan.pages[key] = page._replace(medications=())
    if call.hook != "patient-view" and any(arm.drugs for arm in binding.treatments.values()):
        orders = [*known.of_kind("Medication"), *read_listing(call.context.draft_orders).entries]
        plan.medications[:0] = _unresolved(Listing(orders))  # first, in case not all are fetched
    return plan if plan.pages or plan.medications else None


def require_medication(reference: str, content: bytes) -> None:
    """Raises `FetchError`."""
    if f"Medication/{_resource(content, 'Medication').get('id')}" != local_reference(reference):
        raise FetchError("the server sent another Medication")


def _resource(content: bytes, kind: str) -> dict[str, object]:
    try:
        sent = load_json(content)
    except ValueError:
        raise FetchError("the reply is not usable JSON") from None
    if not isinstance(sent, dict) or sent.get("resourceType") != kind:
        raise FetchError(f"the reply is no {kind}")
    return sent


def _unresolved(listing: Listing) -> Iterator[str]:
    for entry in listing.of_kind("MedicationRequest", "MedicationStatement"):
        drug = entry.resource.get("medicationReference")
        reference = drug.get("reference") if isinstance(drug, dict) else None
        if not isinstance(reference, str) or len(reference) > 2048:
            continue
        is_known = not listing.medications.keys().isdisjoint(
            {reference, local_reference(reference)}
        )
        if _MEDICATION.fullmatch(reference) and not is_known:
            yield reference
