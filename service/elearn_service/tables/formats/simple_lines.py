"""Delimited text in which each line is a row and each delimiter ends a cell, split by Polars."""

import csv

import numpy as np
import polars as pl

from elearn.features.values import PADDING
from elearn_service.tables.columns.spellings import trim
from elearn_service.tables.formats.dialects import Dialect
from elearn_service.tables.layout.grid import Grid


def split_simply(block: str, dialect: Dialect, first_line: int, max_columns: int) -> Grid | None:
    """None if some quotes do more than wrap a whole cell, or the lines differ wildly in width."""
    delimiter = dialect.delimiter
    if dialect.aligned:
        lines = pl.Series([block]).str.replace_all("(?m)^ +| +$", "")
        block = lines.str.replace_all("  +", " ").item()
    if not block.endswith("\n"):
        block += "\n"
    if '"' in block:
        end = rf"\x{ord(delimiter):02x}\n"
        cell = f'(?:[^"{end}]*|"[^"{end}]{"+" if dialect.aligned else "*"}")'
        if not pl.Series([block]).str.contains(f"^(?:{cell}[{end}])*$").item():
            return None
        block = block.replace('"', "")
    content = block.encode()
    octets = np.frombuffer(content, dtype=np.uint8)
    ends = np.flatnonzero(octets == ord("\n"))
    widths = 1 + np.diff(np.flatnonzero(octets == ord(delimiter)).searchsorted(ends), prepend=0)
    width = int(widths.max())
    if width > max_columns or width * len(widths) > max(4 * len(content), 1 << 20):
        return None
    if np.diff(ends, prepend=0).max() > csv.field_size_limit():  # so that one limit holds
        return None
    # Under a header of our own, no first cell can pass for a byte-order mark or an archive's.
    header = delimiter.join(chr(0x4E00 + at) for at in range(width))
    cells = pl.read_csv(
        f"{header}\n".encode() + content, separator=delimiter, quote_char=None, infer_schema=False
    )
    cells.columns = list(map(str, range(width)))
    if any(pad in block for pad in PADDING if pad not in (delimiter, "\n")):
        cells = cells.select(trim(pl.all()))
    return Grid(cells, pl.Series(first_line + np.arange(len(widths))), pl.Series(widths))
