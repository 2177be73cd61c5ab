"""The checks on values, as warnings that say what to do."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.data.checks.duplicates import Column, pasted_rows
from elearn.data.checks.labels import marked_labels, similar_labels
from elearn.data.checks.missing_codes import likely_arm_codes, likely_codes
from elearn.data.checks.wild_values import tame_values
from elearn.features.cells import codes_found, shown
from elearn.features.durations import as_days
from elearn.features.schema import ColumnReading
from elearn.features.values import label, merged_spellings, tidy
from elearn.numerics.arrays import Floats, Indices
from elearn.results import Notice

_LISTED = 5
_MOST_NAMED = 10


@dataclass(frozen=True)
class ValueChecks:
    """The caller words what depends on where the data came from: a file, or arrays."""

    row_name: Callable[[int], str]
    how_to_declare: Callable[[str, str], str]  # that a column's code means missing

    def numbers(self, name: str, values: Floats, *, is_covariate: bool) -> Iterator[Notice]:
        """For one column, with NaN where it is missing."""
        covariate = name if is_covariate else None
        ordered = np.sort(values)[: np.count_nonzero(~np.isnan(values))]
        firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
        distinct, counts = ordered[firsts], np.diff(firsts, append=len(ordered))
        if codes := likely_codes(distinct, counts):
            message = (
                f"{apart_from_others(name, codes, distinct, counts)}, and it was used as a number. "
                f"If it means missing, {self.how_to_declare(name, label(codes[0]))}."
            )
            yield Notice(code=Code.POSSIBLE_MISSING_CODE, message=message, covariate=covariate)
            ordered = ordered[~np.isin(ordered, codes)]
        if len(rest := tame_values(ordered)) < len(ordered):
            is_outside = (values < rest[0]) | (values > rest[-1])
            rows = np.flatnonzero(is_outside & ~np.isin(values, codes))
            found = ", ".join(f"{values[row]:g} in {self.row_name(row)}" for row in rows[:_LISTED])
            more = f" and as far out in {len(rows) - _LISTED:,} more" if rows[_LISTED:].size else ""
            message = (
                f"{name!r} is {found}{more}, while all other values lie from {rest[0]:g} to "
                f"{rest[-1]:g}. One such cell can change many recommendations. Check it against "
                "its source, and correct it or leave it out."
            )
            yield Notice(code=Code.WILD_VALUE, message=message, covariate=covariate)

    def arms(self, name: str, n_rows: Mapping[str, int]) -> Iterator[Notice]:
        for arm in likely_arm_codes(n_rows):
            message = (
                f"{name!r} is {arm!r} in {_rows(n_rows[arm])}, which looks like a code for "
                "missing. It was used as an arm, and may be recommended. If it is none, "
                f"{self.how_to_declare(name, arm)}."
            )
            yield Notice(code=Code.POSSIBLE_MISSING_CODE, message=message, treatment=arm)

    def duplicates(self, columns: Sequence[Column], patient: Indices | None) -> Iterator[Notice]:
        """`columns` end with the treatment and the outcome."""
        if len(copies := pasted_rows(columns, patient)):
            message = (
                f"{_rows(len(copies))}, from {self.row_name(copies[0])} on, repeat earlier ones in "
                "every covariate, the treatment and the outcome, which chance does not explain. "
                "Each counted as a new patient, so the intervals are too narrow. Remove the "
                "copies, or give `patient_id` if they are the same patients."
            )
            yield Notice(code=Code.DUPLICATE_ROWS, message=message)


def apart_from_others(name: str, codes: list[float], distinct: Floats, counts: Indices) -> str:
    """How a warning about a column's likely codes begins."""
    found = ", ".join(
        f"{label(code)} in {_rows(counts[np.searchsorted(distinct, code)])}"
        for code in codes[:_LISTED]
    )
    return f"{name!r} holds {found}, set apart from its other values like a code for missing"


def doubtful_labels(name: str, counts: Mapping[str, int]) -> str | None:
    """The warning about labels that are probably slips, from each label's number of rows."""

    def named(texts: list[str]) -> str:
        *firsts, last = (counts[text] for text in texts)
        sizes = " and ".join([*(f"{count:,}" for count in firsts), _rows(last)])
        return f"{' and '.join(map(shown, texts))} (in {sizes})"

    groups = similar_labels(counts)
    grouped = {text for each in groups for text in each}
    marked = [text for text in marked_labels(counts) if text not in grouped]
    findings = []
    if groups:
        found = "; ".join(named(each[:_LISTED]) for each in groups[:_MOST_NAMED])
        findings.append(f"labels that are nearly the same, and were kept apart: {found}")
    if marked:
        found = ", ".join(named([text]) for text in marked[:_MOST_NAMED])
        findings.append(f"labels with a tab, a line break, markup or a hidden character: {found}")
    if not findings:
        return None
    return f"{name!r} has {', and '.join(findings)}. Each is a level of its own: correct any slip."


def label_notices(name: str, labels: pl.Series, *, is_covariate: bool) -> Iterator[Notice]:
    """For the labels of a covariate or of the treatment."""
    written: Counter[str] = Counter()
    for cell, count in labels.drop_nulls().alias("label").value_counts().iter_rows():
        written[tidy(label(cell))] += count
    merged = merged_spellings(text for text, _ in written.most_common())
    levels = {text: count for text, count in written.items() if text not in merged}
    if message := doubtful_labels(name, levels):
        covariate = name if is_covariate else None
        yield Notice(code=Code.SIMILAR_LABELS, message=message, covariate=covariate)


def unmatched_codes(column: pl.Series, reading: ColumnReading | None) -> Iterator[Notice]:
    """For a caller's column as it was given, with the codes for missing that were declared."""
    if reading is None or not reading.missing_values:
        return
    name, cells = column.name, column.drop_nulls().unique()
    days, is_text = as_days(cells), cells.dtype == pl.String
    numbers = np.empty(0) if is_text else cells.to_numpy() if days is None else days
    found = codes_found(reading.missing_values, numbers, cells if is_text else [], reading.decimal)
    unmatched = [code for code in reading.missing_values if code not in found]
    if unmatched:
        message = (
            f"No value of {name!r} matches {', '.join(map(shown, unmatched))}, given as missing. "
            "Write a code as the data do, and list each one separately."
        )
        yield Notice(code=Code.UNMATCHED_CODE, message=message, covariate=name)


def coded_categories(name: str, codes: Sequence[float]) -> Notice:
    message = (
        f"{name!r} looks like categories coded {label(min(codes))} to {label(max(codes))}, and was "
        "used as a number, as if they had an order and equal steps. If they have not, list it in "
        "`categorical`."
    )
    return Notice(code=Code.CODED_CATEGORIES, message=message, covariate=name)


def _rows(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"
