"""Lines of text with more or fewer cells than the header."""

from dataclasses import replace

import polars as pl

from elearn.codes import Code
from elearn_service.tables.errors import TableError, unreadable
from elearn_service.tables.layout.grid import Grid
from elearn_service.tables.layout.header import Header
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import counted, listing


def add_row_names(grid: Grid, header: Header, reading: Reading) -> Header:
    """R's `write.table` gives its first column no cell in the header."""
    body, width = grid.slice(header.body_start), len(header.names)
    if not (header.line and body.height and body.cells.width > width):
        return header
    first, last = body.cells.to_series(0), body.cells.to_series(width)
    if not (body.widths == width + 1).all() or first.has_nulls() or first.is_duplicated().any():
        return header
    if last.is_null().all():  # each line merely ends with a delimiter
        return header
    reading.warn(
        Code.ROW_NAMES,
        "The header is one cell short, as R writes it, so the first column was read as row names.",
    )
    return replace(header, names=(None, *header.names))


def check_widths(body: Grid, header: Header, delimiter: str, reading: Reading) -> None:
    """Refuses rows whose cells may have slid into the wrong columns."""
    if not body.height:
        return
    width = len(header.names)
    n_named = max((at + 1 for at, name in enumerate(header.names) if name), default=width)
    usual = max(width, body.widths.mode().sort()[0])
    is_long = body.widths > usual
    if body.cells.width > width:
        is_long |= body.cells[:, width:].select(pl.any_horizontal(pl.all().is_not_null()))[:, 0]
    if is_long.any():
        advice = "Put quotes around any cell that holds the delimiter, or set `delimiter`."
        raise _ragged(body, is_long, width, advice)

    is_short = body.widths < n_named
    if not is_short.any():
        return
    if delimiter == " ":
        advice = "Between spaces, write a missing value as NA, and put quotes around a phrase."
        raise _ragged(body, is_short, width, advice)
    is_broken = is_short & is_short.shift(-1) & (body.widths + body.widths.shift(-1) == width + 1)
    if is_short.sum() == 2 * is_broken.sum():
        raise _ragged(body, is_broken, width, "It seems to go on in the next line: join the two.")
    if is_short.sum() == 1 and is_short[-1]:
        raise _ragged(body, is_short, width, "The file seems to be cut short.")
    lines = body.lines.filter(is_short)
    reading.warn(
        Code.SHORT_ROWS,
        f"The last columns were read as missing in {counted(len(lines), 'line')} with fewer cells "
        f"than the header: {listing(map(str, lines))}. Check that none lacks a cell further left.",
    )


def _ragged(body: Grid, is_ragged: pl.Series, width: int, advice: str) -> TableError:
    at = is_ragged.arg_true()[0]
    message = (
        f"Line {body.lines[at]:,} has {counted(body.widths[at], 'cell')}, but the header has "
        f"{width:,}. {advice}"
    )
    return unreadable("ragged_rows", message, row=at + 1)
