"""Columns that say who, rather than what."""

import re

import polars as pl

from elearn.codes import Code
from elearn.features.naming import name_words
from elearn_service.tables.columns.spellings import SHORT
from elearn_service.tables.profile import Caution
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import quote

# Matched against a name's words, in lower case and joined by spaces.
_NUMBER = "(no|nr|num|number|code|key)"
_PERSON = "patient|pat|pt|subject|subj|participant|person|nhs"
_RECORD = "record|case|study|hospital|screen(ing)?|rand(omi[sz]ation)?"
PERSON_NAME = re.compile(
    rf"({_PERSON}) ?((id|identifier)( ?{_NUMBER})?|{_NUMBER})|patient|subj(ect)?|participant"
    r"|u?subjid|pid(num)?|mrn|seqn|ssn"
)
RECORD_NAME = re.compile(
    rf"(({_RECORD}) ?)?(id|identifier)( ?{_NUMBER})?|({_RECORD}) ?{_NUMBER}|uu?id|record"
)
ROW_NAME = re.compile(r"row ?names?|unnamed 0|index level 0")
CODE_NAME = re.compile(r"(.+ )?(id|zip|zipcode|postcode)|(site|cent(er|re)|clinic) ?(id|no|code)?")
TOTAL = r"(?i)\b(?:(?:sub)?totals?|mean|average)\b"
FEW = 20
TRAILING_ZERO = re.compile(r"[.,][0-9]*[1-9]0+$")
# What a whole number is written as by a program, with pandas' `.0`.
WHOLE = r"^-?(0|[1-9][0-9]*)(\.0+)?$"


def is_named_identifier(name: str, n_distinct: int, n_rows: int) -> bool:
    words = name_words(name)
    is_varied = n_distinct > max(n_rows / 2, 2)
    if _names_a_row(words):
        # `hospital_id` and `study_id` may number sites and trials as well as patients.
        is_place = words.startswith(("hospital", "study"))
        return is_varied or n_distinct > (max(FEW, n_rows / 5) if is_place else FEW / 2)
    return is_varied and bool(CODE_NAME.fullmatch(words))


def has_name_of_identifier(name: str) -> bool:
    words = name_words(name)
    return _names_a_row(words) or bool(CODE_NAME.fullmatch(words))


def identifier(advice: str = "") -> Caution:
    message = f"It looks like an identifier, which says nothing about a new patient.{advice}"
    return Caution(code="identifier", message=message)


def note_totals(name: str, identifiers: pl.Series, reading: Reading) -> None:
    if len(rows := identifiers.str.contains(TOTAL).arg_true()):
        message = (
            f"The identifier {quote(name)} is {quote(identifiers[rows[0]])} in row "
            f"{rows[0] + 1:,}, which was read as a patient. Remove any rows of totals."
        )
        reading.warn(Code.TOTALS_AMONG_ROWS, message)


def respelled_cell(cells: pl.Series) -> str | None:
    """A fraction such as `1.10`, which as a number is the same as `1.1`."""
    # Every cell is looked at: a sample can fall in step with numbering such as 1.1 to 1.20.
    if len(cells) > SHORT:
        cells = cells.filter(cells.str.ends_with("0"))
        cells = cells.filter(cells.str.contains(TRAILING_ZERO.pattern)).head(1)
    ending = (cell for cell in cells.to_list() if cell and cell[-1] == "0")
    return next(filter(TRAILING_ZERO.search, ending), None)


def is_spelled_identifier(
    name: str, cells: pl.Series, values: pl.Series, is_respelled: bool
) -> bool:
    """Whether cells that all read as numbers would lose who is who by it."""
    if has_name_of_identifier(name):
        return not cells.filter(values.is_not_null()).str.contains(WHOLE).all()
    if values.count() <= FEW or not is_respelled:
        return False
    # Measurements repeat. Here nothing does, until `1.1` and `1.10` are read as numbers.
    if values.n_unique() - values.has_nulls() == values.count():
        return False
    return cells.filter(values.is_not_null()).n_unique() == values.count()


def padded_code(cells: pl.Series, values: pl.Series) -> str | None:
    """A cell such as `007`, where every number is nothing but digits."""
    if not values.dtype.is_integer():
        return None
    padded = cells.filter(cells.str.contains("^0[0-9]+$"))
    return str(padded[0]) if len(padded) and is_digits(cells, values) else None


def is_digits(cells: pl.Series, values: pl.Series) -> bool:
    return cells.filter(values.is_not_null()).str.contains("^[0-9]+$").all()


def _names_a_row(words: str) -> bool:
    return any(pattern.fullmatch(words) for pattern in (PERSON_NAME, RECORD_NAME, ROW_NAME))
