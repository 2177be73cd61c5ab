"""Refusals, which any layer may raise and the API turns into problem details."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel, Field

import elearn.errors

_MOST_ERRORS = 100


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


def unprocessable(errors: Sequence[FieldError]) -> ApiError:
    detail = " ".join(error.message for error in errors[:3])
    if len(errors) > 3:
        detail += f" There are {len(errors)} errors in all."
    return ApiError(422, "invalid_request", detail, errors[:_MOST_ERRORS])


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
