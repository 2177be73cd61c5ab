"""A record as it was sent, to its answer. Reading grows with it, so this may run in a child."""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from elearn_service.answering.event import Answer
from elearn_service.api.bindings.schemas import BundleQuery, FhirBundle
from elearn_service.records.assessment import Assessment, assess_bundle, record_warnings
from elearn_service.records.binding import Binding
from elearn_service.records.chart import Fetched, read_listings
from elearn_service.records.fetching.addresses import FhirBase
from elearn_service.records.fetching.plan import Plan, plan_fetching
from elearn_service.records.fhir.identity import patient_id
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
from elearn_service.store.callers import Caller
from elearn_service.work.served import ServedModel

Body = TypeVar("Body", bound=BaseModel)


class Bound(NamedTuple):
    """One version of a binding, with its model. `hook` is set if the address takes only one."""

    id: str
    version: int
    binding: Binding
    served: ServedModel
    model_card: str
    caller: Caller
    hook: str | None = None


class Reply(NamedTuple):
    """A record that gets no advice is counted too, so its refusal is returned and not raised."""

    content: dict[str, Any] | ApiError
    answer: Answer | None = None
    is_practice: bool = False


def plan_hook(bound: Bound, body: bytes, servers: Collection[FhirBase]) -> Plan | None:
    return plan_fetching(bound.binding, _read_call(bound, body), servers)


def answer_hook(bound: Bound, body: bytes, *, fetched: Fetched) -> Reply:
    call = _read_call(bound, body)
    consultation = _consult(bound, call, fetched)
    if (card := consultation.card) is None:
        return Reply({"cards": []})
    patient, options = patient_id(call.context.patient_id), {"hook": call.hook}
    answer = _answer(consultation.assessment, patient, call.today, options)
    return Reply({"cards": [card]}, answer._replace(card=card))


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
    answer = _answer(assessment, query.patient or assessment.patient_id, today, options)
    if answer.advice is None:
        return Reply(unprocessable(assessment.obstacles), answer, query.practice)
    return Reply({"model_id": bound.served.id, **answer.advice}, answer, query.practice)


def _answer(
    assessment: Assessment, patient: str | None, today: date, options: Mapping[str, Any]
) -> Answer:
    advice = assessment.answer and {
        **assessment.answer,
        "warnings": [*assessment.answer["warnings"], *record_warnings(assessment)],
    }
    barred = [arm for arm, each in assessment.objections.items() if each.rules_out]
    exclude = list(dict.fromkeys([*options.get("exclude", ()), *barred]))
    shaped_by = {**options, "exclude": exclude, "as_of": today.isoformat()}
    return Answer(advice, assessment.values, patient, shaped_by, assessment.obstacles)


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
