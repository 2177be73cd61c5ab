"""The library's exception tree."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input, and where. The message may quote a patient's value."""

    code: str
    message: str
    parameter: str | None = None
    column: str | None = None
    row: int | None = None


class ELearnError(Exception):
    """Base of every error that the library raises on purpose."""


class InvalidInputError(ELearnError, ValueError):
    """Data or options that cannot work; `problems` names each cause."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return " ".join(problem.message for problem in self.problems)


class InvalidDocumentError(ELearnError, ValueError):
    """A model document that is damaged, inconsistent or of an unknown version."""


def invalid(
    code: str,
    message: str,
    *,
    parameter: str | None = None,
    column: str | None = None,
    row: int | None = None,
) -> InvalidInputError:
    """The error for a single problem."""
    return InvalidInputError(Problem(code, message, parameter, column, row))


@contextmanager
def blaming_outcome(at: int, name: str) -> Iterator[None]:
    """Makes errors say which of the other outcomes they are about."""
    try:
        yield
    except InvalidInputError as error:
        problems = (
            replace(
                each,
                message=f"For the other outcome {name!r}: {each.message}",
                parameter=f"other_outcomes.{at}.{each.parameter or 'outcome'}",
            )
            for each in error.problems
        )
        raise InvalidInputError(*problems) from None
