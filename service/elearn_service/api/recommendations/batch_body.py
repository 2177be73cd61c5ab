"""A batch as it was sent. Parsing grows with it, and so a large one is read in a child."""

from typing import Any

import orjson
from pydantic import ValidationError

from elearn.errors import InvalidInputError
from elearn_service.api.recommendations.batches import answer_batch
from elearn_service.api.recommendations.schemas import PatientBatch
from elearn_service.monitoring.tally import Tally
from elearn_service.runtime.errors import (
    MOST_ERRORS,
    ApiError,
    invalid_input,
    invalid_json,
    schema_error,
    unprocessable,
)
from elearn_service.work.served import ServedModel


def answer_body(served: ServedModel, body: bytes, max_size: int) -> tuple[bytes, Tally]:
    try:
        return answer_batch(served, _read_batch(body, max_size))
    except InvalidInputError as error:
        raise invalid_input(error) from None  # only the first of its problems need travel


def _read_batch(body: bytes, max_size: int) -> PatientBatch:
    try:
        content = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise unprocessable([invalid_json(error.msg)]) from None
    patients = content.get("patients") if isinstance(content, dict) else None
    if isinstance(patients, list):
        if len(patients) > max_size:
            detail = (
                f"The batch has over {max_size:,} patients, the limit set by ELEARN_MAX_BATCH_SIZE."
            )
            raise ApiError(413, "too_large", detail)
        if len(patients) > MOST_ERRORS:  # a mistake in the layout shows in the first few
            _validated(content | {"patients": patients[:MOST_ERRORS]}, is_whole=False)
    return _validated(content, is_whole=True)


def _validated(content: Any, *, is_whole: bool) -> PatientBatch:
    try:
        return PatientBatch.model_validate(content)
    except ValidationError as error:
        items = error.errors(include_url=False, include_input=False, include_context=False)
    first = [schema_error(item["loc"], item) for item in items[:MOST_ERRORS]]
    refusal = unprocessable(first, len(items))
    if not is_whole:
        refusal.detail += f" Only the first {MOST_ERRORS} patients were checked."
    raise refusal
