"""Whether `1,234` and `1.234` are fractions or thousands, from the cells that leave no doubt."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import polars as pl

from elearn.codes import Code
from elearn.features.numerals import DecimalMark, read_numeral
from elearn_service.tables.columns.spellings import AMBIGUOUS, sample_of
from elearn_service.tables.errors import unreadable
from elearn_service.tables.raw import RawTable, Reading
from elearn_service.tables.wording import quote

SAMPLED_CELLS = 500
# Which marks a cell allows depends on its digits only through a leading zero.
ALIKE_DIGITS = str.maketrans("023456789", "1" * 9)


@dataclass(frozen=True)
class Evidence:
    """What one column's cells say."""

    proven: frozenset[DecimalMark] = frozenset()
    commonest: DecimalMark | None = None
    ambiguous: tuple[str, ...] = ()  # an example with a comma, and one with a point

    @classmethod
    def of(cls, cells: pl.Series) -> Self:
        if cells.dtype != pl.String:
            return cls()
        sample = _marked_sample(cells)
        votes: Counter[DecimalMark] = Counter()
        n_words, n_doubtful = 0, 0
        for shape, count in _shapes(sample).items():
            if (numeral := _numeral(shape)) is None:
                n_words += count
            elif numeral.fits(".") and numeral.fits(","):
                n_doubtful += count * (numeral.with_point != numeral.with_comma)
            else:
                votes["." if numeral.fits(".") else ","] += count
        if not sample or n_words > max(votes.total() + n_doubtful, 5):
            return cls()
        doubtful = sample if n_doubtful else []
        if len(cells) > SAMPLED_CELLS:  # the sample may have missed the one cell that is in doubt
            found = cells.filter(cells.str.contains(AMBIGUOUS))
            doubtful = [*found.unique(maintain_order=True).head(SAMPLED_CELLS), *doubtful]
        examples = (
            next((cell for cell in doubtful if mark in cell and _is_doubtful(cell)), None)
            for mark in ",."
        )
        commonest = votes.most_common(1)[0][0] if votes else None
        return cls(frozenset(votes), commonest, tuple(filter(None, examples)))


def _marked_sample(cells: pl.Series) -> list[str]:
    """Different cells with a point or a comma, however few of them there are."""

    def marked(some: pl.Series) -> list[str]:
        distinct = dict.fromkeys(sample_of(some, SAMPLED_CELLS))
        return [cell for cell in distinct if ("." in cell or "," in cell) and cell != "."]

    sample = marked(cells)
    if len(cells) > SAMPLED_CELLS and len(sample) < SAMPLED_CELLS / 10:
        return marked(cells.filter(cells.str.contains("[.,]")))
    return sample


def _shapes(cells: list[str]) -> Counter[str]:
    lines = "\n".join(["", *cells])
    for start in ("\n", "\n-", "\n+"):
        lines = lines.replace(f"{start}0", f"{start}\0")
    lines = lines.translate(ALIKE_DIGITS)
    return Counter(lines.replace("\0", "0").split("\n")[1:])


_numeral = lru_cache(maxsize=4096)(read_numeral)


def _is_doubtful(cell: str) -> bool:
    numeral = read_numeral(cell)
    return numeral is not None and numeral.value(".") != numeral.value(",")


@dataclass(frozen=True)
class DecimalMarks:
    """The evidence of a whole file."""

    by_column: dict[str, Evidence]
    proven: frozenset[DecimalMark]
    usual: DecimalMark | None
    delimiter: str | None
    has_native_numbers: bool
    reading: Reading

    @classmethod
    def survey(cls, table: RawTable, reading: Reading) -> Self:
        options = reading.options
        by_column = {
            column.name: Evidence.of(column.cells)
            for column in table.columns
            if column.name not in options.text_columns
        }
        votes = Counter(each.commonest for each in by_column.values() if each.commonest)
        is_text = table.detected.format == "delimited"
        usual = max(sorted(votes, reverse=True), key=votes.__getitem__, default=None)
        if not is_text and usual == ".":
            usual = None
        proven = frozenset(mark for each in by_column.values() for mark in each.proven)
        delimiter = table.detected.delimiter
        return cls(by_column, proven, options.decimal or usual, delimiter, not is_text, reading)

    def for_column(self, name: str) -> DecimalMark:
        """Raises where the column's numbers could be a thousand times larger or smaller."""
        evidence = self.by_column.get(name, Evidence())
        if self.reading.options.decimal is not None:
            return self.reading.options.decimal
        if not evidence.ambiguous:
            return evidence.commonest or self.usual or "."
        cell = evidence.ambiguous[0]
        if (mark := self._settle(evidence, cell)) is None:
            message = (
                f"In {quote(name)}, {quote(cell)} may be a fraction or a number in "
                "the thousands, and nothing else in the file says which. Upload it again with "
                "`decimal` set to `.` or `,`."
            )
            raise unreadable("ambiguous_numbers", message, parameter="decimal", column=name)
        return mark

    def note_doubts(self, name: str, mark: DecimalMark, cells: pl.Series) -> None:
        """Says how a column of numbers was read, wherever another reading is conceivable."""
        evidence = self.by_column.get(name, Evidence())
        if self.reading.options.decimal is not None:
            return
        doubts = (each for each in evidence.ambiguous if not self._is_fraction(each, mark, cells))
        if (cell := next(doubts, None)) and (numeral := read_numeral(cell)):
            self.reading.warn(
                Code.SEPARATOR_GUESSED,
                f"In {quote(name)}, {quote(cell)} was read as {numeral.value(mark):g}. If "
                "that is wrong, upload the file again with `decimal`.",
                name,
            )
        elif mark == evidence.commonest == "," and ("." in self.proven or self.delimiter == ","):
            self.reading.warn(
                Code.DECIMAL_COMMA,
                f"The commas in {quote(name)} were read as decimal marks. If they separate "
                "codes, upload the file again with the column in `text_columns`.",
                name,
            )

    def _settle(self, evidence: Evidence, cell: str) -> DecimalMark | None:
        for proven in (evidence.proven, self.proven):
            # A workbook's own numbers have points, whatever its authors type.
            if self.has_native_numbers and "," in cell:
                proven -= {"."}
            if len(proven) == 1:
                return next(iter(proven))
        if "," in cell:
            by_delimiter: dict[str | None, DecimalMark] = {",": ".", ";": ","}
            return None if self.proven else by_delimiter.get(self.delimiter)
        return None if self.delimiter == ";" else "."

    def _is_fraction(self, cell: str, mark: DecimalMark, cells: pl.Series) -> bool:
        """Whether it is one beyond reasonable doubt."""
        if mark not in cell or self.proven - {mark}:
            return False
        # 980 beside 1.020 suggests thousands.
        return bool(self.proven) or (mark == "." and not cells.str.contains(r"^\d{3}$").any())
