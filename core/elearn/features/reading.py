"""A patient's values to codes, with an error for each value that cannot be read."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from elearn.errors import InvalidInputError, Problem, invalid
from elearn.features.frame import as_frame, has_names
from elearn.features.schema import Covariate
from elearn.features.values import as_number, is_missing, label_key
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
        self._codes = {label_key(level): float(code) for code, level in enumerate(self.levels)}
        if self.is_numeric:
            self._codes |= {"true": 1.0, "false": 0.0}
        for alias, value in covariate.aliases.items():
            code = as_number(value) if self.is_numeric else self._codes[label_key(value)]
            if code is not None:
                self._codes.setdefault(label_key(alias), code)

    def read(self, value: object) -> float:
        """The value's code; NaN where it is missing."""
        if self.is_numeric and (number := as_number(value)) is not None:
            if self._lowest <= number <= self._highest:
                return number
            raise self._error("implausible_value", f"is implausibly far from the data: {number:g}")
        if (code := self._codes.get(label_key(value))) is not None:
            return code
        if is_missing(value):
            return math.nan
        shown = f"{str(value)[:80]!r}"
        if self.is_numeric:
            raise self._error("not_a_number", f"must be a finite number; got {shown}")
        known = ", ".join(map(repr, self.levels[:_LEVELS_LISTED]))
        more = ", ..." if len(self.levels) > _LEVELS_LISTED else ""
        raise self._error("unknown_level", f"has no level {shown}; its levels are {known}{more}")

    def read_column(self, column: pl.Series) -> Floats:
        """A whole column's codes."""
        if self.is_numeric and column.dtype == pl.Float64:
            numbers = column.to_numpy()
            if (present := column.drop_nulls()).len():
                self.read(present.min())
                self.read(present.max())
            return numbers
        values = column.drop_nulls().unique(maintain_order=True)
        codes = pl.Series([self.read(value) for value in values], dtype=pl.Float64)
        return column.replace_strict(
            values, codes, default=None, return_dtype=pl.Float64
        ).to_numpy()

    def absent(self) -> Problem:
        """The problem with a patient who lacks this covariate."""
        message = f"The covariate {self.name!r} is absent. If it is unknown, send it empty or null."
        return Problem("missing_covariate", message, column=self.name)

    def _error(self, code: str, complaint: str) -> InvalidInputError:
        return invalid(code, f"The covariate {self.name!r} {complaint}.", column=self.name)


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
    return array.tolist() if array.shape[1:] == (len(readers),) else None
