"""A column's cells, read by the rules that its study's file was read by."""

import math
from collections.abc import Collection, Iterable

import numpy as np
import polars as pl

from elearn.errors import InvalidInputError, invalid
from elearn.features.durations import DAYS, as_days, duration_days
from elearn.features.numerals import DecimalMark, Numeral, read_numeral, unit_key
from elearn.features.schema import ColumnReading
from elearn.features.values import as_number, is_missing, label, label_key, tidy
from elearn.numerics.arrays import Floats


class CellReader:
    """`low` and `high` are the column's range in training, which can settle a doubtful `1.234`."""

    def __init__(
        self, name: str, reading: ColumnReading | None, low: float = 0.0, high: float = 0.0
    ) -> None:
        self.name = name
        self.reading = reading = reading or ColumnReading()
        self._low, self._high = low, high
        self._literal = set(reading.literal_values)
        self._words = set(map(label_key, reading.missing_values))
        numbers = (_code_number(each, reading.decimal) for each in reading.missing_values)
        self._codes = {each for each in numbers if not math.isnan(each)}
        self._ranges = [
            (-math.inf if first is None else first, math.inf if last is None else last)
            for first, last in reading.missing_ranges
        ]

    def is_blank(self, value: object) -> bool:
        """Empty, or a usual word for that."""
        return is_missing(value) and not (isinstance(value, str) and value in self._literal)

    def is_declared_missing(self, value: object) -> bool:
        if self._words and label_key(value) in self._words:
            return True
        if not (self._codes or self._ranges):
            return False
        number = _code_number(value, self.reading.decimal)
        return self.has_code_within(number, number)

    def has_code_within(self, low: float, high: float) -> bool:
        """Whether some number of this range means missing."""
        return any(low <= code <= high for code in self._codes) or any(
            first <= high and low <= last for first, last in self._ranges
        )

    def without_codes(self, numbers: Floats) -> Floats:
        """NaN for the numbers that mean missing."""
        if not (self._codes or self._ranges):
            return numbers
        is_code = np.isin(numbers, list(self._codes))
        for first, last in self._ranges:
            is_code |= (first <= numbers) & (numbers <= last)
        return np.where(is_code, np.nan, numbers)

    def number(self, value: object) -> float | None:
        """NaN where the value is missing, and None where it is no number of this column's."""
        if isinstance(value, str):
            value = tidy(value)
        if self.reading.blank is not None and self.is_blank(value):
            return as_number(self.reading.blank)
        if self.is_blank(value) or (self._words and label_key(value) in self._words):
            return math.nan
        number = as_number(value)
        if number is None and (number := duration_days(value)) is not None:
            self._check_unit(DAYS, value)
        may_be_written = number is None or self.reading.decimal == ","
        if may_be_written and isinstance(value, str) and (numeral := read_numeral(value)):
            number = self._written(numeral, value, plain=number)
        if number is not None and self.is_declared_missing(number):
            return math.nan
        return number

    def numbers(self, column: pl.Series) -> pl.Series:
        """The column as floats, null where missing. Raises for a cell that is no number."""
        if (days := as_days(column)) is not None and column.count():
            self._check_unit(DAYS, column.drop_nulls()[0])
        if days is not None or column.dtype.is_numeric():
            values = self.without_codes(
                column.cast(pl.Float64).to_numpy() if days is None else days
            )
            numbers = pl.Series(column.name, values, nan_to_null=True)
        else:
            known = {cell: self._required(cell) for cell in column.drop_nulls().unique()}
            numbers = column.replace_strict(known, default=None, return_dtype=pl.Float64)
        if self.reading.blank is not None:
            numbers = numbers.scatter(column.is_null().arg_true(), self.number(None))
        return numbers.fill_nan(None)

    def refusal(self, code: str, complaint: str) -> InvalidInputError:
        return invalid(code, f"The covariate {self.name!r} {complaint}.", column=self.name)

    def not_a_number(self, value: object) -> InvalidInputError:
        return self.refusal("not_a_number", f"must be a finite number; got {shown(value)}")

    def _required(self, cell: str) -> float:
        if (number := self.number(cell)) is None:
            raise self.not_a_number(cell)
        return number

    def _written(self, numeral: Numeral, cell: str, plain: float | None) -> float | None:
        reading = self.reading
        if numeral.unit:
            self._check_unit(numeral.unit, cell)
        if (numeral.is_limit and not reading.use_limits) or (
            numeral.has_accounting_sign and not reading.accounting_signs
        ):
            return None
        if reading.decimal is None:
            has_comma = "," in cell and numeral.with_point != numeral.with_comma
            return None if has_comma else numeral.with_point
        own = numeral.value(reading.decimal)
        return own if plain in (None, own) else self._settled(own, plain, cell)

    def _settled(self, own: float, plain: float | None, cell: str) -> float | None:
        """`1.234` is 1234 in the study's file, and a fraction to a program."""
        if max(-self._low, self._high) < 1000:
            return plain
        fitting = [each for each in (own, plain or 0.0) if self._low <= each <= self._high]
        if len(fitting) == 1:
            return fitting[0]
        complaint = (
            f"is {shown(cell)}, which its study's file would write for {label(own)}. Send "
            f"{label(own)} for that, or {cell}0 for the fraction"
        )
        raise self.refusal("ambiguous_number", complaint)

    def _check_unit(self, unit: str, cell: object) -> None:
        if self.reading.unit is None:
            complaint = f"must be a finite number without a unit, as in training; got {shown(cell)}"
            raise self.refusal("not_a_number", complaint)
        if unit_key(unit) != unit_key(self.reading.unit):
            complaint = f"was trained in {self.reading.unit!r}, not {unit!r}. Convert {shown(cell)}"
            raise self.refusal("wrong_unit", complaint)


def codes_found(
    codes: Collection[str], numbers: Floats, words: Iterable[str], decimal: DecimalMark | None
) -> set[str]:
    """The codes for missing that match any of a column's numbers, or of its other cells."""
    keys, written = set(), []
    for word in map(tidy, words):
        keys.add(label_key(word))
        if (numeral := read_numeral(word)) and not numeral.is_limit:
            written.append(numeral.value(decimal or "."))
    as_numbers = [_code_number(code, decimal) for code in codes]
    values = np.concatenate([numbers, written])
    is_held = np.isin(as_numbers, values[np.isin(values, as_numbers)])  # spares sorting a column
    return {
        code for code, held in zip(codes, is_held, strict=True) if held or label_key(code) in keys
    }


def _code_number(value: object, decimal: DecimalMark | None) -> float:
    """The number in `-99`, also with a true minus sign or a decimal comma. Otherwise NaN."""
    if (number := as_number(value)) is not None:
        return number
    numeral = read_numeral(value.strip()) if isinstance(value, str) else None
    return numeral.value(decimal or ".") if numeral and numeral.is_bare else math.nan


def shown(value: object) -> str:
    return repr(str(value)[:80])
