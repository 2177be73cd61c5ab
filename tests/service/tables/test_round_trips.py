"""Generated tables come back as they were written, and no text can trip the reader."""

import csv
import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elearn_service.tables import TableError
from elearn_service.tables.formats.dialects import CANDIDATES
from elearn_service.tables.formats.simple_lines import split_simply
from tests.service.tables.files import WRITERS, as_text, read

# Two cells that differ only in case would rightly be merged, so there are no capitals.
LABELS = st.text("abcéß治,;|\"'=-_ ", max_size=6).map(lambda tail: " ".join(f"k{tail}".split()))
WHOLE = st.integers(-(10**9), 10**9)
FRACTIONS = st.decimals(-(10**6), 10**6, places=4).map(float)


@st.composite
def tables(draw):
    n_rows = draw(st.integers(1, 12))
    kinds = draw(st.lists(st.sampled_from([LABELS, WHOLE, FRACTIONS]), min_size=1, max_size=4))
    columns = {"row": list(range(1, n_rows + 1))}  # so that no row is empty
    for at, kind in enumerate(kinds):
        rest = draw(st.lists(st.none() | kind, min_size=n_rows - 1, max_size=n_rows - 1))
        columns[f"v{at}"] = draw(st.permutations([draw(kind), *rest]))
    return columns


@pytest.mark.parametrize("file_format", WRITERS)
@given(columns=tables())
def test_every_format(file_format, columns):
    assert read(WRITERS[file_format](columns)).values == columns


@settings(max_examples=150)
@given(
    columns=tables(),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    missing=st.sampled_from(["", "NA", "."]),
    number_form=st.sampled_from([".4f", ",.4f"]),
    marks=st.sampled_from([".,", ",.", ", "]),
    title=st.sampled_from(["", "Trial 7\n\n"]),
)
def test_every_form_of_text(
    columns, delimiter, quoting, line_end, encoding, missing, number_form, marks, title
):
    def spelled(cell):
        is_fraction = isinstance(cell, float)
        return (
            f"{cell:{number_form}}".translate(str.maketrans(".,", marks)) if is_fraction else cell
        )

    written = {name: list(map(spelled, cells)) for name, cells in columns.items()}
    text = as_text(written, missing, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    assert read((title + text).encode(encoding)).values == columns


@settings(max_examples=300)
@given(block=st.text('a1,; \t"\n', min_size=1, max_size=12), dialect=st.sampled_from(CANDIDATES))
def test_the_fast_splitter_agrees_with_the_csv_module(block, dialect):
    def trimmed(rows):
        return [[cell.strip() for cell in row] or [""] for row in rows]

    if (fast := split_simply(block, dialect, 1, 100)) is not None:
        rows = zip(fast.cells.fill_null("").rows(), fast.widths, strict=True)
        assert trimmed(row[:width] for row, width in rows) == trimmed(
            dialect.split(io.StringIO(block))
        )


PIECES = [*',,,;\t "\n\n\n', "a", "id", "1", "007", "1,5", "1.234", "NA", "<5", "---", "Total", "é"]


@settings(max_examples=300)
@given(pieces=st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_text_gives_a_table_or_a_refusal(pieces):
    with suppress(TableError):
        result = read("".join(pieces))
        assert result.table.columns == [column.name for column in result.profile.columns]
        assert result.table.height == result.profile.n_rows > 0
