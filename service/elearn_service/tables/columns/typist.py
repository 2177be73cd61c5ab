"""One column's cells as numbers, if they are, and otherwise as labels."""

from collections.abc import Callable

import polars as pl

from elearn.codes import Code
from elearn.features.naming import MAX_CODES
from elearn.features.numerals import MANY_VALUES, DecimalMark
from elearn.features.values import TEXT_FORMULA, is_spreadsheet_error
from elearn_service.tables.columns import cautions, identifiers
from elearn_service.tables.columns.categories import merge_spellings
from elearn_service.tables.columns.marks import DecimalMarks
from elearn_service.tables.columns.missing import MissingCells, is_placeholder
from elearn_service.tables.columns.numbers import Notation, is_exact, narrowed, plain_numbers
from elearn_service.tables.columns.spellings import Tally, tally
from elearn_service.tables.columns.strays import is_mostly_numbers, stray_cells, units_caution
from elearn_service.tables.columns.summary import Typed
from elearn_service.tables.columns.value_labels import distinct_labels, is_fully_labelled
from elearn_service.tables.errors import unreadable
from elearn_service.tables.labels import as_labels, relabel
from elearn_service.tables.profile import Caution
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import counted, listing, quote


class Typist:
    def __init__(self, column: RawColumn, marks: DecimalMarks, reading: Reading) -> None:
        self.column, self.name, self.marks, self.reading = column, column.name, marks, reading
        options = reading.options
        self.mark = marks.for_column(self.name)
        self.missing = MissingCells(column, options, self.mark)
        self.must_be_numbers = self.name in options.numeric_columns
        self.must_be_labels = self.name in options.categorical_columns
        self.must_be_text = self.name in options.text_columns

    def read(self) -> Typed:
        cells, labels = self.column.cells.rechunk(), distinct_labels(self.missing.labels)
        is_text = cells.dtype == pl.String
        if not is_text:
            cells = narrowed(self.missing.without_codes(cells))
        if self.must_be_text:
            return self._labels(as_labels(cells), as_written=True)
        if labels and not self.must_be_numbers:
            if is_text:
                cells = _blanked(cells, self.missing.take(tally(cells)))
            if self.must_be_labels or is_fully_labelled(cells, labels):
                return Typed(relabel(cells, labels), "categorical", value_labels=labels)
        typed = self._from_text(cells) if is_text else self._numbers(cells)
        if typed.type == "numeric":
            typed.value_labels = labels
            typed.reading["use_limits"] = self.reading.options.use_limits
            typed.reading["unit"] = typed.reading.get("unit") or self.column.unit
        return typed

    def _from_text(self, cells: pl.Series) -> Typed:
        mark = self.mark
        values, others = plain_numbers(cells, mark)
        if any(cell.startswith('="') and cell.endswith('"') for cell in others):
            cells = cells.str.replace(TEXT_FORMULA, "$1").replace("", None)
            values, others = plain_numbers(cells, mark)
        cells, values = self._without_codes(cells, values)
        blanks = self.missing.take(others) | self._named_missing(others, is_spreadsheet_error)
        use_limits = self.reading.options.use_limits
        notation = Notation.of(
            others, values.count(), is_declared=self.must_be_numbers, use_limits=use_limits
        )
        is_label = self.must_be_labels or identifiers.has_name_of_identifier(self.name)
        if notation.unit and is_label and not self.must_be_numbers:
            return self._labels(_blanked(cells, blanks))
        values = narrowed(notation.fill(values, cells, mark))
        strays = {cell: count for cell, count in others.items() if cell not in notation.accepted}
        if strays and not (self.must_be_numbers or is_mostly_numbers(values, strays, notation)):
            return self._labels(_blanked(cells, blanks), units_caution(others, notation))
        blanks |= self._named_missing(strays, is_placeholder)
        respelled = identifiers.respelled_cell(cells) if values.dtype.is_float() else None
        may_be_codes = not (self.must_be_numbers or strays)
        if may_be_codes and (codes := self._codes(cells, values, blanks, bool(respelled))):
            return codes
        self._note_notation(cells, notation, mark)
        if notation.accepted:
            cells, values = self._without_codes(cells, values)
        if strays:
            typed = self._with_strays(_blanked(cells, blanks), values, notation)
        else:
            typed = self._numbers(values)
            typed.respelled = respelled
        accepted = notation.accepted
        typed.reading |= {
            "unit": notation.unit,
            "decimal": mark if mark == "," or any("," in cell for cell in accepted) else None,
            "use_limits": any(each.is_limit for each in accepted.values()),
            "accounting_signs": any(each.has_accounting_sign for each in accepted.values()),
        }
        return typed

    def _without_codes(self, cells: pl.Series, values: pl.Series) -> tuple[pl.Series, pl.Series]:
        numbers = self.missing.without_codes(values)
        if numbers.count() < values.count():
            cells = cells.set(values.is_not_null() & numbers.is_null(), None)
        return cells, numbers

    def _numbers(self, values: pl.Series) -> Typed:
        values = narrowed(values) if values.count() else values.cast(pl.Float64)
        is_factor = self.column.is_factor and not self.must_be_numbers
        if values.count() and (
            self.must_be_labels or (is_factor and values.n_unique() <= MAX_CODES)
        ):
            return Typed(as_labels(values), "categorical")
        typed = Typed(values, "numeric")
        if values.count() and not self.must_be_numbers:
            typed.caution = cautions.number_caution(self.name, typed.present, typed.distinct)
        return typed

    def _labels(
        self, cells: pl.Series, caution: Caution | None = None, *, as_written: bool = False
    ) -> Typed:
        labels = tally(cells)
        cells = _blanked(cells, self.missing.take(labels))
        if self.must_be_labels or not labels:
            caution = None
        elif (found := cautions.text_caution(self.name, labels)) is not None:
            caution = found if found.code == "date" else caution or found
        if caution is not None and caution.code == "identifier":
            identifiers.note_totals(self.name, cells, self.reading)
        if as_written or caution is not None:
            if not (as_written or all(map(str.isascii, labels))):
                cells = cells.str.normalize("NFC")
            is_date = caution is not None and caution.code == "date" and not as_written
            reading = {"as_written": as_written}
            return Typed(cells, "date" if is_date else "text", caution, reading=reading)
        changes = merge_spellings(labels, self.name, self.reading)
        return Typed(cells.replace(changes) if changes else cells, "categorical")

    def _codes(
        self, cells: pl.Series, values: pl.Series, blanks: Tally, is_respelled: bool
    ) -> Typed | None:
        """Cells whose spelling says more than their numbers: `007`, `1.10`, twenty digits."""
        if example := identifiers.padded_code(cells, values):
            typed = self._labels(_blanked(cells, blanks))
            if not self.must_be_labels and typed.caution is None:
                typed.caution = cautions.leading_zeros(example)
            return typed
        is_too_long = not is_exact(values) and identifiers.is_digits(cells, values)
        if is_too_long or identifiers.is_spelled_identifier(self.name, cells, values, is_respelled):
            caution = identifiers.identifier(f" {cautions.AS_NUMBER}")
            return self._labels(_blanked(cells, blanks), caution, as_written=True)
        return None

    def _with_strays(self, cells: pl.Series, values: pl.Series, notation: Notation) -> Typed:
        strays, caution = stray_cells(cells, values, notation)
        if self.must_be_numbers:
            raise unreadable(
                caution.code,
                f"{quote(self.name)} is in `numeric_columns`. {caution.message}",
                parameter="numeric_columns",
                column=self.name,
                row=strays[0].row,
            )
        n_distinct = cells.n_unique() - cells.has_nulls()
        if identifiers.is_named_identifier(self.name, n_distinct, cells.count()):
            return self._labels(cells)
        # In a cohort the other rows are still answered, so their numbers are stored plainly.
        is_code = values.is_null() | cells.str.contains("^[0-9]+$")
        cells = cells.zip_with(is_code, as_labels(values))
        if self.must_be_labels:
            return self._labels(cells)
        self.reading.warn(Code(caution.code), f"{quote(self.name)}: {caution.message}", self.name)
        if n_distinct > MANY_VALUES:
            return Typed(cells, "text", caution, strays)
        changes = merge_spellings(tally(cells), self.name, self.reading)
        return Typed(cells.replace(changes) if changes else cells, "categorical", caution, strays)

    def _note_notation(self, cells: pl.Series, notation: Notation, mark: DecimalMark) -> None:
        self.marks.note_doubts(self.name, mark, cells)
        accepted = notation.accepted.items()
        other = next((cell for cell, each in accepted if not each.fits(mark)), None)
        if other and not (self.marks.has_native_numbers and mark == ","):
            self._warn(
                Code.MIXED_DECIMAL_MARKS,
                f"has {quote(other)}, though its decimal mark is {quote(mark)}. Such cells were "
                "read with the other mark; check them.",
            )
        if unit := notation.unit:
            self._warn(Code.UNIT_REMOVED, f"was read as numbers in the unit {quote(unit)}.")

    def _named_missing(self, cells: Tally, is_wanted: Callable[[str], object]) -> Tally:
        if found := self.missing.take(cells, is_wanted):
            named = listing(f"{quote(word)} in {counted(n, 'row')}" for word, n in found.items())
            advice = "Where a value is known, put it in."
            self._warn(Code.READ_AS_MISSING, f"has {named}, which was read as missing. {advice}")
        return found

    def _warn(self, code: Code, predicate: str) -> None:
        self.reading.warn(code, f"{quote(self.name)} {predicate}", self.name)


def _blanked(cells: pl.Series, words: Tally) -> pl.Series:
    return cells.set(cells.is_in(list(words)).fill_null(False), None) if words else cells
