"""How people write numbers, dates and nothing at all."""

import datetime
import math
import re
from collections import Counter
from typing import TypeVar

import polars as pl

from elearn.features.numerals import read_numeral
from elearn.features.values import MISSING_TOKENS, PADDING, as_number

Cells = TypeVar("Cells", pl.Series, pl.Expr)
Tally = dict[str, int]  # each different cell and its number of rows, in the order of first rows

# Up to this many cells, Python is done before Polars has planned its query.
SHORT = 2000
MISSING_WORDS = MISSING_TOKENS | {"nan", "<na>", "#n/a", "#null!", "\\n"}

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{4}-(?:0[1-9]|1[0-2])|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{2}|\d{4})"
    rf"|\d{{1,2}}[- /]?{_MONTH}[- /,]*\d{{2,4}}|{_MONTH}[- ](?:\d{{1,2}},? )?\d{{2,4}}"
    r"|\d{4}年\d{1,2}月\d{1,2}日"
)
_TIME = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d{2}(?::?\d{2})?)?"
is_date = re.compile(rf"(?i)(?:{_DAY})(?:(?:[t :]|, ){_TIME})?|{_TIME}").fullmatch
# Either a whole number with one separator, or a fraction with three decimals.
AMBIGUOUS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_is_ambiguous = re.compile(AMBIGUOUS).match


def trim(cells: Cells) -> Cells:
    """Without padding, and null where nothing else is left."""
    return cells.str.strip_chars(PADDING).replace("", None)


def tally(cells: pl.Series) -> Tally:
    if len(cells) <= SHORT:
        counts = dict(Counter(cells.to_list()))
    else:
        found = cells.unique(maintain_order=True).to_list(), cells.unique_counts().to_list()
        counts = dict(zip(*found, strict=True))
    counts.pop(None, None)
    return counts


def sample_of(cells: pl.Series, size: int) -> list[str]:
    """Cells from the whole length of a column."""
    step = max(math.ceil(len(cells) / size), 1)
    some = cells.to_list()[::step] if len(cells) <= SHORT else cells.gather_every(step).to_list()
    return [cell for cell in some if cell is not None]


def spell(value: object) -> str:
    """A spreadsheet's or JSON's value as a cell that can be read in only one way."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**53:
            return str(int(value))
        return unambiguous(repr(value))
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return "" if value is None else str(value)


def unambiguous(fraction: str) -> str:
    return fraction + "0" if len(fraction) < 9 and _is_ambiguous(fraction) else fraction


def is_number(cell: str) -> bool:
    if as_number(cell) is not None:
        return True
    numeral = read_numeral(cell)
    return numeral is not None and numeral.is_bare


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or missing, and so neither a name nor a label."""
    return is_number(cell) or cell.lower() in MISSING_WORDS or bool(is_date(cell))
