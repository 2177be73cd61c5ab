"""A grid's first rows, which tell names from data."""

from collections import Counter
from functools import cache

from elearn_service.tables.columns.spellings import is_value
from elearn_service.tables.layout.grid import Grid, Row

SAMPLED_ROWS = 200
SAMPLED_COLUMNS = 200


class FirstRows:
    """A name is a cell that is no number, date or missing word, and that no other row repeats."""

    def __init__(self, grid: Grid) -> None:
        self.rows: list[Row] = grid.cells[:SAMPLED_ROWS, :SAMPLED_COLUMNS].rows()
        self._is_value = cache(is_value)
        # Distinct rows, since files that were joined end to end repeat their header.
        self._counts = [Counter(cells) for cells in zip(*set(self.rows), strict=True)]
        later_rows = self.rows[len(self.rows) // 2 :]
        self.value_columns = [
            at
            for at, cells in enumerate(zip(*later_rows, strict=True))
            if self.n_values(cells) > n_filled(cells) / 2
        ]
        self.usual_n_filled = sorted(map(n_filled, later_rows))[len(later_rows) // 2]

    def n_values(self, cells: Row) -> int:
        return sum(cell is not None and self._is_value(cell) for cell in cells)

    def names(self, row: Row) -> list[str]:
        return [
            cell
            for cell, counts in zip(row, self._counts, strict=True)
            if cell is not None and counts[cell] == 1 and not self._is_value(cell)
        ]

    def n_labels(self, row: Row) -> int:
        """Words that recur in their column, as an arm's name does."""
        return n_filled(row) - self.n_values(row) - len(self.names(row))

    def words_over_values(self, row: Row) -> list[str]:
        """The row's words in columns that otherwise hold numbers or dates."""
        cells = (row[at] for at in self.value_columns)
        return [cell for cell in cells if cell is not None and not self._is_value(cell)]


def n_filled(row: Row) -> int:
    return sum(cell is not None for cell in row)
