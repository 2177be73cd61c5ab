"""What an upload declares of its cells, held against the cells themselves."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain

import polars as pl

from elearn.codes import Code
from elearn.features.cells import codes_found
from elearn.features.numerals import read_numeral
from elearn_service.tables.columns.marks import DecimalMarks
from elearn_service.tables.columns.numbers import plain_numbers
from elearn_service.tables.columns.spellings import AMBIGUOUS
from elearn_service.tables.errors import unreadable
from elearn_service.tables.labels import as_labels
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import quote, quote_all

# A comma before a space or a sign cannot be a decimal mark.
SURE_SEPARATOR = re.compile(r";|,(?![0-9])")


def by_column(entries: Iterable[str], names: Collection[str], option: str) -> dict[str, list[str]]:
    """The values in entries such as `crp=-1`, or `crp=-1, age=999`. A name may hold `=` too."""

    def name_in(entry: str) -> str | None:
        starts = (entry[:at] for at, sign in enumerate(entry) if sign == "=")
        return max((each for each in starts if each.strip() in names), key=len, default=None)

    def separated(entry: str) -> Iterator[str]:
        start = 0
        for comma in re.finditer("[,;]", entry):
            if name_in(entry[start : comma.start()]) and name_in(entry[comma.end() :]):
                yield entry[start : comma.start()]
                start = comma.end()
        yield entry[start:]

    values: dict[str, list[str]] = {}
    for entry in (part for each in entries for part in separated(each)):
        if (name := name_in(entry)) is None:
            message = (
                f"{quote(entry)} must be a column, `=` and a value, as in "
                f"`{'dx2=none' if option == 'blank_means' else 'crp=-1'}`. The file has "
                f"{quote_all(names)}."
            )
            raise unreadable("unknown_column", message, parameter=option)
        values.setdefault(name.strip(), []).append(entry[len(name) + 1 :].strip())
    return values


def declare_missing(columns: list[RawColumn], marks: DecimalMarks, reading: Reading) -> None:
    """Puts the upload's codes before each column's own, and names those that match nothing."""
    options, named = reading.options, {column.name: column for column in columns}
    shared = _Codes(columns, marks, reading).settled(options.missing_values)
    own = by_column(options.column_missing_values, named, "column_missing_values")
    for name, column in named.items():
        codes = _Codes([column], marks, reading, name).settled(own.get(name, []))
        column.missing_values = [*shared, *codes, *column.missing_values]
    literal = dict.fromkeys(filter(None, map(str.strip, options.literal_values)))
    if absent := [word for word in literal if not any(_holds(each, word) for each in columns)]:
        message = f"No cell is exactly {quote_all(absent)}, given in `literal_values`."
        reading.warn(Code.UNMATCHED_CODE, message)


class _Codes:
    """The codes for missing of a whole file, or of the column that is named."""

    def __init__(
        self,
        columns: list[RawColumn],
        marks: DecimalMarks,
        reading: Reading,
        name: str | None = None,
    ) -> None:
        self.columns, self.marks, self.reading, self.name = columns, marks, reading, name

    def settled(self, entries: list[str]) -> list[str]:
        """An entry that matches no cell may be several codes."""
        splits = {entry: _parts(entry) for entry in filter(None, map(str.strip, entries))}
        # Beside decimal commas, `9.999` groups thousands, though a program means a fraction.
        grouped = {
            entry: entry.replace(".", "")
            for entry in splits
            if self.marks.usual == "," and "." in entry and re.match(AMBIGUOUS, entry)
        }
        found = self._found_among(chain(splits, grouped.values(), *splits.values()))
        codes = []
        for entry, parts in splits.items():
            if grouped.get(entry) in found:
                codes.append(grouped[entry])
            elif entry not in found and self._are_several(entry, parts, found):
                message = f"{quote(entry)} was read as the codes for missing {quote_all(parts)}."
                self.reading.warn(Code.CODES_SPLIT, message, self.name)
                codes += parts
            else:
                codes.append(entry)
        if unmatched := [code for code in codes if code not in found]:
            message = (
                f"No cell of {quote(self.name) if self.name else 'the file'} matches "
                f"{quote_all(unmatched)}, given as missing. Write a code as the file does, and "
                "give each one separately."
            )
            self.reading.warn(Code.UNMATCHED_CODE, message, self.name)
        return codes

    def _found_among(self, codes: Iterable[str]) -> set[str]:
        wanted = set(codes)
        left = set(wanted)
        for column in self.columns:
            if left:
                left -= self._found_in(column, left)
        return wanted - left

    def _are_several(self, entry: str, parts: list[str], found: set[str]) -> bool:
        """`999,9` and `No, not asked` may be one code that this file happens to lack."""
        if len(parts) < 2:
            return False
        if read_numeral(entry):
            return self.marks.usual != "," and found.issuperset(parts)
        return all(map(read_numeral, parts)) or found.issuperset(parts)

    def _found_in(self, column: RawColumn, codes: set[str]) -> set[str]:
        numbers, words = column.cells, [*column.value_labels.values()]
        mark = self.marks.for_column(column.name)
        if numbers.dtype == pl.String:
            numbers, others = plain_numbers(column.cells, mark)
            words += others
        return codes_found(codes, numbers.drop_nulls().to_numpy(), words, mark)


def _holds(column: RawColumn, word: str) -> bool:
    return word in column.value_labels.values() or word in as_labels(column.cells.unique())


def _parts(entry: str) -> list[str]:
    parts = SURE_SEPARATOR.split(entry) if SURE_SEPARATOR.search(entry) else entry.split(",")
    return [part.strip() for part in parts if part.strip()]
