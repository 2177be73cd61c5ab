"""Which delimiter a text uses: the one that cuts it into even rows of plausible cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from statistics import fmean

from elearn_service.tables.columns.spellings import is_number

SAMPLED_ROWS = 200
SAMPLED_CHARACTERS = 500_000
SAMPLED_CELLS = 5000
OTHER_DELIMITERS = re.compile(r"[,;\t|]")


@dataclass(frozen=True)
class Dialect:
    """In `aligned` text a run of spaces is one delimiter, so no cell can be blank."""

    delimiter: str
    aligned: bool = False

    def split(self, lines: Iterable[str], *, strict: bool = False) -> Iterator[list[str]]:
        if self.aligned:
            lines = (line.strip(" \n") + "\n" for line in lines)
        skip_spaces = self.aligned or self.delimiter != " "
        return csv.reader(
            lines, delimiter=self.delimiter, skipinitialspace=skip_spaces, strict=strict
        )


# Ties go to the earlier one: a tab is less likely than a comma to be part of a cell.
CANDIDATES = [*map(Dialect, "\t;|,"), Dialect(" ", aligned=True), Dialect(" ")]


def choose_dialect(lines: list[str], delimiter: str | None) -> Dialect:
    candidates = [each for each in CANDIDATES if delimiter in (None, each.delimiter)]
    if delimiter is not None and delimiter != " ":
        return Dialect(delimiter)
    sizes = accumulate(map(len, lines))
    lines = lines[: max(sum(size < SAMPLED_CHARACTERS for size in sizes), SAMPLED_ROWS // 5)]
    scores = {dialect: _score(dialect, lines) for dialect in candidates}
    return max(scores, key=scores.__getitem__)


def _score(dialect: Dialect, lines: list[str]) -> float:
    try:
        rows = [row for row in islice(dialect.split(lines), SAMPLED_ROWS) if "".join(row).strip()]
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # A long title may fill the first half of a short table's lines, but not the second.
    later = rows[len(rows) // 2 :]
    if not widths or sum(len(row) > 1 for row in later) < len(later) / 2:
        return 0
    evenness = (widths.total() + max(widths.values())) / (2 * len(rows))
    if len(rows[0]) == 1:  # it may be a title, but likelier a header with another delimiter
        evenness *= 0.85
    cells = islice((cell.strip() for row in reversed(rows) for cell in row), SAMPLED_CELLS)
    return evenness * fmean(_plausibility(cell, dialect.delimiter) for cell in cells)


def _plausibility(cell: str, delimiter: str) -> float:
    if not cell:
        return 0.9 if delimiter == " " else 1
    if delimiter in cell or is_number(cell):  # only quotes can have kept a delimiter in it
        return 1
    if OTHER_DELIMITERS.search(cell):
        return 0.1
    return 0.8 if " " in cell else 1
