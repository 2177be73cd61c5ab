"""Warnings about the columns that a job uses, or should use."""

from collections.abc import Iterator

import polars as pl

from elearn.codes import Code, about_outcome
from elearn.data.checks.notices import ValueChecks
from elearn.data.clusters import unnamed_clusters
from elearn.features.values import as_number
from elearn.results import Notice
from elearn_service.studies import patients
from elearn_service.studies.layouts import layout_notices
from elearn_service.studies.others import OtherColumns
from elearn_service.studies.spec import StudySpec
from elearn_service.studies.timing import timing_notices
from elearn_service.studies.treatment import doubt_about_missing_arm
from elearn_service.tables.columns.spellings import tally
from elearn_service.tables.labels import as_labels, as_numbers
from elearn_service.tables.profile import ADVISORY, ColumnProfile, TableProfile
from elearn_service.tables.wording import listing, quote


def column_notices(
    table: pl.DataFrame,
    profile: TableProfile,
    spec: StudySpec,
    used: pl.Series,
    identifier: str | None,
) -> Iterator[Notice]:
    rows, profiles = table.filter(used), profile.by_name()
    yield from layout_notices(rows, profile, spec)
    yield from timing_notices(rows, spec, spec.patient_id or identifier)
    yield from _values(rows, used.arg_true() + 1, profiles, spec)
    if spec.patient_id is not None:
        yield from patients.doubtful_identifiers(rows[spec.patient_id], profiles[spec.patient_id])
    elif identifier is not None and identifier in rows.columns and identifier not in spec.numeric:
        yield from patients.repeated_patients(rows[identifier], rows.select(spec.covariates))
    if spec.cluster is None:
        yield from _clusters(
            rows, spec, spec.patient_id or patients.named_repeating_identifier(profile)
        )
    if doubt := doubt_about_missing_arm(profiles[spec.treatment]):
        yield Notice(code=Code.TREATMENT_READ_AS_MISSING, message=doubt)
    for name in dict.fromkeys([spec.outcome, *spec.covariates]):
        yield from _cautions(profiles[name], spec)
        yield from _value_labels(rows[name], profiles[name], spec)
    yield from _from_reading(profile, spec)


def other_notices(
    table: pl.DataFrame, profile: TableProfile, other: OtherColumns, used: pl.Series
) -> Iterator[Notice]:
    """Those about its own columns. Without a trade-off it is only shown, and withholds nothing."""
    spec, profiles = other.spec, profile.by_name()
    follow_up, column = other.columns.follow_up, table[spec.outcome].filter(used)
    found = [*(follow_up.warnings if follow_up else [])]
    found += _value_labels(column, profiles[spec.outcome], spec)
    values = as_numbers(column, profiles[spec.outcome])
    if values is not None and spec.event is None and not spec.utilities:
        checks = _checks(used.arg_true() + 1)
        found += checks.numbers(spec.outcome, values.to_numpy(), is_covariate=False)
    return (about_outcome(each, other.name, other.options["tradeoff"]) for each in found)


def _checks(numbers: pl.Series) -> ValueChecks:
    return ValueChecks(lambda at: f"row {numbers[int(at)]:,}", _how_to_declare)


def _clusters(rows: pl.DataFrame, spec: StudySpec, patient: str | None) -> Iterator[Notice]:
    """By one row for each patient, whose own rows share an arm anyway."""
    if patient is not None and patient in rows.columns:
        rows = rows.filter(rows[patient].is_first_distinct())
    yield from unnamed_clusters(rows.drop(spec.treatment), rows[spec.treatment])


def _values(
    rows: pl.DataFrame, numbers: pl.Series, profiles: dict[str, ColumnProfile], spec: StudySpec
) -> Iterator[Notice]:
    """The core's checks, on the file's own columns and with its row numbers."""
    checks = _checks(numbers)
    names = list(dict.fromkeys(filter(None, [spec.baseline, *spec.covariates])))
    for name in [*([spec.outcome] if spec.event is None and not spec.utilities else []), *names]:
        is_number = rows[name].dtype.is_numeric() or name == spec.outcome or name in spec.numeric
        values = as_numbers(rows[name], profiles[name]) if is_number else None
        if values is not None and name not in spec.categorical:
            yield from checks.numbers(name, values.to_numpy(), is_covariate=name in spec.covariates)
    yield from checks.arms(spec.treatment, tally(as_labels(rows[spec.treatment])))
    patient = None if spec.patient_id is None else patients.number_patients(rows[spec.patient_id])
    yield from checks.duplicates(
        [rows[each] for each in (*names, spec.treatment, spec.outcome)], patient
    )


def _how_to_declare(name: str, code: str) -> str:
    return f"upload the file again with `column_missing_values` set to `{name}={code}`"


def _cautions(column: ColumnProfile, spec: StudySpec) -> Iterator[Notice]:
    name, caution = column.name, column.caution
    if caution is None or caution.code not in ADVISORY or name not in spec.covariates:
        return
    if caution.code == "blank_flag" or name not in (*spec.numeric, *spec.categorical):
        yield Notice(code=caution.code, message=f"{quote(name)}: {caution.message}", covariate=name)


def _value_labels(cells: pl.Series, column: ColumnProfile, spec: StudySpec) -> Iterator[Notice]:
    name, labels = column.name, column.value_labels
    is_undeclared = name in spec.covariates and name not in spec.numeric + spec.categorical
    if column.type == "numeric":  # a label that no row has says nothing about this study
        labels = {
            code: text
            for code, text in labels.items()
            if as_number(code) is not None and (cells == as_number(code)).any()
        }
    if not labels:
        return
    if (name == spec.outcome and spec.event is None and not spec.utilities) or (
        is_undeclared and column.type == "numeric"
    ):
        legend = listing(f"{code} is {quote(text)}" for code, text in labels.items())
        yield Notice(
            code=Code.LABELLED_CODES_AS_NUMBERS,
            covariate=name if is_undeclared else None,
            message=f"The codes of {quote(name)} were used as numbers: {legend}. If one means "
            "missing, upload the file with it in `column_missing_values`.",
        )
    elif is_undeclared and column.n_distinct > 2:
        yield Notice(
            code=Code.LABELLED_CODES_AS_CATEGORIES,
            covariate=name,
            message=f"{quote(name)} has value labels, so it was used as a category. "
            "To use its codes as numbers, list it in `numeric`.",
        )


def _from_reading(profile: TableProfile, spec: StudySpec) -> Iterator[Notice]:
    """Whoever reads the model may never have seen the upload's warnings."""
    used = {None, *spec.column_names()}
    checked_again = (Code.NON_NUMERIC_CELLS, Code.POSSIBLE_MISSING_CODE, *ADVISORY)
    for notice in profile.warnings:
        if notice.column in used and notice.code not in checked_again:
            covariate = notice.column if notice.column in spec.covariates else None
            yield Notice(code=notice.code, message=notice.message, covariate=covariate)
