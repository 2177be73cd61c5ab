"""From a table and a job's options to the arguments of a fit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from elearn.data.attrition import DroppedRows, attrition_notices, count_dropped
from elearn.errors import InvalidInputError, Problem, invalid
from elearn.features.schema import ColumnReading
from elearn.results import Notice
from elearn_service.studies.covariates import read_covariates
from elearn_service.studies.layouts import PARAMETER, VISIT, layout_columns
from elearn_service.studies.narrowing import narrow
from elearn_service.studies.notices import column_notices, other_notices
from elearn_service.studies.others import OutcomeColumns, read_others
from elearn_service.studies.outcome import (
    outcome_name,
    require_numbers,
    utilities_by_level,
)
from elearn_service.studies.patients import number_patients, repeating_identifier
from elearn_service.studies.rereading import ModelReadings
from elearn_service.studies.spec import StudySpec
from elearn_service.studies.survival import treatment_at_landmark
from elearn_service.studies.timing import earlier_times, require_patient_id
from elearn_service.studies.treatment import by_arm, read_propensity, read_treatment
from elearn_service.studies.units import possible_clusters, read_units
from elearn_service.studies.weights import Weights
from elearn_service.tables import ColumnProfile, StoredTable, TableLimits, TableProfile, load_table
from elearn_service.tables.labels import as_labels
from elearn_service.tables.wording import counted, quote


@dataclass(frozen=True)
class JobData:
    """The usable rows. `options` are the learner's options that follow from the job's columns."""

    X: pl.DataFrame
    y: pl.Series  # null where it is to be adjusted for, or the row has only other outcomes
    outcome_unit: str | None
    exposure: pl.Series | None
    follow_up: dict[str, pl.Series]  # a time's event, and any competing events and start
    other_outcomes: list[dict[str, Any]]  # as `fit` takes them
    sample_weight: NDArray[np.float64] | None
    treatment: pl.Series
    patient_id: NDArray[np.int64] | None
    units: dict[str, pl.Series]  # the cluster, site and folds, where the job names them
    subgroup_columns: pl.DataFrame | None
    propensities: dict[str, NDArray[np.float64]] | None
    adjustments: list[pl.Series]  # adjusted for, though a patient's request need not give them
    value_labels: dict[str, dict[str, str]]
    readings: dict[str, ColumnReading]
    options: dict[str, Any]
    notices: Callable[[], list[Notice]]
    dropped: DroppedRows
    used: pl.Series  # for each row of the table, whether it is among these

    @property
    def event(self) -> NDArray[np.bool_] | None:
        return self.follow_up["event"].to_numpy() if self.follow_up else None

    @contextmanager
    def in_table_rows(self) -> Iterator[None]:
        """Makes the library's errors point at the table's rows, from 1, and not at these."""
        try:
            yield
        except InvalidInputError as error:
            raise InvalidInputError(*map(self._in_table, error.problems)) from None

    def _in_table(self, problem: Problem) -> Problem:
        if problem.row is None:
            return problem
        row = self.used.arg_true()[problem.row] + 1
        return replace(problem, row=row, message=f"{problem.message} See row {row:,}.")

    @cached_property
    def warnings(self) -> list[Notice]:
        """Found on demand, since checking a job before it is queued has no use for them."""
        return self.notices()


def load_columns(stored: StoredTable, spec: StudySpec) -> pl.DataFrame:
    """The job's columns, and those that say how the table is laid out."""
    names = [column.name for column in stored.profile.columns]
    layout = [*layout_columns(names, PARAMETER), *layout_columns(names, VISIT)]
    layout += filter(None, [repeating_identifier(stored.profile)])
    layout += [*possible_clusters(stored, spec), *earlier_times(stored, spec)]
    return load_table(stored.parquet, [*spec.column_names(), *layout])


def prepare_study(
    table: pl.DataFrame,
    profile: TableProfile,
    spec: StudySpec,
    limits: TableLimits | None = None,
    trained: ModelReadings | None = None,
) -> JobData:
    """Raises `InvalidInputError` where the job cannot work on this table.

    With `trained`, the table is another dataset for a model that exists, and is read as its was.
    """
    limits = limits or TableLimits()
    identifier = repeating_identifier(profile)
    table, profile, selected, warnings = narrow(table, profile, spec, trained)
    profiles = profile.by_name()

    treatment = read_treatment(table[spec.treatment], profiles[spec.treatment], limits.max_arms)
    treatment = treatment_at_landmark(treatment, table, profiles, spec)
    weights = Weights(table, profiles, spec.weight)
    enrolled = selected & weights.enrolled
    main = OutcomeColumns.read(table, profiles, spec, enrolled, is_new_data=trained is not None)
    others = read_others(table, profiles, spec, enrolled, is_new_data=trained is not None)
    outcome, follow_up, exposure = main.values, main.follow_up, main.exposure
    left_to_model = trained.covariates if trained else ()
    X = read_covariates(table, profiles, spec, limits.max_levels, left_to_model)
    used = for_main = _usable_rows(treatment, outcome, X, spec, enrolled)
    require_patient_id(table, used, spec, identifier)
    has_outcome = outcome.is_not_null() | (spec.missing_outcomes == "adjust")
    dropped = count_dropped(*(each.filter(enrolled) for each in (treatment, has_outcome, used)))
    arms = [arm.treatment for arm in dropped.by_arm if arm.n_used]

    for other in others:  # a row that lacks the main outcome still counts for these
        has_own = other.columns.values.is_not_null() & enrolled & treatment.is_in(arms)
        used = used | _complete(has_own.fill_null(False), X, spec)

    baselines = dict.fromkeys(each.baseline for each in (spec, *spec.other_outcomes))
    adjustments = [
        require_numbers(table[name], profiles[name], "baseline").filter(used)
        for name in baselines
        if name is not None and name not in spec.covariates
    ]

    propensities = None
    if spec.propensity.columns is not None:
        names = by_arm(spec.propensity.columns, arms, profiles[spec.treatment])
        propensities = {
            arm: read_propensity(table[name], profiles[name], used) for arm, name in names.items()
        }

    patient_id = None
    if spec.patient_id is not None:
        patient_id = number_patients(table[spec.patient_id].filter(used))

    return JobData(
        X=X.filter(used),
        y=outcome.filter(used).alias(outcome_name(spec)),
        outcome_unit=profiles[spec.outcome].known_reading().unit,
        exposure=None if exposure is None else exposure.filter(used),
        follow_up=follow_up.arguments(used) if follow_up else {},
        other_outcomes=[each.entry(used) for each in others],
        sample_weight=weights.of(used),
        treatment=treatment.filter(used),
        patient_id=patient_id,
        units=read_units(table, spec, used),
        subgroup_columns=_subgroup_columns(table, spec, used),
        propensities=propensities,
        adjustments=adjustments,
        value_labels={
            name: profiles[name].value_labels for name in X.columns if profiles[name].value_labels
        },
        readings={name: profiles[name].known_reading() for name in X.columns},
        options=_learner_options(spec, arms, profiles) | _utilities(table, profiles, spec),
        notices=lambda: [
            *warnings,
            *(follow_up.warnings if follow_up else []),
            *attrition_notices(dropped),
            *column_notices(table, profile, spec, for_main, identifier),
            *(each for own in others for each in other_notices(table, profile, own, used)),
        ],
        dropped=dropped,
        used=used,
    )


def _usable_rows(
    treatment: pl.Series, outcome: pl.Series, X: pl.DataFrame, spec: StudySpec, selected: pl.Series
) -> pl.Series:
    needed = [treatment, *([outcome] if spec.missing_outcomes == "drop" else [])]
    needed += X.get_columns() if spec.missing == "complete_case" else []
    used = selected
    for column in needed:
        used &= column.is_not_null()
    if not used.any():
        worst = max(needed, key=pl.Series.null_count)
        message = (
            f"Every row lacks a value that training needs. {quote(worst.name)} is missing in "
            f"{worst.filter(selected).null_count():,} of {counted(int(selected.sum()), 'row')}."
        )
        raise invalid("no_usable_rows", message, parameter="dataset_id", column=worst.name)
    return used


def _complete(rows: pl.Series, X: pl.DataFrame, spec: StudySpec) -> pl.Series:
    for column in X if spec.missing == "complete_case" else ():
        rows &= column.is_not_null()
    return rows


def _subgroup_columns(table: pl.DataFrame, spec: StudySpec, used: pl.Series) -> pl.DataFrame | None:
    names, units = spec.further_columns(), (spec.site, spec.cluster)
    if leaked := [name for name in names if name in (spec.treatment, spec.outcome)]:
        message = f"{quote(leaked[0])} is not known before treatment, so it cannot make subgroups."
        raise invalid("conflicting_roles", message, parameter="subgroups", column=leaked[0])
    columns = [as_labels(table[name]) if name in units else table[name] for name in names]
    return pl.DataFrame(columns).filter(used) if names else None


def _utilities(
    table: pl.DataFrame, profiles: dict[str, ColumnProfile], spec: StudySpec
) -> dict[str, Any]:
    if spec.utilities is None:
        return {}
    column, profile = table[spec.outcome], profiles[spec.outcome]
    return {"utilities": utilities_by_level(spec.utilities, column, profile)}


def _learner_options(
    spec: StudySpec, arms: list[str], profiles: dict[str, ColumnProfile]
) -> dict[str, Any]:
    """Only what the job set, since a method refuses an option that it has no use for."""
    options: dict[str, Any] = spec.model_dump(
        include={"direction", "missing_outcomes", "outcome_type"}
    )
    if spec.survival is not None:
        options |= spec.survival.model_dump(include={"horizon", "measure", "landmark"})
    if spec.modifiers is not None:
        options["modifiers"] = spec.modifiers
    # Labels that were read as numbers first would otherwise be taken for numbers again.
    numerals = [
        name
        for name in spec.covariates
        if profiles[name].type != "numeric"
        and profiles[name].known_reading().has_notation
        and name not in (*spec.categorical, *spec.numeric)
    ]
    if spec.categorical or numerals:
        options["categorical"] = [*spec.categorical, *numerals]
    if spec.propensity.probabilities is not None:
        options["propensity"] = by_arm(
            spec.propensity.probabilities, arms, profiles[spec.treatment]
        )
    elif spec.propensity.kind in ("logistic", "forest", "randomized"):
        options["propensity"] = spec.propensity.kind
    return options
