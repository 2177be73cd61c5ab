"""Which rows are the same patient's."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import bdtrc

from elearn.codes import Code
from elearn.features.naming import name_words
from elearn.results import Notice
from elearn_service.tables.columns.identifiers import PERSON_NAME, RECORD_NAME, ROW_NAME
from elearn_service.tables.profile import ColumnProfile, TableProfile
from elearn_service.tables.wording import counted, quote

# Letters and digits, as in `01-701-1015`; not a blood pressure, a place or a first name.
SERIAL_NUMBER = r"^[\w.#-]*\d[\w.#-]*$"
NEARLY_UNIQUE = 0.95
STEADY_SHARE = 0.9
BEYOND_CHANCE = 0.005


def likely_identifier(profile: TableProfile) -> ColumnProfile | None:
    """By its name first: a unique `usubjid` outranks a `subjid` that each site starts afresh."""

    def rank(column: ColumnProfile) -> tuple[bool, bool, bool, int]:
        return *_naming(column.name), column.type != "numeric", column.n_distinct

    identifiers = (
        column
        for column in profile.columns
        if column.caution is not None
        and column.caution.code == "identifier"
        and not ROW_NAME.fullmatch(name_words(column.name))
    )
    return max(identifiers, key=rank, default=None)


def repeating_identifier(profile: TableProfile) -> str | None:
    column = likely_identifier(profile)
    if column is None or column.n_distinct == profile.n_rows - column.n_missing:
        return None
    return column.name


def named_repeating_identifier(profile: TableProfile) -> str | None:
    """Only a name that says so is reason enough to take several rows for one patient's."""
    name = repeating_identifier(profile)
    return name if name and any(_naming(name)) else None


def repeated_patients(identifiers: pl.Series, covariates: pl.DataFrame) -> Iterator[Notice]:
    """For the likely identifier's cells in the rows that are used."""
    name, present = identifiers.name, identifiers.drop_nulls()
    if (n_distinct := present.n_unique()) == len(present):
        return
    is_serial = present.head(1000).cast(pl.String).str.contains(SERIAL_NUMBER).all()
    is_nearly_unique = n_distinct >= NEARLY_UNIQUE * len(present)
    if any(_naming(name)) or (
        is_serial and (is_nearly_unique or _repeats_agree(identifiers, covariates))
    ):
        yield Notice(
            code=Code.REPEATED_PATIENTS,
            message=f"{quote(name)} looks like an identifier, with {n_distinct:,} values in "
            f"{len(present):,} rows. If patients have several rows, set `patient_id`, or keep one "
            "kind of row with `where`; otherwise the intervals are too narrow and the evaluation "
            "too hopeful.",
        )


def _repeats_agree(identifiers: pl.Series, covariates: pl.DataFrame) -> bool:
    """One patient's rows share an age or a sex beyond chance. Rows with one postcode do not."""
    firsts = number_patients(identifiers)
    repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
    chance = 1.0
    for column in covariates:
        n_same = column.gather(repeats).eq_missing(column.gather(firsts[repeats])).sum()
        if n_same >= STEADY_SHARE * len(repeats):
            shares = column.unique_counts().to_numpy() / len(column)
            chance *= bdtrc(n_same - 1, len(repeats), min(shares @ shares, 1))
    return chance < BEYOND_CHANCE


def number_patients(identifiers: pl.Series) -> NDArray[np.int64]:
    """Each row's patient as the first row with its identifier, so that spelling moves no fold."""
    rows = pl.DataFrame({"id": identifiers}).with_row_index("row")
    first_row = pl.col("row").first().over("id")
    patient = pl.when(pl.col("id").is_null()).then("row").otherwise(first_row)
    return rows.select(patient.cast(pl.Int64)).to_series().to_numpy()


def doubtful_identifiers(identifiers: pl.Series, column: ColumnProfile) -> Iterator[Notice]:
    """For the job's `patient_id`."""
    if column.respelled:
        yield Notice(code=Code.RESPELLED_IDENTIFIERS, message=respelled_identifiers(column))
    if identifiers.has_nulls():
        message = (
            f"{quote(identifiers.name)} is missing in {counted(identifiers.null_count(), 'row')}. "
            "Each was taken to be a different patient. Fill it in where they are not."
        )
        yield Notice(code=Code.MISSING_PATIENT_ID, message=message)


def respelled_identifiers(column: ColumnProfile) -> str:
    return (
        f"{quote(column.name)} was read as numbers, in which 1.10 and 1.1 are the same patient. "
        "Upload the file again with the column in `text_columns`."
    )


def _naming(name: str) -> tuple[bool, bool]:
    words = name_words(name)
    return bool(PERSON_NAME.fullmatch(words)), bool(RECORD_NAME.fullmatch(words))
