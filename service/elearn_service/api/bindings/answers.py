"""A record as it was sent, to its answer. Reading grows with it, so this may run in a child."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import NamedTuple, TypeVar

import orjson
from pydantic import BaseModel

from elearn_service.api.bindings.schemas import BundleQuery, FhirBundle
from elearn_service.monitoring.tally import Tally
from elearn_service.records.assessment import Assessment, assess_bundle, record_warnings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Fetched, read_listings
from elearn_service.records.fetching.addresses import FhirBase
from elearn_service.records.fetching.plan import Plan, plan_fetching
from elearn_service.records.fhir.parsing import load_json
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.cards import Consultation, consult
from elearn_service.records.hooks.explanation import explain
from elearn_service.records.hooks.reasons import Reason
from elearn_service.records.prefetch import MissingPrefetch
from elearn_service.runtime.errors import (
    ApiError,
    invalid_field,
    invalid_json,
    unprocessable,
    validated,
)
from elearn_service.work.served import ServedModel

Body = TypeVar("Body", bound=BaseModel)


class Bound(NamedTuple):
    """One version of a binding, with its model. `hook` is set if the address takes only one."""

    id: str
    version: int
    binding: Binding
    served: ServedModel
    model_card: str
    hook: str | None = None


class Reply(NamedTuple):
    """A record that gets no answer is counted too, so its refusal is returned and not raised."""

    content: bytes | ApiError
    tally: Tally


def plan_hook(bound: Bound, body: bytes, servers: Collection[FhirBase]) -> Plan | None:
    return plan_fetching(bound.binding, _read_call(bound, body), servers)


def answer_hook(bound: Bound, body: bytes, *, fetched: Fetched) -> Reply:
    consultation = _consult(bound, _read_call(bound, body), fetched)
    if consultation.card is None:
        return Reply(orjson.dumps({"cards": []}), Tally())
    tally = _tally(consultation.assessment)
    tally.events["card"] += 1
    return Reply(orjson.dumps({"cards": [consultation.card]}), tally)


def explain_hook(bound: Bound, body: bytes, fetched: Fetched) -> str:
    call = _read_call(bound, body)
    try:
        consultation = _consult(bound, call, fetched)
    except MissingPrefetch:
        listings = read_listings(bound.binding, call.prefetch or {}, fetched)
        consultation = Consultation(Reason.MISSING_PREFETCH, listings)
    return explain(bound.binding, call, fetched, consultation).model_dump_json()


def answer_bundle(bound: Bound, body: bytes, *, query: BundleQuery) -> Reply:
    bundle = {"resourceType": "Bundle", **(_read(FhirBundle, body).model_extra or {})}
    today = query.as_of or datetime.now(UTC).date()
    options = query.model_dump(include={"exclude", "level", "reference"})
    assessment = assess_bundle(bound.binding, bound.served.fitted, bundle, today, **options)
    if (answer := assessment.answer) is None:
        return Reply(unprocessable(assessment.obstacles), _tally(assessment))
    warnings = [*answer["warnings"], *record_warnings(assessment)]
    content = orjson.dumps({"model_id": bound.served.id, **answer, "warnings": warnings})
    return Reply(content, _tally(assessment))


def _tally(assessment: Assessment) -> Tally:
    tally = Tally()
    if assessment.answer is None:
        tally.events["unanswered"] += 1
    else:
        tally.note_answer(assessment.answer)
        tally.note_patients([assessment.values])
    return tally


def _consult(bound: Bound, call: HookCall, fetched: Fetched) -> Consultation:
    return consult(bound.id, bound.binding, bound.served, call, fetched, bound.model_card)


def _read_call(bound: Bound, body: bytes) -> HookCall:
    call = _read(HookCall, body)
    if bound.hook not in (None, call.hook):
        raise invalid_field("hook", "other_hook", f"This id is for the hook {bound.hook}.")
    return call


def _read(schema: type[Body], body: bytes) -> Body:
    try:
        content = load_json(body)
    except ValueError as error:
        raise unprocessable([invalid_json(str(error))]) from None
    return validated(schema, content)
