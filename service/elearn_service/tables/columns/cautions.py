"""Columns that look like measurements or categories, and are not."""

import re
from itertools import islice

import numpy as np
import polars as pl

from elearn.features.naming import MAX_CODES, are_coded_categories, name_words
from elearn.features.values import label
from elearn_service.tables.columns.identifiers import (
    CODE_NAME,
    FEW,
    identifier,
    is_named_identifier,
)
from elearn_service.tables.columns.spellings import Tally, is_date
from elearn_service.tables.profile import Caution, ColumnProfile
from elearn_service.tables.wording import quote

DATE_NAME = re.compile(r"(.+ )?(date|dob|datetime|timestamp)|date (of )?.+|birthdate")
DATE_LIKE_NAME = re.compile(r".*(date|dat|dt|dtc|datum|fecha| on| at)|(born|birth|birthday)")
# A spreadsheet counts days from 1900.
SERIAL_1910, SERIAL_1990, SERIAL_2040 = 3654, 32874, 51136
SAMPLED_LABELS = 200
AS_NUMBER = "If it is a measurement, list it in the job's `numeric`."


def number_caution(name: str, numbers: np.ndarray, distinct: np.ndarray) -> Caution | None:
    """For a column's numbers in the file's order, and its sorted different ones."""
    words, n_distinct = name_words(name), len(distinct)
    low, high = distinct[0].item(), distinct[-1].item()
    is_whole = numbers.dtype.kind == "i"
    if DATE_NAME.fullmatch(words) and n_distinct > FEW and max(-low, high) > 3650:
        return _date(str(numbers[0]), f" {AS_NUMBER}")
    if is_whole:
        if low >= 1900_01_01 and high <= 2100_12_31 and _are_compact_dates(distinct):
            return _date(str(numbers[0]), f" {AS_NUMBER}")
        counts_rows = n_distinct == len(numbers) > FEW and (
            high - low + 1 == n_distinct or (n_distinct > 2 * FEW and (numbers == distinct).all())
        )
        if counts_rows or is_named_identifier(name, n_distinct, len(numbers)):
            return identifier(f" {AS_NUMBER}")
        if CODE_NAME.fullmatch(words) and n_distinct > 2:
            advice = f"list it in the job's `categorical`. {AS_NUMBER}"
            return Caution(code="numeric_code", message=f"Its numbers look like codes: {advice}")
        if are_coded_categories(name, distinct):
            return _coded_categories(low, high)
    earliest = SERIAL_1910 if DATE_LIKE_NAME.fullmatch(words) else SERIAL_1990
    if n_distinct > FEW / 4 and earliest <= low and high <= SERIAL_2040:
        days = (np.datetime64("1899-12-30") + int(each) for each in (low, high))
        message = (
            f"Its numbers look like a spreadsheet's dates, from {' to '.join(map(str, days))}. "
            f"Turn it into an age, a year or a duration first. {AS_NUMBER}"
        )
        return Caution(code="serial_dates", message=message)
    return None


def text_caution(name: str, labels: Tally) -> Caution | None:
    n_distinct, n_rows = len(labels), sum(labels.values())
    sample = dict(islice(labels.items(), SAMPLED_LABELS))
    dates = [cell for cell in sample if is_date(cell)]
    if sum(map(sample.__getitem__, dates)) >= 0.8 * sum(sample.values()):
        return _date(dates[0])
    if is_named_identifier(name, n_distinct, n_rows):
        return identifier()
    is_varied = n_distinct > max(FEW, n_rows / 2) or n_distinct == n_rows > FEW / 2
    is_prose = n_distinct > n_rows / 2 and sum(len(each) > 50 for each in sample) > len(sample) / 2
    if not (is_varied or is_prose):
        return None
    if sum(" " in cell for cell in sample) < len(sample) / 2:
        return identifier()
    message = "It is free text, different in most rows. Code it into a few categories first."
    return Caution(code="free_text", message=message)


def with_coded_twins(columns: list[ColumnProfile]) -> list[ColumnProfile]:
    """ADaM numbers the levels of a column such as `AGEGR1` in another, `AGEGR1N`."""
    n_levels = {each.name.upper(): each.n_distinct for each in columns if each.type != "numeric"}

    def cautioned(column: ColumnProfile) -> ColumnProfile:
        stem = re.fullmatch(r"(.+?)_?(?:N|CD|CODE|NUM)", column.name.upper())
        is_twin = stem and MAX_CODES >= column.n_distinct == n_levels.get(stem[1], 0) > 2
        if not is_twin or column.caution or column.minimum is None or column.maximum is None:
            return column
        caution = _coded_categories(column.minimum, column.maximum)
        return column.model_copy(update={"caution": caution})

    return list(map(cautioned, columns))


def leading_zeros(example: str) -> Caution:
    message = (
        f"Its values have leading zeros, as in {quote(example)}, so they may be codes or "
        "numbers. List it in the job's `categorical` or `numeric`."
    )
    return Caution(code="leading_zeros", message=message)


def _coded_categories(low: float, high: float) -> Caution:
    message = (
        f"It looks like categories coded {label(low)} to {label(high)}. As a number it would give "
        f"them an order and equal steps, so list it in the job's `categorical`. {AS_NUMBER}"
    )
    return Caution(code="coded_categories", message=message)


def _date(example: str, advice: str = "") -> Caution:
    message = (
        f"It holds dates or times, such as {quote(example)}. Turn it into an age, a year or a "
        f"duration first.{advice}"
    )
    return Caution(code="date", message=message)


def _are_compact_dates(numbers: np.ndarray) -> bool:
    return not pl.Series(numbers).cast(pl.String).str.to_date("%Y%m%d", strict=False).has_nulls()
