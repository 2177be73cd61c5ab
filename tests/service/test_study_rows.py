"""Which rows a job uses, and what it says of them, before anything is fitted."""

import io

import numpy as np
import polars as pl
import pytest

from elearn import InvalidInputError
from elearn_service.studies import StudySpec, load_columns, prepare_study
from elearn_service.tables import StoredTable
from tests.service.clinical import JOB, ROW, changed, redcap, trial
from tests.service.tables.files import read

TRIAL = trial(120)
RNG = np.random.default_rng(0)


def study_of(table, form=None, **job):
    result, parquet = read(table.write_csv(), **form or {}), io.BytesIO()
    result.table.write_parquet(parquet)
    spec = StudySpec(**{name: JOB[name] for name in StudySpec.model_fields if name in JOB} | job)
    columns = load_columns(StoredTable(parquet.getvalue(), result.profile), spec)
    return prepare_study(columns, result.profile, spec)


def warnings_of(table, **job):
    return {each.code: each.message for each in study_of(table, **job).warnings}


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"visit": ["2"]}, ROW % 3 == 2),
        ({"visit": [1, 2.0], "sex": ["MALE"]}, (ROW % 3 > 0) & (pl.col("sex") == "male")),
        ({"DTYPE": [""]}, ROW % 4 > 0),
    ],
)
def test_where_is_the_study_of_those_rows(where, rows):
    table = TRIAL.with_columns(visit=ROW % 3, DTYPE=pl.when(ROW % 4 == 0).then(pl.lit("LOCF")))

    study = study_of(table, where=where)

    assert study.X.equals(table.filter(rows).select(JOB["covariates"]))
    assert study.y.to_list() == table.filter(rows)["y"].to_list()
    assert (study.dropped.n_rows, study.warnings) == (0, [])


def test_where_can_keep_some_arms_and_a_site_that_is_entered_once():
    table = changed(TRIAL, "arm", "C", ROW % 5 == 0).with_columns(clinic=ROW % 2)

    study = study_of(redcap(table), where={"arm": ["A", "B"], "clinic": ["1"]})

    assert study.y.to_list() == table.filter(pl.col("arm") != "C", clinic=1)["y"].to_list()


def test_a_patient_who_never_came_back_is_counted_once():
    study = study_of(redcap(TRIAL).filter(pl.col("y").is_null() | (pl.col("record_id") > 7)))

    assert (len(study.y), study.dropped.n_rows, study.dropped.no_treatment) == (113, 7, 0)


def test_an_outcome_that_is_also_measured_at_baseline_is_not_trained_on_there():
    table = redcap(TRIAL).with_columns(pl.col("y").fill_null(0.5))

    with pytest.raises(InvalidInputError, match="several values of 'y'"):
        study_of(table)
    assert (
        study_of(table, where={"redcap_event_name": ["month_6"]}).y.to_list()
        == TRIAL["y"].to_list()
    )


@pytest.mark.parametrize("arms", [(None, "A", "A"), ("A", None, "B")], ids=["run-in", "washout"])
def test_rows_on_which_a_patient_had_no_treatment_are_only_dropped(arms):
    table = TRIAL.with_columns(id=ROW // 3, arm=pl.Series(arms * 40))

    study = study_of(table, patient_id="id")

    assert (len(study.y), study.dropped.no_treatment) == (80, 40)


def test_rows_are_merged_only_by_a_column_known_to_be_the_patients():
    table = redcap(TRIAL).rename({"record_id": "k"})

    with pytest.raises(InvalidInputError, match="never on the same row"):
        study_of(table)
    assert study_of(table, patient_id="k").y.to_list() == TRIAL["y"].to_list()


@pytest.mark.parametrize(
    ("time", "status", "outcome", "is_named"),
    [
        ("AVAL", "CNSR", "AVAL", True),
        ("os_months", "os_event", "os_months", True),
        ("futime", "status", "status", True),
        ("AVAL", "status", "AVAL", False),
        ("days", "cens", "y", False),
    ],
)
def test_half_of_a_time_to_an_event_is_named(time, status, outcome, is_named):
    table = TRIAL.with_columns((ROW * 7 % 61).alias(time), (ROW % 2).alias(status))

    assert ("censoring_ignored" in warnings_of(table, outcome=outcome)) == is_named


def test_a_censored_time_that_is_declared_is_not():
    table = TRIAL.with_columns(AVAL=ROW * 7 % 61, CNSR=ROW % 2)
    survival = {"status": "CNSR", "event": ["0"], "horizon": 30}

    assert warnings_of(table, outcome="AVAL", survival=survival) == {}


def test_a_baseline_visit_among_the_outcomes_is_named():
    visits = [
        TRIAL.with_columns(AVISIT=pl.lit(each), y=pl.col("y") + at)
        for at, each in enumerate(["Baseline", "Week 8"])
    ]

    assert '"AVISIT": ["Week 8"]' in warnings_of(pl.concat(visits))["several_visits"]


def test_a_flag_with_blanks_is_named_as_a_covariate_and_refused_as_an_outcome():
    table = TRIAL.with_columns(DTHFL=pl.when(ROW % 4 == 0).then(pl.lit("Y")))
    as_outcome = {"outcome": "DTHFL", "event": "Y"}

    assert "`blank_means_no`" in warnings_of(table, covariates=["DTHFL"])["blank_flag"]
    with pytest.raises(InvalidInputError, match="blanks in 90 rows"):
        study_of(table, **as_outcome)
    assert study_of(table, {"blank_means_no": ["DTHFL"]}, **as_outcome).y.mean() == 0.25


OTHERS = {
    "bp": [
        f"{high}/{low}"
        for high, low in zip(RNG.integers(110, 150, 120), RNG.integers(70, 80, 120), strict=True)
    ],
    "first_name": [f"Ann{'aeiou'[at % 5]}{'bcdfghklmnprstvw'[at % 16]}" for at in range(120)],
}


@pytest.mark.parametrize(
    ("identifiers", "named"),
    [
        ({}, None),
        ({"id": ROW}, None),
        ({"USUBJID": pl.format("{}-{}", ROW // 40, ROW % 40), "SUBJID": ROW % 40}, None),
        ({"id": ROW, "patient_id": ROW // 2}, "patient_id"),
        ({"rownames": ROW, "id": ROW // 2}, "id"),
        ({"n": ROW, "key": pl.format("K-{}", ROW % 119)}, "key"),
        ({"icd": pl.format("C{}.9", ROW % 100)}, None),
        ({"zip": 10_000 + ROW % 70}, None),
        ({"key": pl.format("K-{}", ROW % 112), "age": pl.col("age").gather(ROW % 112)}, "key"),
    ],
)
def test_only_a_patients_identifier_says_that_patients_repeat(identifiers, named):
    table = TRIAL.with_columns(
        **{name: pl.Series(cells) for name, cells in OTHERS.items()}, **identifiers
    )

    message = warnings_of(table).get("repeated_patients")

    assert (message and message.split("'")[1]) == named


def test_a_baseline_is_adjusted_for_and_must_share_the_outcomes_unit():
    table = TRIAL.with_columns(before=pl.col("age") + 20)
    in_units = table.with_columns(before=pl.format("{} lb", "before"), y=pl.format("{} kg", "y"))

    assert [each.name for each in study_of(table, baseline="before").adjustments] == ["before"]
    with pytest.raises(InvalidInputError, match="in 'kg' and its baseline 'before' in 'lb'"):
        study_of(in_units, baseline="before")
