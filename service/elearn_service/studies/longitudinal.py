"""Tables with a row for each visit, where the arm is on one row and the outcome on another."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import polars as pl

from elearn.codes import Code
from elearn.errors import InvalidInputError, invalid
from elearn.model.answers import PatientWarning, warning
from elearn.results import Notice
from elearn_service.studies.conditions import Range
from elearn_service.studies.layouts import VISIT, layout_columns
from elearn_service.studies.patients import named_repeating_identifier
from elearn_service.studies.selection import selected_rows
from elearn_service.studies.spec import StudySpec, own_role
from elearn_service.tables.profile import ColumnProfile, TableProfile
from elearn_service.tables.wording import counted, quote, quote_all

# Of the rows with an outcome, the share that must have a column's value on another row.
TREATMENT_ELSEWHERE = 0.25
COVARIATE_ELSEWHERE = 0.9
LATER_VISITS = 0.25  # as a share of rows; fewer repeats are stray copies
OUTCOME_ROLES = ("outcome", "survival.status", "exposure")


class Rows(NamedTuple):
    """`selected` are the rows of `table` that the study is made from."""

    table: pl.DataFrame
    selected: pl.Series
    warnings: list[Notice]


def study_rows(
    table: pl.DataFrame, profiles: Mapping[str, ColumnProfile], spec: StudySpec, patient: str | None
) -> Rows:
    """Applies `where`, and gives each patient one row if theirs are spread over several."""
    ids = None if patient is None else table[patient]
    if ids is None or ids.n_unique() == len(ids):
        selected = selected_rows(table, profiles, spec.where)
        _check_together(table, spec, selected)
        return Rows(table, selected, [])
    patients = _Patients(table, ids)
    # A site is entered once, and holds for all of a patient's rows.
    spread = [
        patients.filled(name)
        for name, values in spec.where.items()
        if (isinstance(values, Range) or all(values))
        and patients.is_elsewhere(name, table[spec.outcome].is_not_null(), 1.0)
    ]
    selected = selected_rows(table.with_columns(spread), profiles, spec.where)
    measured = selected & table[spec.outcome].is_not_null()
    apart = [spec.treatment] if patients.is_entered_once(spec.treatment, measured) else []
    if not apart:
        measured &= table[spec.treatment].is_not_null()
    for name in dict.fromkeys(filter(None, [spec.baseline, *spec.covariates])):
        apart += [name] if patients.is_elsewhere(name, measured, COVARIATE_ELSEWHERE) else []
    if not apart:
        return Rows(table, selected, [])
    if spec.survival and spec.survival.start:  # every interval counts, so none is merged away
        return Rows(table.with_columns(*map(patients.filled, apart)), selected, [])
    return _merged(patients, spec, selected, apart)


def unmerged_rows(profile: TableProfile, covariates: list[str]) -> list[PatientWarning]:
    """For a cohort that is answered row by row, though a patient's values are on only one."""
    patient, columns = named_repeating_identifier(profile), profile.by_name()
    if patient is None:
        return []
    n_repeats = profile.n_rows - columns[patient].n_missing - columns[patient].n_distinct
    apart = [name for name in covariates if columns[name].n_missing >= n_repeats]
    if not apart or n_repeats < LATER_VISITS * profile.n_rows:
        return []
    message = (
        f"The dataset has several rows for each {quote(patient)}, and {quote_all(apart)} on only "
        "some. Each row was answered alone, with its blanks imputed. Ask for a patient by "
        "identifier, or upload one row for each patient."
    )
    return [warning(Code.ROWS_NOT_MERGED, message)]


class _Patients:
    def __init__(self, table: pl.DataFrame, ids: pl.Series) -> None:
        self.table, self.ids = table, ids

    def filled(self, name: str) -> pl.Series:
        """Each blank as the patient's first value."""
        first = pl.col(name).drop_nulls().first().over(self.ids.name)
        value = pl.col(name).fill_null(pl.when(self.ids.is_not_null()).then(first))
        return self.table.select(value).to_series()

    def is_elsewhere(self, name: str, rows: pl.Series, share: float) -> bool:
        lacking = rows & self.table[name].is_null()
        if not lacking.any() or lacking.sum() < share * int(rows.sum()):
            return False
        known = rows & self.filled(name).is_not_null()
        return (lacking & known).sum() >= max(share * int(known.sum()), 1)

    def is_entered_once(self, name: str, rows: pl.Series) -> bool:
        """Unlike a crossover's arm, or one that is blank only until the patient is randomized."""
        if self.is_elsewhere(name, rows, 1.0):
            return True
        lacking = rows & self.table[name].is_null() & self.ids.is_not_null()
        if not lacking.any() or self.varying([name], rows):
            return False
        earlier = self.table.select(pl.col(name).forward_fill().over(self.ids.name)).to_series()
        return int((lacking & earlier.is_not_null()).sum()) >= TREATMENT_ELSEWHERE * int(rows.sum())

    def varying(self, names: Collection[str], rows: pl.Series) -> list[str]:
        """The columns in which some patient has several different values."""
        some = self.table.filter(rows & self.ids.is_not_null())
        counts = some.select(pl.col(*names).drop_nulls().n_unique().over(self.ids.name).max())
        return [name for name in names if (counts[name].item() or 0) > 1]


def _merged(patients: _Patients, spec: StudySpec, selected: pl.Series, apart: list[str]) -> Rows:
    table, ids = patients.table, patients.ids
    roles = {name: role for role, name in reversed(spec.named_columns()) if role != "where"}
    roles.pop(ids.name, None)
    late = [name for name, role in roles.items() if own_role(role) in OUTCOME_ROLES]
    early = [name for name in roles if name not in late]
    layout = (
        f"The table has several rows for each {quote(ids.name)}, with {quote_all(apart)} on other "
        f"rows than {quote(spec.outcome)}"
    )
    if varying := patients.varying(late, selected):
        visits = layout_columns(table.columns, VISIT)
        advice = f"Choose the visit with `where`{f' on {quote(visits[0])}' if visits else ''}."
        raise _ambiguous(layout, varying, advice)
    if varying := patients.varying(early, ids.is_in(ids.filter(selected).implode())):
        raise _ambiguous(layout, varying, "Keep only its value from before treatment, in the file.")
    outcomes = _Patients(table.with_columns(pl.when(selected).then(pl.col(*late))), ids)
    merged = table.with_columns(*map(outcomes.filled, late), *map(patients.filled, early))
    # The row with the outcome stands for the patient, so that warnings point at it.
    merit = selected.cast(pl.Int8) + (selected & table[spec.outcome].is_not_null()).cast(pl.Int8)
    rows = pl.DataFrame({"id": ids, "merit": merit}).with_row_index("row")
    is_best = pl.col("row") == pl.col("row").get(pl.col("merit").arg_max()).over("id")
    kept = selected & rows.select(is_best | pl.col("id").is_null()).to_series()
    message = (
        f"{layout}. Each patient has one value of each, so the rows were merged into "
        f"{counted(int(kept.sum()), 'patient')}. Check that every covariate predates treatment."
    )
    return Rows(merged, kept, [Notice(code=Code.ROWS_MERGED, message=message)])


def _ambiguous(layout: str, varying: list[str], advice: str) -> InvalidInputError:
    message = (
        f"{layout}. They cannot be merged, since a patient has several values of "
        f"{quote_all(varying)}. {advice}"
    )
    return invalid("several_rows_per_patient", message, parameter="where", column=varying[0])


def _check_together(table: pl.DataFrame, spec: StudySpec, selected: pl.Series) -> None:
    treated, measured = (
        selected & table[name].is_not_null() for name in (spec.treatment, spec.outcome)
    )
    if treated.any() and measured.any() and not (treated & measured).any():
        message = (
            f"{quote(spec.treatment)} and {quote(spec.outcome)} are never on the same row, as in "
            "an export with a row for each visit. Set `patient_id` to merge each patient's rows."
        )
        raise invalid("several_rows_per_patient", message, parameter="patient_id")
