"""Blanks that mean something: no, in a flag that is `Y` or blank, or none, in a category."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from elearn.features.values import YES_AND_NO, as_number, label, label_key
from elearn_service.tables.columns.declared import by_column
from elearn_service.tables.columns.numbers import narrowed
from elearn_service.tables.columns.spellings import MISSING_WORDS, tally
from elearn_service.tables.columns.summary import Typed
from elearn_service.tables.errors import TableError, unreadable
from elearn_service.tables.labels import as_labels
from elearn_service.tables.options import ReadOptions
from elearn_service.tables.profile import Caution
from elearn_service.tables.raw import RawColumn
from elearn_service.tables.wording import counted, quote, quote_all


def flag_caution(levels: Collection[str], n_blank: int) -> Caution | None:
    if not n_blank or len(levels) != 1 or label_key(level := min(levels)) not in {*YES_AND_NO, "x"}:
        return None
    message = (
        f"It is {quote(level)} or blank, and the blanks in {counted(n_blank, 'row')} were read as "
        "missing. If they mean no, upload the file with the column in `blank_means_no`."
    )
    return Caution(code="blank_flag", message=message)


def declare_blanks(columns: list[RawColumn], options: ReadOptions) -> None:
    named = {column.name: column for column in columns}
    for name, meanings in by_column(options.blank_means, named, "blank_means").items():
        if len(set(meanings)) > 1 or name in options.blank_means_no:
            raise _refusal(name, "is given more than one meaning for its blanks.")
        if meanings[0].lower() in MISSING_WORDS:
            raise _refusal(name, f"{quote(meanings[0])} means missing. Give a word such as `none`.")
        named[name].blank = meanings[0]


def with_blanks_as(name: str, typed: Typed, meaning: str, codes: Collection[str]) -> Typed:
    """`codes` are the words for missing that the column holds, beyond the usual ones."""
    if codes:
        raise _refusal(
            name,
            f"also holds {quote_all(codes)}, read as missing, which would become {quote(meaning)} "
            "too. Fill its blanks in the file, or keep those as levels with `literal_values`.",
        )
    if typed.type == "numeric" and (number := as_number(meaning)) is not None:
        values = narrowed(typed.values.cast(pl.Float64).fill_null(number))
        return replace(typed, values=values, reading=typed.reading | {"blank": label(number)})
    labels = as_labels(typed.values)
    spellings = {label_key(level): level for level in tally(labels)}
    meaning = meaning if meaning in labels else spellings.get(label_key(meaning), meaning)
    if typed.type == "numeric":
        typed = Typed(labels, "categorical")
    return replace(
        typed, values=labels.fill_null(meaning), reading=typed.reading | {"blank": meaning}
    )


def word_for_no(name: str, flags: pl.Series, codes: Collection[str]) -> str:
    """The flag's own, or the one that goes with its word for yes. `codes` are those for missing."""
    levels = as_labels(flags.drop_nulls().unique(maintain_order=True).head(20)).to_list()
    no = [level for level in levels if label_key(level) in YES_AND_NO.values()]
    yes = [level for level in levels if level not in no]
    if len(yes) > 1 or len(no) > 1 or codes:
        message = (
            f"{quote(name)} is in `blank_means_no`, but it is no flag of yes and blank: it holds "
            f"{quote_all([*levels, *codes])}. Fill its blanks in the file, or say what they "
            "mean with `blank_means`."
        )
        raise unreadable("not_a_flag", message, parameter="blank_means_no", column=name)
    if no or not yes:
        return no[0] if no else "N"
    word = YES_AND_NO.get(label_key(yes[0]), "no")
    return word.upper() if yes[0].isupper() else word.title() if yes[0][0].isupper() else word


def _refusal(name: str, predicate: str) -> TableError:
    message = f"{quote(name)} is in `blank_means`, but {predicate}"
    return unreadable("unclear_blank", message, parameter="blank_means", column=name)
