"""Reads many patients by columns, with the warnings and errors that each would get alone."""

from typing import NamedTuple

import numpy as np
import polars as pl

from elearn.errors import InvalidInputError
from elearn.model.doubts import UNSUPPORTED_VALUES
from elearn.model.patients import PatientReader
from elearn.numerics.arrays import Floats, Mask


class ReadColumns(NamedTuple):
    """`warnings` and `errors` hold a message or null for each row, in the covariates' order."""

    codes: Floats  # NaN where there is an error
    doubted: Mask
    warnings: list[pl.Series]
    errors: list[pl.Series]


def read_columns(reader: PatientReader, patients: pl.DataFrame) -> ReadColumns:
    """Each different value that calls for a second look is read once."""
    n_rows = patients.height
    read = ReadColumns(np.empty((n_rows, len(reader.readers))), np.zeros(n_rows, bool), [], [])
    for at, (name, low, high, *_) in enumerate(reader.unremarkable):
        column, rows = patients[name], np.arange(n_rows)
        if column.dtype.is_numeric():
            read.codes[:, at] = numbers = column.cast(pl.Float64).to_numpy()
            rows = np.flatnonzero(~((low <= numbers) & (numbers <= high)))
        if len(rows):
            _read_singly(reader, at, column.gather(rows), rows, read)
    return read


def _read_singly(
    reader: PatientReader, at: int, cells: pl.Series, rows: np.ndarray, read: ReadColumns
) -> None:
    distinct = cells.unique().sort()  # null first, as rank 0 below
    which = cells.rank("dense").fill_null(0).to_numpy().astype(np.int64) - (not cells.has_nulls())
    codes, doubted = np.full(len(distinct), np.nan), np.zeros(len(distinct), dtype=bool)
    warnings: list[str | None] = [None] * len(distinct)
    errors = warnings.copy()
    for place, cell in enumerate(distinct):
        try:
            codes[place], _, noted = reader.read_value(at, cell)
        except InvalidInputError as error:
            errors[place] = str(error)
            continue
        doubted[place] = any(each["code"] in UNSUPPORTED_VALUES for each in noted)
        warnings[place] = " ".join(each["message"] for each in noted) or None
    read.codes[rows, at] = codes[which]
    read.doubted[rows] |= doubted[which]
    for messages, columns in ((warnings, read.warnings), (errors, read.errors)):
        if any(messages):
            places = np.full(len(read.doubted), len(messages))
            places[rows] = which
            columns.append(pl.Series([*messages, None], dtype=pl.String).gather(places))
