"""File to typed table, in the calling process."""

from importlib import import_module
from pathlib import Path

import polars as pl

from elearn.codes import Code
from elearn_service.tables.columns.blanks import declare_blanks
from elearn_service.tables.columns.cautions import with_coded_twins
from elearn_service.tables.columns.declared import declare_missing
from elearn_service.tables.columns.marks import DecimalMarks
from elearn_service.tables.columns.typed import type_column
from elearn_service.tables.errors import unreadable
from elearn_service.tables.formats.archives import unpack
from elearn_service.tables.formats.signatures import detect_format
from elearn_service.tables.layout.names import name_columns
from elearn_service.tables.limits import TableLimits
from elearn_service.tables.options import Format, ReadOptions
from elearn_service.tables.profile import TableProfile
from elearn_service.tables.raw import RawColumn, RawTable, Reading
from elearn_service.tables.wording import quote, quote_all

# Imported on demand, since each upload starts a process and needs only one of them.
READERS: dict[Format, str] = {
    "delimited": "delimited",
    "excel": "workbooks",
    "parquet": "columnar",
    "arrow": "columnar",
    "json": "records",
    "sas7bdat": "statistical",
    "xpt": "statistical",
    "spss": "statistical",
    "por": "statistical",
    "stata": "statistical",
    "r": "r_data",
}
# These say what was tidied, or left out for certain. Any other warning may change an answer.
HARMLESS = {
    Code.BLANK_HEADER,
    Code.DURATION_IN_DAYS,
    Code.EMPTY_COLUMN,
    Code.LABELS_MERGED,
    Code.REPEATED_HEADER,
    Code.ROW_NAMES,
    Code.ROWS_ABOVE_HEADER,
    Code.UNIT_REMOVED,
}


def read_table(
    path: Path, options: ReadOptions, limits: TableLimits, scratch: Path
) -> tuple[pl.DataFrame, TableProfile]:
    """Raises `TableError`, or whatever a parser raises on a damaged file."""
    reading = Reading(options, limits, scratch)
    path, compression = unpack(path, reading)
    file_format = options.format or detect_format(path)
    reader = import_module(f"elearn_service.tables.formats.{READERS[file_format]}")
    raw: RawTable = reader.read(path, file_format, reading)

    _drop_empty_rows(raw.columns)
    raw.columns = name_columns(raw.columns, reading)
    limits.check_shape(len(raw.columns[0].cells), len(raw.columns))
    _check_named_columns(options, [column.name for column in raw.columns])

    marks = DecimalMarks.survey(raw, reading)
    declare_missing(raw.columns, marks, reading)
    declare_blanks(raw.columns, reading.options)
    columns, profiles = [], []
    while raw.columns:  # each column's text is freed as soon as it is typed
        column, profile = type_column(raw.columns.pop(0), marks, reading)
        columns.append(column)
        profiles.append(profile)
    table = pl.DataFrame(columns)
    detected = raw.detected.model_copy(update={"compression": compression, "decimal": marks.usual})
    return table, TableProfile(
        n_rows=table.height,
        columns=with_coded_twins(profiles),
        detected=detected,
        warnings=sorted(reading.warnings, key=lambda warning: warning.code in HARMLESS),
    )


def _drop_empty_rows(columns: list[RawColumn]) -> None:
    if any(len(each.cells) and not each.cells.has_nulls() for each in columns):
        return
    filled = pl.DataFrame({str(at): each.cells.is_not_null() for at, each in enumerate(columns)})
    keep = filled.select(pl.any_horizontal(pl.all())).to_series() if columns else pl.Series([False])
    if not keep.any():
        raise unreadable("no_rows", "The file has no rows of data.")
    if not keep.all():
        for column in columns:
            column.cells = column.cells.filter(keep)


def _check_named_columns(options: ReadOptions, names: list[str]) -> None:
    known = set(names)
    for parameter in ("numeric_columns", "categorical_columns", "text_columns", "blank_means_no"):
        for name in getattr(options, parameter):
            if name not in known:
                message = f"The file has no column {quote(name)}. It has {quote_all(names)}."
                raise unreadable("unknown_column", message, parameter=parameter, column=name)
