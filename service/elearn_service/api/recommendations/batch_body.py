"""A batch as it was sent. Parsing grows with it, and so a large one is read in a child."""

import orjson

from elearn_service.answering.bulk import Bulk
from elearn_service.api.recommendations.batches import answer_batch
from elearn_service.api.recommendations.schemas import PatientBatch
from elearn_service.runtime.errors import (
    MOST_ERRORS,
    ApiError,
    invalid_json,
    unprocessable,
    validated,
)


def answer_body(bulk: Bulk, body: bytes, max_size: int) -> bytes:
    return answer_batch(bulk, _read_batch(body, max_size))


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
            try:
                validated(PatientBatch, content | {"patients": patients[:MOST_ERRORS]})
            except ApiError as refusal:
                refusal.detail += f" Only the first {MOST_ERRORS} patients were checked."
                raise
    return validated(PatientBatch, content)
