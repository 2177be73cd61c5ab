"""A patient's values to codes, with an error for each value that cannot be read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from elearn.errors import InvalidInputError, Problem, invalid
from elearn.features.cells import CellReader, shown
from elearn.features.frame import as_frame, has_names
from elearn.features.schema import Covariate
from elearn.features.spellings import other_spellings, unescaped_label
from elearn.features.values import as_number, is_missing, label, label_key, tidy
from elearn.numerics.arrays import Floats

_LEVELS_LISTED = 50
_FEW_ROWS = 50
_FARTHEST = 1e12  # in training ranges; beyond it a value is a slip, and its cube may overflow


class CovariateReader:
    """Reads one covariate's values as training did."""

    def __init__(self, covariate: Covariate) -> None:
        self.name = covariate.name
        self.levels = covariate.levels
        self.is_numeric = covariate.type == "numeric"
        self.minimum = -math.inf if covariate.minimum is None else covariate.minimum
        self.maximum = math.inf if covariate.maximum is None else covariate.maximum
        reach = _FARTHEST * ((self.maximum - self.minimum) or math.inf)
        self._lowest, self._highest = self.minimum - reach, self.maximum + reach
        self.cells = CellReader(self.name, covariate.reading, self.minimum, self.maximum)
        self._is_plain = covariate.reading is None
        self._exact = {level: float(code) for code, level in enumerate(self.levels)}
        self._spellings = other_spellings(covariate)

    def read(self, value: object) -> float:
        """The value's code; NaN where it is missing."""
        return self._number(value) if self.is_numeric else self._level(value)

    def read_request(self, value: object) -> float:
        """Like `read`, for a value that may have come through a URL."""
        if self.levels and (level := unescaped_label(value, self._exact)):
            complaint = f"is {shown(value)}. For {level!r} in a URL, write each + as %2B"
            raise self.cells.refusal("unknown_level", complaint)
        return self.read(value)

    def read_column(self, column: pl.Series) -> Floats:
        """A whole column's codes."""
        if column.dtype == pl.Duration:
            column = self.cells.numbers(column)
        if self.is_numeric and column.dtype == pl.Float64:
            if not self._is_plain:
                column = self.cells.numbers(column)
            if column.count():
                self.read(column.min())
                self.read(column.max())
            return column.to_numpy()
        values = column.drop_nulls().unique(maintain_order=True)
        codes = pl.Series([self.read(value) for value in values], dtype=pl.Float64)
        return column.replace_strict(
            values, codes, default=self.read(None), return_dtype=pl.Float64
        ).to_numpy()

    def absent(self) -> Problem:
        """The problem with a patient who lacks this covariate."""
        message = f"The covariate {self.name!r} is absent. If it is unknown, send it empty or null."
        return Problem("missing_covariate", message, column=self.name)

    def _number(self, value: object) -> float:
        number = as_number(value) if self._is_plain else None
        if number is None and isinstance(value, str) and as_number(value) is None:
            value = self._spellings.get(label_key(tidy(value)), value)
        if number is None and (number := self.cells.number(value)) is None:
            raise self.cells.not_a_number(value)
        if number < self._lowest or number > self._highest:
            complaint = f"is implausibly far from the data: {number:g}"
            raise self.cells.refusal("implausible_value", complaint)
        return number

    def _level(self, value: object) -> float:
        cells = self.cells
        if isinstance(value, str):
            if (code := self._exact.get(value)) is not None:
                return code
            value = tidy(value)
        if cells.is_blank(value):
            return self._exact.get(cells.reading.blank or "", math.nan)
        if cells.is_declared_missing(value):
            return math.nan
        code = self._exact.get(label(value), self._spellings.get(label_key(value)))
        if code is None and cells.reading.has_notation:
            number = cells.number(value)
            code = number if is_missing(number) else self._spellings.get(label_key(number))
        if code is not None:
            return code
        known = ", ".join(map(repr, self.levels[:_LEVELS_LISTED]))
        more = ", ..." if len(self.levels) > _LEVELS_LISTED else ""
        complaint = f"has no level {shown(value)}; its levels are {known}{more}"
        raise cells.refusal("unknown_level", complaint)


def read_table(readers: Sequence[CovariateReader], table: Any) -> Floats:
    """Codes (n, covariates). Tables match by name, and plain arrays by position."""
    if (few := _as_few_rows(readers, table)) is not None:
        return np.array([list(map(CovariateReader.read, readers, row)) for row in few])
    if has_names(table):
        names = {reader.name for reader in readers}
        table = table[[name for name in dict.fromkeys(table.columns) if str(name) in names]]
    frame = as_frame(table)
    if not has_names(table):
        if frame.width != len(readers):
            message = f"X must have the {len(readers)} columns of training; got {frame.width}."
            raise invalid("invalid_shape", message, parameter="covariates")
        frame.columns = [reader.name for reader in readers]
    if absent := [reader.absent() for reader in readers if reader.name not in frame.columns]:
        raise InvalidInputError(*absent)
    codes = np.empty((frame.height, len(readers)))
    for index, reader in enumerate(readers):
        codes[:, index] = reader.read_column(frame[reader.name])
    return codes


def _as_few_rows(readers: Sequence[CovariateReader], table: Any) -> list[list[object]] | None:
    """A small, well-formed table's cells. Reading by column costs milliseconds at any size."""
    if not hasattr(table, "__len__") or not 0 < len(table) <= _FEW_ROWS:
        return None
    if has_names(table):
        places = {str(name): at for at, name in enumerate(table.columns)}
        if len(places) < len(table.columns) or any(each.name not in places for each in readers):
            return None
        is_polars = isinstance(table, pl.DataFrame)
        rows = table.rows() if is_polars else table.to_numpy(object, na_value=None).tolist()
        return [[row[places[reader.name]] for reader in readers] for row in rows]
    array = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
    if array.dtype.kind in "mM":  # as a list, nanoseconds would be bare numbers
        return None
    return array.tolist() if array.shape[1:] == (len(readers),) else None
