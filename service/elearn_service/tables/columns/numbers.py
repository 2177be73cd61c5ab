"""A column's cells as numbers. Polars reads the plain ones, and the core's numerals the rest."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from elearn.features.numerals import MANY_VALUES, DecimalMark, Numeral, read_numeral, unit_key
from elearn_service.tables.columns.spellings import Tally, tally

LARGEST_EXACT = 2**53


def plain_numbers(cells: pl.Series, mark: DecimalMark) -> tuple[pl.Series, Tally]:
    """Floats that are null unless the cell is nothing but a finite number, and the other cells."""
    written = cells if mark == "." else cells.str.replace_many([".", ","], ["!", "."])
    values = written.cast(pl.Float64, strict=False)
    if not math.isfinite(values.sum()):
        values = values.set(values.is_finite().not_().fill_null(False), None)
    if values.null_count() == cells.null_count():
        return values, {}
    return values, tally(cells.filter(values.is_null()) if values.count() else cells)


@dataclass(frozen=True)
class Notation:
    """Which of a column's other cells count as numbers."""

    numerals: dict[str, Numeral]  # all that are numbers in some sense
    accepted: dict[str, Numeral]
    unit: str | None

    @classmethod
    def of(cls, others: Tally, n_plain: int, *, is_declared: bool, use_limits: bool) -> Self:
        """`is_declared` is whether the upload lists the column as numeric."""
        numerals = {cell: found for cell in others if (found := read_numeral(cell))}
        unit = _shared_unit(numerals, others, n_plain, is_declared)
        # Without an exact number beside them, `<65` and `>=65` are groups.
        has_exact = is_declared or n_plain or any(not each.is_limit for each in numerals.values())
        accepted = {
            cell: each
            for cell, each in numerals.items()
            if (unit or not each.unit)
            and (is_declared or not each.has_accounting_sign)
            and ((use_limits and has_exact) or not each.is_limit)
        }
        return cls(numerals, accepted, unit)

    def fill(self, values: pl.Series, cells: pl.Series, mark: DecimalMark) -> pl.Series:
        if not self.accepted:
            return values
        numbers = {cell: each.value(mark) for cell, each in self.accepted.items()}
        return values.fill_null(
            cells.replace_strict(numbers, default=None, return_dtype=pl.Float64)
        )


def _shared_unit(
    numerals: dict[str, Numeral], others: Tally, n_plain: int, is_declared: bool
) -> str | None:
    """`12%` and `80 kg` are numbers, but a few doses such as `10 mg` are labels."""
    units = [each.unit for each in numerals.values() if each.unit]
    if len(set(map(unit_key, set(units)))) != 1:
        return None
    if is_declared:
        return units[0]
    is_code = any(cell[0] == "0" and cell[1].isdigit() for cell in numerals if len(cell) > 1)
    if n_plain or is_code or any(not (each.unit or each.is_limit) for each in numerals.values()):
        return None
    if units[0] == "%" and (
        len(units) > MANY_VALUES / 2 or all(others[each] == 1 for each in numerals)
    ):
        return "%"
    return units[0] if len(units) > MANY_VALUES else None


def narrowed(values: pl.Series) -> pl.Series:
    """Whole numbers as integers, so that every format stores `1` alike."""
    if not values.dtype.is_float():
        return values
    numbers = values.to_numpy()
    is_whole = not any((np.floor(some) < some).any() for some in (numbers[:100], numbers))
    return values.cast(pl.Int64) if is_whole and is_exact(values) else values


def is_exact(values: pl.Series) -> bool:
    ends = (values.min(), values.max())
    return all(abs(end) < LARGEST_EXACT for end in ends if isinstance(end, int | float))
