"""Which row names the columns."""

from dataclasses import dataclass

from elearn.codes import Code
from elearn_service.tables.errors import unreadable
from elearn_service.tables.layout.first_rows import FirstRows, n_filled
from elearn_service.tables.layout.grid import Grid, Row, as_text
from elearn_service.tables.layout.questions import row_above_questions
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import counted, quote

CANDIDATE_ROWS = 60


@dataclass(frozen=True)
class Header:
    names: Row
    line: int  # in the file, from 1; 0 if there is no header
    body_start: int  # in the grid


def find_header(grid: Grid, reading: Reading, *, exact_widths: bool = False) -> Header:
    """With `exact_widths`, a row that is wider than the data is a sentence and not the header."""
    if (line := reading.options.header_row) is not None:
        return _given(grid, line)
    if (at := row_above_questions(grid)) is not None:
        _note_title(grid, at, reading)
        return _at(grid, at)
    top, width = FirstRows(grid), _usual_width(grid)
    candidates = [
        at
        for at, row in enumerate(top.rows[:CANDIDATE_ROWS])
        if n_filled(row) > top.usual_n_filled / 2 and not (exact_widths and n_filled(row) > width)
    ] or [0]

    def merit(at: int) -> tuple[int, bool, bool, bool]:
        row = top.rows[at]
        has_row_names = row[0] is None
        # A title full of commas has more cells than the table has columns.
        n_names = min(len(set(top.names(row))) + has_row_names, width)
        is_comment = (row[0] or "").startswith("# ")
        is_set_apart = at + 1 < grid.height and grid.lines[at + 1] > grid.lines[at] + 1
        return n_names, not is_comment, not is_set_apart, n_filled(row) <= width

    # A row of data can displace nothing, however many words it has.
    named = [at for at in candidates if top.words_over_values(top.rows[at])]
    at = max(named, key=merit) if named else candidates[0]
    if named and at > candidates[0] and merit(candidates[0])[0] > merit(at)[0]:
        at = candidates[0]
    if _is_data(top, top.rows[at]):
        at = candidates[0]
    _note_title(grid, at, reading)
    if _is_data(top, top.rows[at]):
        reading.warn(
            Code.NO_HEADER,
            f"Row {grid.lines[at]:,} looks like data, so the columns were numbered. If it names "
            "them, upload the file again with `header_row`.",
        )
        return Header((None,) * width, 0, at)
    return _at(grid, at)


def _given(grid: Grid, line: int) -> Header:
    if line == 0:
        return Header((None,) * _usual_width(grid), 0, 0)
    if (at := grid.lines.index_of(line)) is None:
        message = f"Row {line:,} is empty or past the end, so it cannot be the header."
        raise unreadable("empty_header_row", message, parameter="header_row")
    return _at(grid, at)


def _at(grid: Grid, at: int) -> Header:
    return Header(grid.cells.row(at)[: grid.widths[at]], grid.lines[at], at + 1)


def _usual_width(grid: Grid) -> int:
    return min(int(grid.widths.head(1000).mode().sort()[-1]), grid.cells.width)


def _is_data(top: FirstRows, row: Row) -> bool:
    n_values, n_words = top.n_values(row), len(top.words_over_values(row))
    if n_values <= n_words or len(top.rows) == 1:
        return False
    if [cell for cell in row if cell] == [str(at) for at in range(n_values)]:
        return False  # pandas numbers the columns of an array from 0
    return n_values == n_filled(row) or top.n_labels(row) > 0


def _note_title(grid: Grid, n_rows: int, reading: Reading) -> None:
    if n_rows:
        reading.warn(
            Code.ROWS_ABOVE_HEADER,
            f"The table was taken to start at row {grid.lines[n_rows]:,}, below "
            f"{counted(n_rows, 'row')} beginning {quote(as_text(grid.cells.row(0)))}. If that is "
            "wrong, upload the file again with `header_row`.",
        )
