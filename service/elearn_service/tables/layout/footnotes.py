"""Notes and summaries below the last patient."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from elearn.codes import Code
from elearn.features.numerals import read_numeral
from elearn_service.tables.columns.spellings import is_value
from elearn_service.tables.layout.first_rows import n_filled
from elearn_service.tables.layout.grid import Grid, Row, as_text
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import counted, quote

MAX_FOOTNOTES = 30
MAX_SUMMARIES = 12
SAMPLED_ROWS = 100
CHECKED_COLUMNS = 8
SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|mean|average|median|mittelwert|moyenne"
    r"|sd|std\.? ?dev\.?|min|max|count)\s*:?",
    re.IGNORECASE,
)
DIGITS = re.compile(r"\d+")
STATISTICS: list[Callable[..., Any]] = [np.mean, np.sum, np.median, len, np.min, np.max, np.std]
STATISTICS.append(partial(np.std, ddof=1))


def without_footnotes(body: Grid, reading: Reading) -> Grid:
    end = body.height
    while end > max(body.height - MAX_FOOTNOTES, 1):
        if not (n_rows := _is_note(body, end - 1) or _n_summaries(body, end)):
            break
        end -= n_rows
    if end < body.height:
        reading.warn(
            Code.ROWS_BELOW_TABLE,
            f"{counted(body.height - end, 'row')} of notes or totals at the end, from row "
            f"{body.lines[end]:,} ({quote(as_text(body.cells.row(end)))}), did not count as data. "
            "If a patient is among them, move that row up.",
        )
    return body.slice(0, end)


def _is_note(body: Grid, at: int) -> bool:
    row = body.cells.row(at)
    position, first = next((i, cell) for i, cell in enumerate(row) if cell is not None)
    column = body.cells.to_series(position)
    if is_value(first) or body.cells.width < 3 or (column == first).sum() > 1:
        return False
    if SUMMARY.fullmatch(first):
        return all(is_value(cell) for cell in row[position + 1 :] if cell is not None)
    if body.widths[at] < body.widths[0] and first.startswith(("#", "(", "*")):
        return True
    # A lone identifier or name is a patient with no values yet. A note is prose, perhaps after
    # its mark, and wordier than the column above it.
    if n_filled(row) > min(2, len(row) / 2) or any(map(is_value, filter(None, row))):
        return False
    last, text = [(i, cell) for i, cell in enumerate(row) if cell is not None][-1]
    above = body.cells.to_series(last).head(min(SAMPLED_ROWS, at // 2 + 1)).drop_nulls()
    is_wordy = text.count(" ") > max((cell.count(" ") for cell in above), default=0)
    if last != position:
        return is_wordy and not any(map(str.isdigit, first))
    lacks_identifier = position > 0 and not body.cells.to_series().head(at // 2 + 1).has_nulls()
    return is_wordy or lacks_identifier or not any(map(str.isalnum, text))


def _n_summaries(body: Grid, end: int) -> int:
    """How many rows at the end summarize those above, whatever they are called.

    The first is a known statistic. Others, such as a standard error, need only share its blanks.
    """
    usual, found = body.cells.head(min(SAMPLED_ROWS, end // 2)), 0
    for n_rows in range(1, min(MAX_SUMMARIES, end - 4) + 1):
        first, *others = body.cells.slice(end - n_rows, n_rows).rows()
        if not _stands_out(first, usual):
            break
        above = body.cells.head(end - n_rows)
        if _is_statistic(first, above) and all(
            _has_blanks_of(first, each) or _is_statistic(each, above) for each in others
        ):
            found = n_rows
    return found


def _has_blanks_of(summary: Row, row: Row) -> bool:
    blanks = [at for at, cell in enumerate(summary) if cell is None]
    return bool(blanks) and all(row[at] is None for at in blanks)


def _stands_out(row: Row, usual: pl.DataFrame) -> bool:
    """A blank, a word or a fraction where the patients have none. It spares the sums."""
    for cell, column in zip(row[: 8 * CHECKED_COLUMNS], usual, strict=False):
        if column.has_nulls():
            continue
        if cell is None:
            return True
        if not cell.isdigit() and all(map(str.isdigit, column.to_list())):
            return True
        if not any(map(str.isdigit, cell)) and cell not in column.to_list():
            return True
    return False


def _is_patients_label(cell: str | None, column: pl.Series) -> bool:
    """A level such as an arm, or an identifier spelled like those above."""
    if cell is None or is_value(cell):
        return False
    return DIGITS.sub("0", cell) in {DIGITS.sub("0", each) for each in column.drop_nulls()}


def _is_statistic(row: Row, above: pl.DataFrame) -> bool:
    """To the digits shown, and in every column that has a number."""
    if any(map(_is_patients_label, row[: 8 * CHECKED_COLUMNS], above.head(SAMPLED_ROWS))):
        return False
    fitting, n_checked = set(STATISTICS), 0
    for cell, column in zip(row, above, strict=True):
        if not (cell and (numeral := read_numeral(cell))) or n_checked >= CHECKED_COLUMNS:
            continue
        numbers = column.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        if len(values := numbers.drop_nulls().to_numpy()) < 2:
            continue
        shown = numeral.value("," if "," in cell else ".")
        decimals = len(found[1]) if (found := re.search(r"[.,](\d+)", cell)) else 0
        reach = 0.5001 * 10.0**-decimals + 1e-12 * abs(shown)
        fitting = {each for each in fitting if abs(each(values) - shown) <= reach}
        if not fitting:
            return False
        # Any patient may have the usual value of a yes/no column or a short scale.
        n_checked += bool(decimals or len(np.unique(values)) > 5) + (decimals > 3)
    return n_checked > 1
