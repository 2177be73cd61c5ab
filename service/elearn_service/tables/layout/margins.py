"""Rows around and among the data that are not patients. Each one left out is named."""

import re
from collections.abc import Iterator
from itertools import accumulate, zip_longest

import polars as pl

from elearn.codes import Code
from elearn.features.numerals import read_numeral
from elearn_service.tables.columns.missing import PLACEHOLDERS
from elearn_service.tables.columns.spellings import is_value
from elearn_service.tables.layout.first_rows import FirstRows, n_filled
from elearn_service.tables.layout.footnotes import without_footnotes
from elearn_service.tables.layout.grid import Grid, Row, as_text
from elearn_service.tables.layout.header import Header
from elearn_service.tables.layout.questions import LOOKED_AHEAD, are_tags, n_question_rows
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import listing, quote

MAX_SUBHEADINGS = 3
RULE = re.compile(r"[-=+:, ]*[-=]{3}[-=+:, ]*")
BRACKETED = re.compile(r"\(.+\)|\[.+\]")
CENSORED = re.compile(r"[<>≤≥~]")
IDENTIFIER = re.compile(r"\S*\d")
NO_RESULT = {word for word in PLACEHOLDERS if word[0].isalpha()}  # a dash may be a lack of units
UNIT = re.compile(
    r"(?i)%|[kmµu]?g|lbs?|oz|[cm]?m|in|mm ?hg|kpa|°[cf]|years?|months?|weeks?|days?|\S+/\S+"
)


def cut_out_table(grid: Grid, header: Header, reading: Reading) -> tuple[list[RawColumn], Grid]:
    """The columns under the header, and the rows that they came from."""
    names, body = header.names, grid.slice(header.body_start)
    units: dict[int, str] = {}
    questions: dict[int, str | None] = {}
    if header.line and body.height:
        if header.body_start > 1 and grid.lines[header.body_start - 2] == header.line - 1:
            names = _stacked(grid.cells.row(header.body_start - 2), names) or names
        body = _without_repeated_headers(body, header.names, reading)
        body, questions = _without_questions(body, header.names, reading)
        for _ in range(MAX_SUBHEADINGS):
            if body.height < 2 or not _is_subheading(body):
                break
            row = body.cells.row(0)
            stacked = None if RULE.fullmatch(as_text(row)) else _stacked(names, row)
            names = stacked or names
            units |= {} if stacked else _units(row)
            fate = "read as part of the header" if stacked else "left out as a heading or units"
            message = f"Row {body.lines[0]:,} ({quote(as_text(row))}) was {fate}."
            reading.warn(Code.ROW_UNDER_HEADER, message)
            body = body.slice(1)
    body = without_footnotes(body, reading)
    pairs = zip_longest(names[: body.cells.width], body.cells)
    columns = [
        RawColumn(name or "", cells, questions.get(at), unit=units.get(at))
        for at, (name, cells) in enumerate(pairs)
    ]
    return columns, body


def _units(row: Row) -> dict[int, str]:
    bare = ((at, cell.strip("()[] ")) for at, cell in enumerate(row) if cell)
    return {at: cell for at, cell in bare if UNIT.fullmatch(cell) and read_numeral(f"1 {cell}")}


def _stacked(upper: Row, lower: Row) -> Row | None:
    """`Weight` over `pre` and `post` as two names, where neither row names every column."""
    pairs = list(zip_longest(upper, lower))
    used = [(top, bottom) for top, bottom in pairs if top or bottom]
    for row in zip(*used, strict=True):
        if None not in row[1:] and len(set(row)) == len(row):
            return None
    if n_filled(upper) < 2:  # a title
        return None
    tops: list[str] = [top or "" for top, _ in pairs]
    groups: Iterator[str] = accumulate(tops, lambda group, top: top or group)
    return tuple(
        " ".join(filter(None, (group, bottom))) if bottom else top
        for group, (top, bottom) in zip(groups, pairs, strict=True)
    )


def _without_questions(
    body: Grid, names: Row, reading: Reading
) -> tuple[Grid, dict[int, str | None]]:
    """The responses of a survey, and its questions by column."""
    rows = body.cells.head(LOOKED_AHEAD).rows()
    rows, questions = rows[: n_question_rows(names, rows)], {}
    for row, line in zip(rows, body.lines, strict=False):
        fate = "left out as a survey's tags"
        if not are_tags(row):
            questions, fate = dict(enumerate(row)), "read as the columns' descriptions"
        reading.warn(Code.ROW_UNDER_HEADER, f"Row {line:,} ({quote(as_text(row))}) was {fate}.")
    for row in rows:  # exports that were joined end to end repeat them
        body = body.filter(~_copies_of(row, body))
    return body, questions


def _copies_of(row: Row, body: Grid) -> pl.Series:
    filled = {str(at): cell for at, cell in enumerate(row) if cell is not None}
    if not all((body.cells[at] == cell).any() for at, cell in filled.items()):
        return pl.repeat(False, body.height, eager=True)
    is_copy = pl.all_horizontal(pl.col(at).eq_missing(cell) for at, cell in filled.items())
    return body.cells.select(is_copy).to_series()


def _without_repeated_headers(body: Grid, names: Row, reading: Reading) -> Grid:
    repeats = _copies_of(names, body)
    if repeats.any():
        lines = listing(f"{line:,}" for line in body.lines.filter(repeats))
        reading.warn(Code.REPEATED_HEADER, f"The header recurs, and was left out, at row {lines}.")
    return body.filter(~repeats)


def _is_subheading(body: Grid) -> bool:
    """Whether the first row holds units or longer names: words where every number should be."""
    top = FirstRows(body)
    row = top.rows[0]
    if RULE.fullmatch(as_text(row)):
        return True
    words = top.words_over_values(row)
    has_identifier = any(cell and cell not in words and IDENTIFIER.fullmatch(cell) for cell in row)
    has_number = any(cell and is_value(cell) and re.search(r"\d", cell) for cell in row)
    if has_number or has_identifier or top.n_labels(row):
        return False
    if any(CENSORED.match(word) or word.lower() in NO_RESULT for word in words):
        return False
    return len(words) > 1 or (len(words) == 1 and _is_lone_unit(words[0], row))


def _is_lone_unit(word: str, row: Row) -> bool:
    return bool(BRACKETED.fullmatch(word)) or n_filled(row) == 1 < len(row) - 1
