"""A record as it was sent, to its answer. Reading grows with it, so this may run in a child."""

from datetime import UTC, datetime
from typing import NamedTuple, TypeVar

import orjson
from pydantic import BaseModel, ValidationError

from elearn_service.api.bindings.schemas import BundleQuery, FhirBundle
from elearn_service.monitoring.tally import Tally
from elearn_service.records.assessment import Assessment, assess_bundle, record_warnings
from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.cards import consult
from elearn_service.runtime.errors import ApiError, invalid_json, schema_error, unprocessable
from elearn_service.work.served import ServedModel

Body = TypeVar("Body", bound=BaseModel)


class Bound(NamedTuple):
    """A binding, with the model that it points to now."""

    id: str
    binding: Binding
    served: ServedModel


class Reply(NamedTuple):
    """A record that gets no answer is counted too, so its refusal is returned and not raised."""

    content: bytes | ApiError
    tally: Tally


def answer_hook(bound: Bound, body: bytes) -> Reply:
    consultation = consult(bound.id, bound.binding, bound.served, _read(HookCall, body))
    if consultation is None:
        return Reply(orjson.dumps({"cards": []}), Tally())
    tally = _tally(consultation.assessment)
    tally.events["card"] += 1
    return Reply(orjson.dumps({"cards": [consultation.card]}), tally)


def answer_bundle(bound: Bound, body: bytes, *, query: BundleQuery) -> Reply:
    bundle = {"resourceType": "Bundle", **(_read(FhirBundle, body).model_extra or {})}
    today = query.as_of or datetime.now(UTC).date()
    options = query.model_dump(exclude={"as_of"})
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


def _read(schema: type[Body], body: bytes) -> Body:
    try:
        return schema.model_validate(orjson.loads(body))
    except orjson.JSONDecodeError as error:
        raise unprocessable([invalid_json(error.msg)]) from None
    except ValidationError as error:
        raise unprocessable([schema_error(each["loc"], each) for each in error.errors()]) from None
