"""Which cells mean that there is no value."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import polars as pl

from elearn.features.cells import CellReader
from elearn.features.numerals import DecimalMark
from elearn.features.schema import ColumnReading
from elearn.features.values import MISSING_TOKENS, label
from elearn_service.tables.columns.spellings import MISSING_WORDS, Tally
from elearn_service.tables.options import ReadOptions
from elearn_service.tables.raw import RawColumn

# Missing only among numbers, and with a warning. Not `none` or `nd`, which may mean zero.
PLACEHOLDERS = {
    *("?", "-", "--", "---", "\u2013", "\u2014", "..", "n.a.", "n.a", "(null)", "(blank)"),
    *("missing", "unknown", "unk", "not available", "not recorded", "not done", "nat"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz_"),  # SAS's and Stata's
}


def is_placeholder(cell: str) -> bool:
    return cell.lower() in PLACEHOLDERS


class MissingCells:
    """One column's words and codes for missing, and how often each occurred."""

    def __init__(self, column: RawColumn, options: ReadOptions, mark: DecimalMark) -> None:
        self.counts: Counter[str] = Counter()
        self.literal = [word.strip() for word in options.literal_values]
        self._ranges, self._mark = column.missing_ranges, mark
        self._declare(column.missing_values)
        # A code and its label are one value, so if either is missing, both are.
        pairs = [pair for pair in column.value_labels.items() if any(map(self.is_missing, pair))]
        self.labels = dict(pair for pair in column.value_labels.items() if pair not in pairs)
        self._usual_labels = {code: text for code, text in pairs if text.lower() in MISSING_WORDS}
        if pairs:
            self._declare([*self._declared, *(each for pair in pairs for each in pair)])

    def is_missing(self, cell: str) -> bool:
        is_usual = cell.lower() in MISSING_WORDS
        if is_usual or (self._reader and self._reader.is_declared_missing(cell)):
            return cell not in self.literal
        return False

    def take(self, cells: Tally, is_wanted: Callable[[str], object] | None = None) -> Tally:
        """Removes the missing cells from a tally, or else the wanted ones, and gives them."""
        if is_wanted is None:
            found = [cell for cell in cells if self.is_missing(cell)]
        else:
            found = [cell for cell in cells if is_wanted(cell) and cell not in self.literal]
        taken = {cell: cells.pop(cell) for cell in found}
        for cell, count in taken.items():
            self.counts[self._usual_labels.get(cell, cell)] += count
        return taken

    def without_codes(self, numbers: pl.Series) -> pl.Series:
        """`-99` also matches -99.0."""
        if self._reader is None:
            return numbers
        values = numbers.cast(pl.Float64).to_numpy()
        rows = np.flatnonzero(np.isnan(self._reader.without_codes(values)) & ~np.isnan(values))
        for code, count in zip(*np.unique(values[rows], return_counts=True), strict=True):
            self.counts[self._usual_labels.get(label(code), label(code))] += int(count)
        return numbers.clone().scatter(rows, None) if len(rows) else numbers

    def reading(self) -> dict[str, object]:
        """What a model must know beyond the words that it takes for missing anyway."""
        words = dict.fromkeys([*self._declared, *sorted(self.counts)])
        return {
            "missing_values": [word for word in words if word.lower() not in MISSING_TOKENS],
            "missing_ranges": self._ranges,
        }

    def _declare(self, words: list[str]) -> None:
        self._declared = [word.strip() for word in words if word.strip() not in self.literal]
        self._reader = None
        if self._declared or self._ranges:
            reading = ColumnReading(
                missing_values=self._declared, missing_ranges=self._ranges, decimal=self._mark
            )
            self._reader = CellReader("", reading)
