"""One patient's record: what is asked of the health record, and what it sent."""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote

from elearn_service.records.binding import Binding, Measurement
from elearn_service.records.fhir.bundles import Listing, read_listing
from elearn_service.records.fhir.datatypes import LOINC
from elearn_service.records.fhir.identity import Identity, identify
from elearn_service.runtime.errors import ApiError, FieldError

PATIENT, CONDITIONS, ALLERGIES, MEDICATIONS = "patient", "conditions", "allergies", "medications"

_OF_PATIENT = "patient={{context.patientId}}"
_BLOOD_PRESSURES = {f"{LOINC}|8480-6", f"{LOINC}|8462-4"}
_BLOOD_PRESSURE_PANELS = [f"{LOINC}|85354-9", f"{LOINC}|55284-4"]


def observation_key(covariate: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", covariate)
    suffix = "" if plain == covariate else f"-{zlib.crc32(covariate.encode()):08x}"
    return f"observation-{plain}{suffix}"


def prefetch_queries(binding: Binding) -> dict[str, str]:
    """Lists are not narrowed by code or status, which would hide the entries that lack one."""
    queries = {PATIENT: "Patient/{{context.patientId}}"}
    for name, source in binding.covariates.items():
        if isinstance(source, Measurement):
            panels = _BLOOD_PRESSURE_PANELS if _BLOOD_PRESSURES & {*source.codes} else []
            codes = quote(",".join(dict.fromkeys(source.codes + source.panels + panels)), ":/|,")
            search = f"Observation?{_OF_PATIENT}&code={codes}&_sort=-date&_count=20"
            queries[observation_key(name)] = search
    sources = {each.source for each in binding.covariates.values()}
    rules = [arm.ruled_out_by for arm in binding.treatments.values()]
    if (
        binding.only_for
        or sources & {"condition", "past_condition", "years_since_onset"}
        or any(each.conditions or each.past_conditions for each in rules)
    ):
        queries[CONDITIONS] = f"Condition?{_OF_PATIENT}"
    if any(each.allergies for each in rules):
        queries[ALLERGIES] = f"AllergyIntolerance?{_OF_PATIENT}"
    if "medication" in sources or any(
        arm.order or arm.ruled_out_by.medications for arm in binding.treatments.values()
    ):
        include = "&_include=MedicationRequest:medication" if binding.include_medications else ""
        queries[MEDICATIONS] = f"MedicationRequest?{_OF_PATIENT}&status=active,unknown{include}"
    return queries


def require_prefetch(binding: Binding, prefetch: Mapping[str, object]) -> None:
    errors = [
        FieldError(code="missing_prefetch", message=f"Send {query}", field=f"prefetch.{key}")
        for key, query in prefetch_queries(binding).items()
        if key not in prefetch
    ]
    if errors:
        missing = ", ".join(str(each.field) for each in errors)
        detail = f"This service calls no FHIR server, and the request lacks {missing}."
        raise ApiError(412, "missing_prefetch", detail, errors)


@dataclass(frozen=True)
class Chart:
    """`listings` are by prefetch key, and hold this patient's resources only."""

    identity: Identity
    listings: Mapping[str, Listing]

    @classmethod
    def from_prefetch(cls, binding: Binding, prefetch: Mapping[str, object], patient: str) -> Self:
        listings = {key: read_listing(prefetch[key]) for key in prefetch_queries(binding)}
        for key, listing in listings.items():
            sent = prefetch[key]
            if key != PATIENT and isinstance(sent, dict) and sent.get("resourceType") != "Bundle":
                listing.failure = listing.failure or "the search was not answered with a Bundle"
        identity = identify(listings[PATIENT], expected=patient)
        return cls(identity, {key: identity.own_part(each) for key, each in listings.items()})

    @classmethod
    def from_bundle(cls, binding: Binding, bundle: Mapping[str, object]) -> Self:
        """What the Bundle does not hold is taken not to exist, unless it says it is partial."""
        listing = read_listing(bundle)
        listing.require_whole()
        identity = identify(listing)
        return cls(identity, dict.fromkeys(prefetch_queries(binding), identity.own_part(listing)))
