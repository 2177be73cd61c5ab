"""A sheet or a text file as rows of strings, before anything is known about its header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from typing import Self

import polars as pl

from elearn_service.tables.columns.spellings import trim
from elearn_service.tables.errors import unreadable
from elearn_service.tables.limits import TableLimits

CELLS_IN_A_BATCH = 250_000
# Titles, headers and notes do not count toward the limit on rows, which is applied exactly later.
MARGIN_ROWS = 100

Row = tuple[str | None, ...]


@dataclass(frozen=True)
class Grid:
    """Once collected, the rows that are not empty. Cells are trimmed, and null where blank."""

    cells: pl.DataFrame
    lines: pl.Series  # where each row starts in the file, from 1
    widths: pl.Series  # how many cells each row has, blank ones included

    @classmethod
    def collect(cls, batches: Iterable[Self], limits: TableLimits) -> Self:
        parts, n_rows, n_columns = [], 0, 0
        for batch in batches:
            if batch.cells.to_series().has_nulls():
                filled = batch.cells.select(pl.any_horizontal(pl.all().is_not_null()))
                batch = batch.filter(filled.to_series())
            parts.append(batch)
            n_rows, n_columns = n_rows + batch.height, max(n_columns, batch.cells.width)
            limits.check_shape(n_rows - MARGIN_ROWS, n_columns)
        if not n_rows:
            raise unreadable("empty_file", "The file is empty.")
        return cls(
            pl.concat([part.cells for part in parts], how="diagonal", rechunk=False),
            pl.concat([part.lines for part in parts]),
            pl.concat([part.widths for part in parts]),
        )

    @property
    def height(self) -> int:
        return self.cells.height

    def filter(self, keep: pl.Series) -> Self:
        if keep.all():
            return self
        return type(self)(
            self.cells.filter(keep), self.lines.filter(keep), self.widths.filter(keep)
        )

    def slice(self, start: int, stop: int | None = None) -> Self:
        return type(self)(self.cells[start:stop], self.lines[start:stop], self.widths[start:stop])


def in_batches(rows: Iterable[tuple[int, list[str]]], limits: TableLimits) -> Iterator[Grid]:
    """From each row's line and cells."""
    lines: list[int] = []
    some: list[list[str]] = []
    width = 1
    for line, row in rows:
        if len(row) > limits.max_columns:  # a spreadsheet may export thousands of empty ones
            limits.check_shape(0, max((at + 1 for at, cell in enumerate(row) if cell), default=0))
        if row:
            lines.append(line)
            some.append(row)
            width = max(width, min(len(row), limits.max_columns))
        if len(some) * width >= CELLS_IN_A_BATCH or len(some) > limits.max_rows + MARGIN_ROWS:
            yield _batch(lines, some, width)
            lines, some = [], []
    if lines:
        yield _batch(lines, some, width)


def _batch(lines: list[int], rows: list[list[str]], width: int) -> Grid:
    # Polars trims one long series many times faster than each of many short ones.
    by_column = chain.from_iterable(islice(zip_longest(*rows), width))
    flat = trim(pl.Series(list(by_column), dtype=pl.String))
    starts = range(0, len(flat), len(rows))
    cells = pl.DataFrame({str(at): flat.slice(start, len(rows)) for at, start in enumerate(starts)})
    return Grid(cells, pl.Series(lines), pl.Series(list(map(len, rows))))


def as_text(row: Row) -> str:
    """A row for a message."""
    return ", ".join(cell for cell in row if cell is not None)
