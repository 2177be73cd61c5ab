"""A file, read into Parquet. A hostile one can crash or stall the process that does it."""

import logging
from io import BytesIO
from pathlib import Path

import polars as pl

from elearn_service.runtime.failures import ScratchFull, diagnose
from elearn_service.runtime.scratch import scratch_folder
from elearn_service.tables.errors import TableError, unreadable
from elearn_service.tables.limits import TableLimits
from elearn_service.tables.options import ReadOptions
from elearn_service.tables.profile import TableProfile
from elearn_service.tables.reading import read_table
from elearn_service.tables.storage import ROW_GROUP_SIZE, StoredTable

log = logging.getLogger(__name__)


def convert(path: Path, target: Path, options: ReadOptions, limits: TableLimits) -> TableProfile:
    """Write the typed table to `target`, whose folder serves as scratch, or raise `TableError`."""
    try:
        table, profile = read_table(path, options, limits, target.parent)
    except (TableError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        if isinstance(failure := diagnose(error), ScratchFull):
            raise failure from error
        # Parsers raise all manner of things on damaged bytes.
        log.warning("file not read", extra={"cause": type(error).__name__})
        reason = str(error).partition("\n")[0][:200].encode(errors="replace").decode()
        message = f"The file is damaged or incomplete, and could not be read ({reason})."
        raise unreadable("damaged_file", message) from None
    # Polars would report a full disk as it does a damaged table.
    table.write_parquet(parquet := BytesIO(), row_group_size=ROW_GROUP_SIZE)
    target.write_bytes(parquet.getbuffer())
    return profile


def read_upload(path: Path, options: ReadOptions, limits: TableLimits) -> StoredTable:
    """The table in a file that can be trusted, read in this process."""
    with scratch_folder() as scratch:
        profile = convert(path, target := scratch / "table.parquet", options, limits)
        return StoredTable(target.read_bytes(), profile)
