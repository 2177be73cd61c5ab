"""Columns that a file has typed itself, as numbers or strings."""

import json

import polars as pl

from elearn.codes import Code
from elearn.features.durations import DAYS, as_days
from elearn_service.tables.columns.spellings import spell, trim
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import quote


def native_column(name: str, values: pl.Series, reading: Reading) -> RawColumn:
    if (days := as_days(values)) is not None:
        message = f"{quote(name)} holds durations, which were read as numbers of days."
        reading.warn(Code.DURATION_IN_DAYS, message, name)
        return RawColumn(name, plain_cells(pl.Series(days)), unit=DAYS)
    is_instant = isinstance(values.dtype, pl.Datetime) and values.dtype.time_zone
    if is_instant and reading.options.time_zone:
        values = values.dt.convert_time_zone(reading.options.time_zone)
    return RawColumn(name, plain_cells(values))


def plain_cells(column: pl.Series) -> pl.Series:
    column, dtype = column.alias(""), column.dtype
    if dtype.is_float():
        if dtype != pl.Float64:  # by way of its digits, so that 80.7 does not become 80.69999695
            column = column.cast(pl.String).cast(pl.Float64)
        column = column.fill_nan(None)
        if column.is_finite().all():
            return column
        return pl.Series([None if value is None else spell(value) for value in column])
    if dtype.is_integer():
        whole = column.cast(pl.Int64, strict=False)
        return whole if whole.null_count() == column.null_count() else column.cast(pl.String)
    if dtype.is_decimal():
        return plain_cells(column.cast(pl.String).cast(pl.Float64 if _scale(dtype) else pl.Int128))
    if dtype.is_nested():
        cells = [None if v is None else json.dumps(v, default=str) for v in column.to_list()]
        return pl.Series(cells, dtype=pl.String)
    if dtype == pl.Binary:
        cells = [None if value is None else value.decode(errors="replace") for value in column]
        return trim(pl.Series(cells, dtype=pl.String))
    if dtype.is_temporal():
        return column.dt.to_string().str.replace(r"\.0+$", "")
    return trim(column.cast(pl.String))


def _scale(dtype: pl.DataType) -> int:
    return dtype.scale if isinstance(dtype, pl.Decimal) else 0
