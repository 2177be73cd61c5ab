"""Decides what one column is."""

import polars as pl

from elearn.codes import Code
from elearn.features.values import MISSING_TOKENS
from elearn_service.tables.columns.flags import flag_caution, word_for_no
from elearn_service.tables.columns.marks import DecimalMarks
from elearn_service.tables.columns.spellings import MISSING_WORDS
from elearn_service.tables.columns.summary import Typed, summarize
from elearn_service.tables.columns.typist import Typist
from elearn_service.tables.profile import ColumnProfile
from elearn_service.tables.raw import RawColumn, Reading
from elearn_service.tables.wording import quote


def type_column(
    column: RawColumn, marks: DecimalMarks, reading: Reading
) -> tuple[pl.Series, ColumnProfile]:
    name = column.name
    typist = Typist(column, marks, reading)
    typed, missing = typist.read(), typist.missing
    if name in reading.options.blank_means_no:
        codes = [word for word in missing.counts if word.lower() not in MISSING_WORDS]
        typed = _with_blanks_as_no(name, typed, codes)
        missing.counts.clear()
    elif typed.caution is None:
        typed.caution = flag_caution(typed.levels, typed.values.null_count())
    if typed.caution is not None and typed.caution.code == "serial_dates":
        reading.warn(Code.SERIAL_DATES, f"{quote(name)}: {typed.caution.message}", name)
    if not typed.values.count():
        reading.warn(Code.EMPTY_COLUMN, f"{quote(name)} has no values.", name)
    typed.reading |= missing.reading()
    if typed.type != "numeric":
        literal = [word for word in missing.literal if word.lower() in MISSING_TOKENS]
        typed.reading["literal_values"] = literal
    return typed.values.alias(name), summarize(column, typed, missing.counts)


def _with_blanks_as_no(name: str, typed: Typed, codes: list[str]) -> Typed:
    levels = typed.values.drop_nulls().unique(maintain_order=True).head(20).cast(pl.String)
    no = word_for_no(name, levels.to_list(), codes)
    if typed.type == "numeric" and no == "0":
        return Typed(typed.values.fill_null(0), "numeric", reading={"blank": no})
    labels = typed.values.cast(pl.String).fill_null(no)
    return Typed(labels, "categorical", value_labels=typed.value_labels, reading={"blank": no})
