"""Refusals, which any layer may raise and the API turns into problem details."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import orjson
from pydantic import BaseModel, Field, ValidationError

import elearn.errors

Schema = TypeVar("Schema", bound=BaseModel)

MOST_ERRORS = 100


class FieldError(BaseModel):
    """One cause of a refusal, and where it is."""

    code: str
    message: str
    field: str | None = Field(
        default=None, description="A parameter, or a dotted path in the body."
    )
    column: str | None = Field(default=None, description="A column or covariate.")
    row: int | None = Field(default=None, description="A row, or a position in a batch.")


class ApiError(Exception):
    """A refusal. Its words may quote a patient's value, so they are for the caller, not the log."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        errors: Sequence[FieldError] = (),
        *,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail
        self.errors = list(errors)
        self.headers = headers

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can come back from a child, whatever a subclass's arguments are."""
        return _blank, (type(self), self.detail), vars(self)


def _blank(kind: type[ApiError], detail: str) -> ApiError:
    return kind.__new__(kind, detail)


def unprocessable(errors: Sequence[FieldError], total: int | None = None) -> ApiError:
    """`total` counts the errors, if only the first are given."""
    detail = " ".join(error.message for error in errors[:3])
    if len(errors) > 3:
        detail += f" There are {total or len(errors)} errors in all."
    return ApiError(422, "invalid_request", detail, errors[:MOST_ERRORS])


def invalid_input(error: elearn.errors.InvalidInputError) -> ApiError:
    first = [field_error(problem) for problem in error.problems[:MOST_ERRORS]]
    return unprocessable(first, len(error.problems))


def schema_error(path: Sequence[str | int], item: Mapping[str, Any]) -> FieldError:
    """One of pydantic's errors."""
    field = ".".join(map(str, path)) or None
    message = f"{field or 'body'}: {item['msg'].removeprefix('Value error, ').rstrip('.')}."
    return FieldError(code=item["type"], message=message, field=field)


def validated(schema: type[Schema], content: object) -> Schema:
    """Or a refusal with the first of its errors."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        items = error.errors(include_url=False, include_input=False, include_context=False)
    first = [schema_error(item["loc"], item) for item in items[:MOST_ERRORS]]
    raise unprocessable(first, len(items))


def require_valid(schema: type[BaseModel], body: bytes) -> None:
    validated(schema, orjson.loads(body))


def invalid_json(reason: str) -> FieldError:
    return FieldError(code="json_invalid", message=f"The body is not valid JSON: {reason}.")


def invalid_field(field: str, code: str, message: str) -> ApiError:
    return unprocessable([FieldError(code=code, message=message, field=field)])


def not_found(kind: str, name: str) -> ApiError:
    return ApiError(404, f"{kind}_not_found", f"There is no {kind} {name!r}.")


def field_error(problem: elearn.errors.Problem) -> FieldError:
    return FieldError(
        code=problem.code,
        message=problem.message,
        field=problem.parameter,
        column=problem.column,
        row=problem.row,
    )
