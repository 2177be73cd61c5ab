"""Parquet, and Arrow's files and streams, which are also called Feather."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from elearn_service.tables.formats import first_feather
from elearn_service.tables.formats.native import native_column
from elearn_service.tables.options import Format
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawColumn, RawTable, Reading

CELLS_AT_A_TIME = 5_000_000


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    scan = _scan(path, file_format)
    n_rows, n_columns = scan.select(pl.len()).collect().item(), len(scan.collect_schema())
    reading.limits.check_shape(n_rows, n_columns)
    columns, n_bytes = [], 0
    step = max(CELLS_AT_A_TIME // max(n_rows, 1), 1)
    for start in range(0, n_columns, step):
        part = scan.select(pl.nth(range(start, min(start + step, n_columns)))).collect()
        n_bytes += int(part.estimated_size())
        reading.limits.check_bytes(n_bytes, unpacked=True)
        columns += [flat for column in part for flat in _flattened(column.name, column, reading)]
    return RawTable(columns, Detected(format=file_format))


def _scan(path: Path, file_format: Format) -> pl.LazyFrame:
    if file_format == "parquet":
        return pl.scan_parquet(path, glob=False, hive_partitioning=False)
    with path.open("rb") as file:
        start = file.read(6)
    if start == b"ARROW1":
        return pl.scan_ipc(path, glob=False, hive_partitioning=False)
    if start.startswith(first_feather.MAGIC):
        return first_feather.read_feather(path.read_bytes()).lazy()
    return pl.read_ipc_stream(path.read_bytes()).lazy()


def _flattened(name: str, column: pl.Series, reading: Reading) -> Iterator[RawColumn]:
    if column.dtype == pl.Struct:
        for part in column.struct.unnest():
            yield from _flattened(f"{name}.{part.name}", part, reading)
    else:
        yield native_column(name, column, reading)
