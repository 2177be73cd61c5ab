"""From a whole table to the rows and readings that one job means."""

from typing import NamedTuple

import polars as pl

from elearn.errors import InvalidInputError, invalid
from elearn.results import Notice
from elearn_service.studies.longitudinal import study_rows
from elearn_service.studies.patients import named_repeating_identifier
from elearn_service.studies.rereading import ModelReadings
from elearn_service.studies.roles import role_problems
from elearn_service.studies.selection import only
from elearn_service.studies.spec import StudySpec, own_role
from elearn_service.tables.labels import as_numbers
from elearn_service.tables.profile import ColumnProfile, TableProfile
from elearn_service.tables.wording import quote


class Narrowed(NamedTuple):
    """Rows that are not `selected` are blank in `table`, and `profile` speaks of the others."""

    table: pl.DataFrame
    profile: TableProfile
    selected: pl.Series
    warnings: list[Notice]


def narrow(
    table: pl.DataFrame, profile: TableProfile, spec: StudySpec, trained: ModelReadings | None
) -> Narrowed:
    if problems := role_problems(spec, profile.by_name()):
        raise InvalidInputError(*problems)
    warnings = []
    if trained is not None:
        warnings = trained.check(profile)
        table = trained.reread(table, profile)
    patient = spec.patient_id or named_repeating_identifier(profile)
    table, selected, merged = study_rows(table, profile.by_name(), spec, patient)
    if trained is not None or not selected.all():
        table, profile = _profiled_again(only(table, selected), profile, int(selected.sum()))
    _refuse_blank_flags(profile.by_name(), spec)
    return Narrowed(table, profile, selected, [*warnings, *merged])


def _profiled_again(
    table: pl.DataFrame, profile: TableProfile, n_rows: int
) -> tuple[pl.DataFrame, TableProfile]:
    """Only what training goes by. One parameter's results may be numbers, and another's words."""
    profiles, numeric = profile.by_name(), []
    for column in table:
        old = profiles[column.name]
        if old.non_numeric_cells and (numbers := as_numbers(column, old)) is not None:
            numeric.append(column := numbers)
        update: dict[str, object] = {"n_distinct": column.drop_nulls().n_unique()}
        if column.dtype.is_numeric() and old.type != "numeric":
            update |= {"type": "numeric", "caution": None, "non_numeric_cells": []}
        elif old.caution and old.caution.code == "blank_flag" and column.count() == n_rows:
            update["caution"] = None
        profiles[column.name] = old.model_copy(update=update)
    return table.with_columns(numeric), profile.model_copy(update={"columns": [*profiles.values()]})


def _refuse_blank_flags(profiles: dict[str, ColumnProfile], spec: StudySpec) -> None:
    """Without its blanks, such a column would say the same of every patient."""
    for role, name in spec.named_columns():
        caution = profiles[name].caution
        if (
            own_role(role) in ("treatment", "outcome", "survival.status")
            and caution
            and caution.code == "blank_flag"
        ):
            message = f"{quote(name)} cannot be the {role} as it stands. {caution.message}"
            raise invalid("blank_flag", message, parameter=role, column=name)
