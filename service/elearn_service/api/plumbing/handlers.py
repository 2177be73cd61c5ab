"""Every exception, as a problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Route

from elearn.errors import InvalidInputError
from elearn_service.api.plumbing.problems import NOT_JSON, problem_response
from elearn_service.runtime.errors import (
    MOST_ERRORS,
    ApiError,
    FieldError,
    field_error,
    invalid_input,
    invalid_json,
    schema_error,
    unprocessable,
)
from elearn_service.runtime.failures import Failure, diagnose, log_failure
from elearn_service.runtime.metrics import count_failure
from elearn_service.tables import TableError

log = logging.getLogger(__name__)

REFUSALS = (
    ApiError,
    HTTPException,
    RequestValidationError,
    InvalidInputError,
    TableError,
    ClientDisconnect,
)
_FILE_STATUSES = {"too_large": 413, "unsupported": 415, "unreadable": 422}


def add_error_handlers(app: FastAPI) -> None:
    for kind in REFUSALS:
        app.add_exception_handler(kind, _respond)


def response_for(error: BaseException) -> Response:
    """The answer to any exception. One that is not the caller's doing is logged and counted."""
    refusal = _as_api_error(error)
    if isinstance(refusal, Failure):
        log_failure(log, "request failed", refusal)
        count_failure(refusal.code)
    return problem_response(refusal)


async def _respond(request: Request, error: Exception) -> Response:
    response = response_for(error)
    if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED and (allowed := _methods_of(request)):
        response.headers["Allow"] = ", ".join(sorted(allowed))
    return response


def _methods_of(request: Request) -> set[str]:
    """Starlette names only those of the first route with this path."""
    path = getattr(request.scope.get("route"), "path", None)
    routes = (route for route in request.app.routes if isinstance(route, Route))
    return {method for route in routes if route.path == path for method in route.methods or ()}


def _as_api_error(error: BaseException) -> ApiError:
    match error:
        case ApiError():
            return error
        case HTTPException(__cause__=ApiError() | OSError() as cause):
            return _as_api_error(cause)  # FastAPI blames the body for whatever fails as it is read
        case HTTPException(status_code=status):
            code = HTTPStatus(status).name.lower()
            return ApiError(status, code, error.detail, headers=error.headers)
        case RequestValidationError():
            items = error.errors()
            return unprocessable([_request_error(item) for item in items[:MOST_ERRORS]], len(items))
        case InvalidInputError():
            return invalid_input(error)
        case TableError(kind=kind, problem=problem):
            return ApiError(_FILE_STATUSES[kind], kind, problem.message, [field_error(problem)])
        case ClientDisconnect():
            return ApiError(400, "disconnected", "The connection closed before the body ended.")
    return diagnose(error)


def _request_error(item: Mapping[str, Any]) -> FieldError:
    _, *path = item["loc"]
    if item["type"] == "json_invalid":
        return invalid_json(item["ctx"]["error"])
    if not path and isinstance(item.get("input"), bytes):
        return NOT_JSON
    return schema_error(path, item)
