"""Another dataset's columns, read the way that a model's study was read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import polars as pl

from elearn.codes import Code
from elearn.errors import InvalidInputError, invalid
from elearn.features.cells import CellReader
from elearn.features.numerals import are_different_units, read_numeral, unit_key
from elearn.features.schema import ColumnReading, Covariate
from elearn.features.values import label_key
from elearn.model.answers import PatientWarning, warning
from elearn.results import Notice
from elearn_service.studies.spec import StudySpec, own_role
from elearn_service.tables.columns.spellings import AMBIGUOUS, MISSING_WORDS
from elearn_service.tables.labels import as_codes, relabel
from elearn_service.tables.profile import ColumnProfile, TableProfile
from elearn_service.tables.wording import quote


@dataclass(frozen=True)
class ModelReadings:
    """A model's covariates, and the readings of its study's other columns."""

    covariates: Mapping[str, Covariate]
    readings: Mapping[str, ColumnReading]

    @classmethod
    def of(
        cls, covariates: list[Covariate], readings: Mapping[str, ColumnReading], spec: StudySpec
    ) -> Self:
        by_name = {each.name: each for each in covariates}
        others = set(spec.column_names()) - set(by_name)
        return cls(by_name, {name: each for name, each in readings.items() if name in others})

    def check(self, profile: TableProfile) -> list[Notice]:
        """A covariate in another unit is refused. An outcome in another only changes the scale."""
        notices = [Notice(**each) for each in check_agreement(profile, [*self.covariates.values()])]
        profiles = profile.by_name()
        for name, reading in self.readings.items():
            if are_different_units(unit := profiles[name].known_reading().unit, reading.unit):
                message = (
                    f"{quote(name)} is in {unit!r} here, and was in {reading.unit!r} in training. "
                    "Nothing was converted, so the model's costs or horizon, if it has any, are "
                    "on another scale. Convert the column, and upload the file again."
                )
                notices.append(Notice(code=Code.OTHER_UNIT, message=message))
        return notices

    def reread(self, table: pl.DataFrame, profile: TableProfile) -> pl.DataFrame:
        profiles = profile.by_name()
        columns = [
            with_reading(as_trained(table[name], profiles[name], each), each.reading, each.type)
            for name, each in self.covariates.items()
        ]
        columns += [with_reading(table[name], each) for name, each in self.readings.items()]
        return table.with_columns(columns)


def role_readings(profile: TableProfile, spec: StudySpec) -> dict[str, ColumnReading]:
    """What `ModelReadings.of` needs of a study beyond its covariates' own readings."""
    profiles = profile.by_name()
    roles = ("treatment", "outcome", "baseline", "exposure", "weight")
    named = ((own_role(role), name) for role, name in spec.named_columns())
    others = (name for role, name in named if role in roles or role.startswith("survival."))
    readings = {name: profiles[name].known_reading() for name in others}
    return {name: each for name, each in readings.items() if each != ColumnReading()}


def check_agreement(profile: TableProfile, covariates: list[Covariate]) -> list[PatientWarning]:
    """Raises where the upload has already read a column otherwise than the model would."""
    profiles, warnings = profile.by_name(), []
    merged = {each.column for each in profile.warnings if each.code == Code.LABELS_MERGED}
    for covariate in covariates:
        name = covariate.name
        _check_levels(covariate, profiles[name], is_merged=name in merged)
        given, trained = profiles[name].known_reading().unit, _unit(covariate)
        if are_different_units(given, trained):
            message = (
                f"{quote(name)} is in {given!r} here, but the model was trained in "
                f"{trained!r}. Convert it, and upload the file again."
            )
            raise invalid("wrong_unit", message, parameter="dataset_id", column=name)
        if given and not trained and covariate.type == "numeric":
            message = (
                f"{name!r} is in {given!r} here, and had no unit in training, where it ran from "
                f"{covariate.minimum:g} to {covariate.maximum:g}. Check that the units agree."
            )
            warnings.append(warning(Code.UNIT_UNCHECKED, message, name))
    return warnings


def _check_levels(covariate: Covariate, column: ColumnProfile, *, is_merged: bool) -> None:
    name, levels = quote(column.name), covariate.levels
    if lost := [word for word in column.missing_values if word in levels]:
        message = (
            f"{quote(lost[0])} is a level of {name} in the model, and was read as missing here. "
            "Upload the file again with it in `literal_values`."
        )
    elif (is_merged or column.respelled) and len(set(map(label_key, levels))) < len(levels):
        message = (
            f"The model tells the levels of {name} apart by their spelling, which this dataset has "
            "lost. Upload it again with the column in `text_columns`."
        )
    elif (blank := covariate.reading and covariate.reading.blank) and (
        codes := [word for word in column.missing_values if word.lower() not in MISSING_WORDS]
    ):
        message = (
            f"The model takes a blank {name} for {quote(blank)}, and {quote(codes[0])} was read as "
            "a blank here. Upload the file again with it in `literal_values`."
        )
    else:
        return
    raise invalid("levels_lost", message, parameter="dataset_id", column=column.name)


def as_trained(column: pl.Series, profile: ColumnProfile, covariate: Covariate) -> pl.Series:
    """Undoes what the upload did that would mislead the model's own reader."""
    if profile.non_numeric_cells and covariate.type == "numeric":
        return column.str.replace(AMBIGUOUS, "${0}0")  # stored plainly, so 1.234 is a fraction
    if (unit := profile.known_reading().unit) and covariate.levels and not covariate.reading:
        doses = ((read_numeral(level), level) for level in covariate.levels)
        same = (
            pair for pair in doses if pair[0] and unit_key(pair[0].unit or "") == unit_key(unit)
        )
        return relabel(column, {label_key(dose.value(".")): level for dose, level in same if dose})
    if profile.type == "numeric" or not profile.value_labels or covariate.aliases:
        return column
    # The model was trained on a file that had only the codes.
    known = set(map(label_key, covariate.levels))
    if known.isdisjoint(map(label_key, profile.value_labels.values())):
        return as_codes(column, profile)
    return column


def with_reading(
    column: pl.Series, reading: ColumnReading | None, kind: str | None = None
) -> pl.Series:
    """Null for the study's codes for missing. Cells that cannot be read are left to be refused."""
    if reading is None:
        return column
    cells = CellReader(column.name, reading)
    if column.dtype.is_numeric() and cells.number(None) is not None:
        return cells.numbers(column)
    column = column.cast(pl.String)
    if reading.blank is not None:
        column = column.fill_null(reading.blank)
    codes = [cell for cell in column.drop_nulls().unique() if cells.is_declared_missing(cell)]
    column = column.replace(codes, None)
    if kind is None and reading.has_notation:
        try:
            return cells.numbers(column)
        except InvalidInputError:
            return column
    return column


def _unit(covariate: Covariate) -> str | None:
    return covariate.reading.unit if covariate.reading else None
