"""Delimited text. The `csv` module defines the reading; Polars speeds up the simple blocks."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import chain
from pathlib import Path
from typing import TextIO

from elearn.codes import Code
from elearn_service.tables.errors import TableError, too_large, unreadable
from elearn_service.tables.formats.dialects import SAMPLED_ROWS, Dialect, choose_dialect
from elearn_service.tables.formats.encodings import open_text
from elearn_service.tables.formats.simple_lines import split_simply
from elearn_service.tables.layout.grid import Grid, in_batches
from elearn_service.tables.layout.header import find_header
from elearn_service.tables.layout.margins import cut_out_table
from elearn_service.tables.layout.ragged import add_row_names, check_widths
from elearn_service.tables.options import Format
from elearn_service.tables.profile import Detected
from elearn_service.tables.raw import RawTable, Reading

BLOCK_CHARACTERS = 1 << 24
MAX_LINE_CHARACTERS = 1 << 24
MAX_CELL_CHARACTERS = 1 << 22


def read(path: Path, file_format: Format, reading: Reading) -> RawTable:
    csv.field_size_limit(MAX_CELL_CHARACTERS)
    with open_text(path, reading) as file:
        blocks = _blocks(file)
        first_block = next(blocks, "").removeprefix("\ufeff")
        skipped = max((reading.options.header_row or 1) - 1, 0)
        sample = first_block.split("\n", skipped + SAMPLED_ROWS)[skipped : skipped + SAMPLED_ROWS]
        sample = [line for line in sample if len(line) < MAX_CELL_CHARACTERS]
        dialect = choose_dialect(sample, reading.options.delimiter)
        batches = _batches(chain([first_block], blocks), dialect, reading)
        grid = Grid.collect(batches, reading.limits)

    header = find_header(grid, reading, exact_widths=dialect.delimiter == " ")
    # With commas, one cell too many in every row may as well be a decimal comma.
    if dialect.delimiter != "," or any(line.startswith('"') for line in sample[1:]):
        header = add_row_names(grid, header, reading)
    columns, body = cut_out_table(grid, header, reading)
    check_widths(body, header, dialect.delimiter, reading)
    if len(header.names) == 1 and reading.options.delimiter is None:
        reading.warn(
            Code.ONE_COLUMN, "Only one column was found. If there are more, set `delimiter`."
        )
    detected = Detected(
        format=file_format,
        encoding=file.encoding,
        delimiter=dialect.delimiter if len(header.names) > 1 else None,
        header_row=header.line,
    )
    return RawTable(columns, detected)


def _blocks(file: TextIO) -> Iterator[str]:
    """Whole lines, a few megabytes at a time."""
    while block := file.read(BLOCK_CHARACTERS):
        rest_of_line = file.readline(MAX_LINE_CHARACTERS)
        if len(rest_of_line) == MAX_LINE_CHARACTERS:
            message = f"A line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters."
            raise too_large("line_too_long", message)
        yield block + rest_of_line


def _batches(blocks: Iterator[str], dialect: Dialect, reading: Reading) -> Iterator[Grid]:
    first_line, limits = 1, reading.limits
    for block in blocks:
        batch = split_simply(block, dialect, first_line, limits.max_columns)
        if batch is None:  # a quoted cell may run into the next block, so there is no way back
            lines = chain.from_iterable(map(StringIO, chain([block], blocks)))
            yield from in_batches(_records(lines, first_line, dialect, reading), limits)
            return
        yield batch
        first_line += batch.height


def _records(
    lines: Iterable[str], line_number: int, dialect: Dialect, reading: Reading
) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line it starts on."""
    taken: list[str] = []

    def remembered() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    has_warned = False
    try:
        for cells in dialect.split(remembered()):
            if len(taken) > 1:
                # Leniency about quotes is harmless within a line; across lines it swallows rows.
                list(dialect.split(taken, strict=True))
                if not has_warned and _look_like_rows(taken, len(cells), dialect):
                    has_warned = True
                    reading.warn(
                        Code.ROWS_INSIDE_QUOTES,
                        f"Quotation marks join lines {line_number:,} to "
                        f"{line_number + len(taken) - 1:,} into one row, though each looks like a "
                        "row of its own. If they are stray, remove them.",
                    )
            yield line_number, cells
            line_number += len(taken)
            taken.clear()
    except csv.Error as error:
        if "field limit" in str(error):
            message = (
                f"A cell that starts on line {line_number:,} is longer than the limit of "
                f"{MAX_CELL_CHARACTERS:,} characters. Shorten it, or check its quotation marks."
            )
            raise too_large("cell_too_long", message) from None
        raise _unclosed_quote(line_number) from None


def _look_like_rows(lines: list[str], width: int, dialect: Dialect) -> bool:
    pattern = " +" if dialect.aligned else re.escape(dialect.delimiter)
    return width > 1 and all(len(re.split(pattern, line)) == width for line in lines)


def _unclosed_quote(line_number: int) -> TableError:
    message = (
        f"A quotation mark on line {line_number:,} opens a cell that is not properly closed. "
        "Remove it, or save the file again from a spreadsheet."
    )
    return unreadable("unclosed_quote", message)
