"""Why a file could not become a table."""

from typing import Literal

from elearn.errors import ELearnError, Problem

FailureKind = Literal["unreadable", "unsupported", "too_large"]


class TableError(ELearnError):
    """A refused file. The message may quote a cell, so it is for the uploader and not for logs."""

    def __init__(self, kind: FailureKind, problem: Problem) -> None:
        super().__init__(kind, problem)
        self.kind = kind
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.message


def unreadable(
    code: str,
    message: str,
    *,
    parameter: str = "file",
    column: str | None = None,
    row: int | None = None,
) -> TableError:
    """A file of a known format that is empty, damaged or ambiguous."""
    return TableError("unreadable", Problem(code, message, parameter, column, row))


def unsupported(description: str) -> TableError:
    """A file that is not a table at all."""
    message = (
        f"The file is {description}, not a table. Upload delimited text, Excel, Parquet, Arrow, "
        "JSON, R, SAS, SPSS or Stata."
    )
    return TableError("unsupported", Problem("unsupported_format", message, "file"))


def too_large(code: str, message: str) -> TableError:
    """A file past one of the limits."""
    return TableError("too_large", Problem(code, message, "file"))
