"""What a binding asks of the health record, and which of that it cannot do without."""

import re
import zlib
from collections.abc import Collection, Iterator
from typing import NamedTuple
from urllib.parse import quote

from elearn_service.records.binding import Binding, Measurement
from elearn_service.records.codes.lists import codes_in
from elearn_service.records.fhir.systems import LOINC
from elearn_service.runtime.errors import ApiError, FieldError

PATIENT, CONDITIONS, ALLERGIES, MEDICATIONS = "patient", "conditions", "allergies", "medications"
PATIENT_ID = "{{context.patientId}}"

_BLOOD_PRESSURES = {f"{LOINC}|8480-6", f"{LOINC}|8462-4"}
_BLOOD_PRESSURE_PANELS = [f"{LOINC}|85354-9", f"{LOINC}|55284-4"]
_LISTS = {
    "condition": CONDITIONS,
    "past_condition": CONDITIONS,
    "years_since_onset": CONDITIONS,
    "medication": MEDICATIONS,
}


class MissingPrefetch(ApiError):  # noqa: N818
    pass


class Query(NamedTuple):
    template: str
    is_required: bool


def observation_key(covariate: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", covariate)
    suffix = "" if plain == covariate else f"-{zlib.crc32(covariate.encode()):08x}"
    return f"observation-{plain}{suffix}"


def prefetch_queries(binding: Binding) -> dict[str, Query]:
    """Lists are not narrowed by code, which would hide the entries that lack one."""
    queries = {PATIENT: Query(f"Patient/{PATIENT_ID}", is_required=True)}
    for name, source in binding.covariates.items():
        if isinstance(source, Measurement):
            queries[observation_key(name)] = Query(_observations(source), source.required)
    include = "&_include=MedicationRequest:medication" if binding.include_medications else ""
    uses = list(_uses_of_lists(binding))
    for key, template in {
        CONDITIONS: f"Condition?patient={PATIENT_ID}",
        ALLERGIES: f"AllergyIntolerance?patient={PATIENT_ID}",
        MEDICATIONS: f"MedicationRequest?patient={PATIENT_ID}&status=active,unknown{include}",
    }.items():
        if needs := [is_required for used, is_required in uses if used == key]:
            queries[key] = Query(template, any(needs))
    return queries


def require_prefetch(binding: Binding, keys: Collection[str]) -> None:
    errors = [
        FieldError(code="missing_prefetch", message=f"Send {template}", field=f"prefetch.{key}")
        for key, (template, is_required) in prefetch_queries(binding).items()
        if is_required and key not in keys
    ]
    if errors:
        missing = ", ".join(str(each.field) for each in errors)
        detail = (
            f"The request lacks {missing}. Fetching needs an access token, and a `fhirServer` "
            "that is listed for the issuer who signed the call."
        )
        raise MissingPrefetch(412, "missing_prefetch", detail, errors)


def _observations(source: Measurement) -> str:
    panels = _BLOOD_PRESSURE_PANELS if _BLOOD_PRESSURES & source.wanted.codes else []
    codes = dict.fromkeys([*codes_in(source.codes), *codes_in(source.panels), *panels])
    listed = quote(",".join(codes), ":/|,")
    return f"Observation?patient={PATIENT_ID}&code={listed}&_sort=-date&_count=20"


def _uses_of_lists(binding: Binding) -> Iterator[tuple[str, bool]]:
    """Each use of a list, and whether it fails without the list."""
    for source in binding.covariates.values():
        if source.source in _LISTS:
            yield _LISTS[source.source], source.required
    if binding.only_for:
        yield CONDITIONS, True
    for arm in binding.treatments.values():
        rules = arm.ruled_out_by
        if rules.conditions or rules.past_conditions:
            yield CONDITIONS, True
        if arm.allergens:
            yield ALLERGIES, bool(rules.allergies)
        if arm.drugs or rules.medications:
            yield MEDICATIONS, bool(arm.order or rules.medications)
