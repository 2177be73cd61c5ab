"""The rows that a survey tool puts under the names: each question's text, and then its tag."""

import re

from elearn.features.naming import name_words
from elearn_service.tables.columns.spellings import is_number
from elearn_service.tables.layout.first_rows import n_filled
from elearn_service.tables.layout.grid import Grid, Row

SEARCHED_ROWS = 10
LOOKED_AHEAD = 50
# Qualtrics writes `{"ImportId":"QID1"}`, and older versions use single quotes.
TAG = re.compile(r"""\{\s*["']ImportId["']\s*:""")


def row_above_questions(grid: Grid) -> int | None:
    """Where the names are, in a grid that has such rows."""
    rows = grid.cells.head(SEARCHED_ROWS + LOOKED_AHEAD).rows()
    widest = max(map(n_filled, rows))
    full = [at for at, row in enumerate(rows[:SEARCHED_ROWS]) if n_filled(row) > widest / 2]
    if tags := next((at for at in full if are_tags(rows[at])), None):
        return next((at for at in full if tags - 2 <= at < tags), None)
    return next((at for at in full[:1] if n_question_rows(rows[at], rows[at + 1 :])), None)


def n_question_rows(names: Row, below: list[Row]) -> int:
    """How many of the rows under these names belong to the header."""
    for n_rows, row in enumerate(below[:2], 1):
        if are_tags(row):
            return n_rows
    return int(bool(below) and _restates(names, below[0], below[1:LOOKED_AHEAD]))


def are_tags(row: Row) -> bool:
    return sum(bool(cell and TAG.match(cell)) for cell in row) > n_filled(row) / 2


def _restates(names: Row, row: Row, data: list[Row]) -> bool:
    """As `Start Date` does `StartDate`, where a workbook has the questions without their tags."""
    given = [name for name in names if name]
    if row[: len(names)] == names or len(set(given)) < max(len(given), n_filled(row)):
        return False
    if any(cell and is_number(cell) for cell in (*names, *row)):
        return False
    alike = [
        at
        for at, (name, cell) in enumerate(zip(names, row, strict=False))
        if name and cell and _letters(name) == _letters(cell) != ""
    ]
    # Two patients may share words too, but then so do others, or they have numbers.
    others = [each for each in data if each != row and each[: len(names)] != names]
    if not any(cell and is_number(cell) for each in others for cell in each):
        return False
    return sum(all(each[at] != row[at] for each in others) for at in alike) > 1


def _letters(name: str) -> str:
    return name_words(name).replace(" ", "")
