"""SAS, SPSS and Stata, with their variable and value labels."""

import math
import mmap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import pyreadstat

from elearn.codes import Code
from elearn.features.values import label
from elearn_service.tables.errors import unreadable
from elearn_service.tables.formats.archives import CATALOG_NAME
from elearn_service.tables.formats.native import plain_cells
from elearn_service.tables.options import Format
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawColumn, RawTable, Reading

PARSERS: dict[Format, Callable[..., tuple[Any, Any]]] = {
    "sas7bdat": pyreadstat.read_sas7bdat,
    "xpt": pyreadstat.read_xport,
    "spss": partial(pyreadstat.read_sav, user_missing=True),
    "por": lambda path, encoding, **options: pyreadstat.read_por(path, **options),
    "stata": pyreadstat.read_dta,
}
XPT_RECORD_BYTES = 80
XPT_MEMBER = b"HEADER RECORD*******MEMB"
XPT_ROWS = b"HEADER RECORD*******OBS"


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    if file_format == "xpt":
        _check_transport_file(path)
    encoding = reading.options.encoding
    try:
        # Left alone, the parser takes an older Stata file for cp1252 even where it is UTF-8.
        assumed = encoding or ("utf-8" if file_format == "stata" else None)
        table, metadata = _parse(path, file_format, assumed, reading)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if encoding or not (isinstance(error, UnicodeDecodeError) or file_format == "stata"):
            raise
        encoding = "cp1252"  # transport files and older Stata files do not name theirs
        table, metadata = _parse(path, file_format, encoding, reading)
        message = (
            "The file's text is not UTF-8, and was read as cp1252. If it is not, set `encoding`."
        )
        reading.warn(Code.ENCODING_GUESSED, message)

    labels = _value_labels(metadata, encoding, reading) if reading.options.value_labels else {}
    columns = []
    for column in table:
        name = column.name
        is_single = metadata.readstat_variable_types[name] == "float" and column.dtype.is_float()
        cells = plain_cells(column.cast(pl.Float32) if is_single else column)
        description = metadata.column_names_to_labels.get(name) or None
        columns.append(RawColumn(name, cells, description, labels.get(name, {})))
        _declare_missing(columns[-1], metadata.missing_ranges.get(name, []))
    detected = Detected(format=file_format, encoding=encoding or metadata.file_encoding)
    return RawTable(columns, detected)


def _declare_missing(column: RawColumn, ranges: list[dict[str, Any]]) -> None:
    """SPSS's user-missing values, which stay missing when a patient comes with one."""
    for each in ranges:
        if each["lo"] == each["hi"]:
            column.missing_values.append(label(each["lo"]))
        else:
            low, high = (end if math.isfinite(end) else None for end in (each["lo"], each["hi"]))
            column.missing_ranges.append((low, high))


def _parse(
    path: Path, file_format: Format, encoding: str | None, reading: Reading
) -> tuple[pl.DataFrame, Any]:
    parse, limits = PARSERS[file_format], reading.limits
    _, metadata = parse(path, metadataonly=True, encoding=encoding, output_format="dict")
    n_rows, n_columns = metadata.number_rows or 0, metadata.number_columns
    limits.check_shape(n_rows, n_columns)
    # Some files do not state their length; one row past the limit is enough to refuse them.
    most_rows = min(limits.max_rows, limits.max_cells // max(n_columns, 1)) + 1
    table, metadata = parse(
        path, encoding=encoding, output_format="polars", row_limit=0 if n_rows > 0 else most_rows
    )
    limits.check_shape(*table.shape)
    limits.check_bytes(table.estimated_size(), unpacked=True)
    return table, metadata


def _value_labels(
    metadata: Any, encoding: str | None, reading: Reading
) -> dict[str, dict[str, str]]:
    by_column = metadata.variable_value_labels
    if (catalog := reading.scratch / CATALOG_NAME).exists():
        _, formats = pyreadstat.read_sas7bcat(catalog, encoding=encoding, output_format="dict")
        by_format = formats.value_labels
        by_column = {
            name: by_format.get(sas_format) or by_format.get(sas_format.rstrip("0123456789."), {})
            for name, sas_format in metadata.variable_to_label.items()
        }
    return {
        name: {label(code): text.strip() for code, text in labels.items() if text.strip()}
        for name, labels in by_column.items()
    }


def _check_transport_file(path: Path) -> None:
    """The parser would read a cut file, or a second table's header, without complaint."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content.find(XPT_MEMBER) != content.rfind(XPT_MEMBER):
            message = "The SAS transport file holds several tables. Export the one you need alone."
            raise unreadable("not_one_file", message)
        _, metadata = pyreadstat.read_xport(
            path, metadataonly=True, encoding="latin1", output_format="dict"
        )
        row_bytes = sum(metadata.variable_storage_width.values())
        n_left_over = (len(content) - content.find(XPT_ROWS) - XPT_RECORD_BYTES) % row_bytes
        padding = content[len(content) - n_left_over :]
        if len(content) % XPT_RECORD_BYTES or padding.strip(b" \0"):
            message = "The SAS transport file is cut short. Export it again."
            raise unreadable("damaged_file", message)
