"""Every foreseen exception, as a problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from elearn.errors import InvalidInputError
from elearn_service.api.plumbing.problems import problem_response
from elearn_service.runtime.errors import ApiError, FieldError, field_error, unprocessable
from elearn_service.store.database import OUTAGES
from elearn_service.tables import TableError

log = logging.getLogger(__name__)

_REFUSALS = (
    ApiError,
    HTTPException,
    RequestValidationError,
    InvalidInputError,
    TableError,
    ClientDisconnect,
)
_FILE_STATUSES = {"too_large": 413, "unsupported": 415, "unreadable": 422}


def add_error_handlers(app: FastAPI) -> None:
    for kind in (*_REFUSALS, *OUTAGES):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    return problem_response(_as_api_error(error))


def _as_api_error(error: Exception) -> ApiError:
    match error:
        case ApiError():
            return error
        case HTTPException(__cause__=ApiError() as cause):  # raised while FastAPI read the body
            return cause
        case HTTPException(status_code=status):
            code = HTTPStatus(status).name.lower()
            return ApiError(status, code, error.detail, headers=error.headers)
        case RequestValidationError():
            return unprocessable([_schema_error(item) for item in error.errors()])
        case InvalidInputError():
            return unprocessable([field_error(problem) for problem in error.problems])
        case TableError(kind=kind, problem=problem):
            return ApiError(_FILE_STATUSES[kind], kind, problem.message, [field_error(problem)])
        case ClientDisconnect():
            return ApiError(400, "disconnected", "The connection closed before the body ended.")
    log.warning("database unavailable", extra={"error": type(error).__name__})
    detail = "The database is unavailable. Try again shortly."
    return ApiError(503, "database_unavailable", detail, headers={"Retry-After": "5"})


def _schema_error(item: Mapping[str, Any]) -> FieldError:
    source, *path = item["loc"]
    if item["type"] == "json_invalid":
        message = f"The body is not valid JSON: {item['ctx']['error']}."
        return FieldError(code="json_invalid", message=message)
    if not path and isinstance(item.get("input"), bytes):
        message = "Send the body with Content-Type: application/json."
        return FieldError(code="not_json", message=message)
    field = ".".join(map(str, path)) or None
    message = f"{field or source}: {item['msg'].removeprefix('Value error, ').rstrip('.')}."
    return FieldError(code=item["type"], message=message, field=field)
