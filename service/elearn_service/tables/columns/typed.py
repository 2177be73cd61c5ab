"""Decides what one column is."""

import polars as pl

from elearn.codes import Code
from elearn.data.checks.missing_codes import likely_codes
from elearn.data.checks.notices import apart_from_others
from elearn.features.values import MISSING_TOKENS, label
from elearn_service.tables.columns.blanks import flag_caution, with_blanks_as, word_for_no
from elearn_service.tables.columns.marks import DecimalMarks
from elearn_service.tables.columns.spellings import MISSING_WORDS
from elearn_service.tables.columns.summary import Typed, summarize
from elearn_service.tables.columns.typist import Typist
from elearn_service.tables.profile import ADVISORY, ColumnProfile
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import quote


def type_column(
    column: RawColumn, marks: DecimalMarks, reading: Reading
) -> tuple[pl.Series, ColumnProfile]:
    name = column.name
    typist = Typist(column, marks, reading)
    typed, missing = typist.read(), typist.missing
    if column.blank is not None or name in reading.options.blank_means_no:
        codes = [word for word in missing.counts if word.lower() not in MISSING_WORDS]
        meaning = column.blank or word_for_no(name, typed.values, codes)
        typed = with_blanks_as(name, typed, meaning, codes)
        missing.counts.clear()
    elif typed.caution is None:
        typed.caution = flag_caution(typed.levels, typed.values.null_count())
    if typed.caution is not None and typed.caution.code == "serial_dates":
        reading.warn(Code.SERIAL_DATES, f"{quote(name)}: {typed.caution.message}", name)
    if typed.type == "numeric" and (typed.caution is None or typed.caution.code in ADVISORY):
        _note_likely_codes(name, typed, reading)
    if not typed.values.count():
        reading.warn(Code.EMPTY_COLUMN, f"{quote(name)} has no values.", name)
    typed.reading |= missing.reading()
    if typed.type != "numeric":
        literal = [word for word in missing.literal if word.lower() in MISSING_TOKENS]
        typed.reading["literal_values"] = literal
    return typed.values.alias(name), summarize(column, typed, missing.counts)


def _note_likely_codes(name: str, typed: Typed, reading: Reading) -> None:
    distinct = typed.distinct.astype(float)
    likely = likely_codes(distinct, typed.counts)
    if codes := [code for code in likely if label(code) != typed.reading.get("blank")]:
        message = (
            f"{apart_from_others(name, codes, distinct, typed.counts)}. If it means missing, "
            f"upload the file again with `column_missing_values` set to `{name}={label(codes[0])}`."
        )
        reading.warn(Code.POSSIBLE_MISSING_CODE, message, name)
