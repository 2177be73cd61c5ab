"""One distinct, usable name for each column."""

import unicodedata
from itertools import count

from elearn.codes import Code
from elearn.features.values import PADDING
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import quote

ROW_NAMES = "row_names"
MAX_NAME_LENGTH = 255


def name_columns(columns: list[RawColumn], reading: Reading) -> list[RawColumn]:
    """Renames in place, and leaves out columns with neither a name nor a value."""
    for column in columns:
        column.name = _tidy(column.name)
    columns = [each for each in columns if each.name or each.cells.count()]
    written = {column.name for column in columns}
    has_header = any(written)
    given: set[str] = set()
    for position, column in enumerate(columns, 1):
        name = column.name
        if not name:
            is_row_names = has_header and position == 1 and column.cells.is_unique().all()
            column.name = _unused(ROW_NAMES if is_row_names else f"column_{position}", written)
            if has_header and not is_row_names:
                message = f"Column {position} has no name, and was called {quote(column.name)}."
                reading.warn(Code.BLANK_HEADER, message, column.name)
        elif name in given:
            column.name = _unused(name, written)
            message = (
                f"Several columns are called {quote(name)}. The first keeps the name, and column "
                f"{position} is now {quote(column.name)}."
            )
            reading.warn(Code.REPEATED_NAME, message, name)
        written.add(column.name)
        given.add(column.name)
    return columns


def _tidy(name: str) -> str:
    printable = "".join(" " if unicodedata.category(each) == "Cc" else each for each in name)
    name = unicodedata.normalize("NFC", " ".join(printable.strip(PADDING).split()))
    name = name[:MAX_NAME_LENGTH].rstrip()
    # Polars would take these for patterns that select other columns.
    is_pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return f"{name}_" if is_pattern else name


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name}_{number}" for number in count(2))
    return next(each for each in numbered if each not in taken) if name in taken else name
