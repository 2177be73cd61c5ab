"""Errors as RFC 9457 problem details."""

import json
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

from elearn_service.runtime.errors import ApiError, FieldError

MEDIA_TYPE = "application/problem+json"
NOT_JSON = FieldError(code="not_json", message="Send the body with Content-Type: application/json.")

_MEANINGS = {
    400: "The request is malformed.",
    401: "The key is missing, unknown, revoked or expired.",
    403: "The key's scope or reach is too narrow, or a caller without a key is not local.",
    404: "Nothing has that id or name.",
    409: "The resource's state does not allow this.",
    412: "A prefetch key is missing, or `If-Match` names another version.",
    413: "The request is over a limit.",
    415: "The body is in an unsupported format.",
    422: "The request cannot work; `errors` points at each cause.",
    429: "The queue is full, or the service is too busy; see `Retry-After`.",
    503: "The database is unavailable, or the service is stopping; see `Retry-After`.",
    507: "The disk of the database or of the temporary folder is full.",
}


class Problem(BaseModel):
    """Why a request was refused or failed (RFC 9457)."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(description="Stable, for programs.", examples=["model_not_found"])
    detail: str = Field(description="For people.", examples=["There is no model or alias 'hiv'."])
    errors: list[FieldError]


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can refuse with these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_response(error: ApiError) -> Response:
    problem = Problem(
        type="about:blank",
        title=HTTPStatus(error.status).phrase,
        status=error.status,
        code=error.code,
        detail=error.detail,
        errors=error.errors,
    )
    # The standard encoder escapes a quoted lone surrogate, where pydantic's raises.
    return Response(json.dumps(problem.model_dump()), error.status, error.headers, MEDIA_TYPE)
