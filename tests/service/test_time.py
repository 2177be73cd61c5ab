"""Competing events, start-stop rows, late entry and immortal time, from files."""

from io import BytesIO

import numpy as np
import polars as pl
import pytest

from benchmarks.outcomes import several
from benchmarks.outcomes.public import BYAR, BYAR_RISKS, CGD, CGD_DAYS, CGD_RATE_RATIO, HEART, JASA
from elearn_service.studies import StudySpec, load_columns, prepare_study
from elearn_service.tables import StoredTable
from tests.harness import expect, problem
from tests.service.analyst import upload, warnings_of
from tests.service.report.reading import Report
from tests.service.tables.files import read

QUICK = {"basis": "linear", "n_folds": 3}


def on(api, path, job, survival=None, **changes):
    survival = job["survival"] | (survival or {})
    return job | {"dataset_id": api.upload(path)["id"], "survival": survival} | changes


def test_byars_incidences_are_the_known_ones_with_every_cause_shown(api, shared_data):
    job = on(api, shared_data / "prostate.rda", BYAR, **QUICK)

    model = api.train(job)

    for arm in model["survival"]["arms"]:
        risks = arm["incidence"][0]["risk"], arm["competing_risk"]
        found = [round(each[part], 4) for each in risks for part in ("estimate", "standard_error")]
        assert found == BYAR_RISKS[arm["treatment"]]
        assert arm["survival_probability"]["estimate"] == pytest.approx(1 - risks[0]["estimate"])
    assert "competing_events" not in warnings_of(model)
    named = " ".join(each["name"] for each in model["other_outcomes"])
    assert all(cause in named for cause in BYAR["survival"]["competing"])
    report = api.get(f"/v1/models/{model['id']}/report").text
    assert all(cause in report for cause in BYAR["survival"]["competing"])
    assert "Competing events are not modelled" not in report
    request = {"dataset_id": job["dataset_id"]}
    again = expect(api.post(f"/v1/models/{model['id']}/evaluations", json=request))
    assert (
        again["survival"]["arms"][0]["competing_risk"]
        == (model["survival"]["arms"][0]["competing_risk"])
    )


def test_start_stop_rows_give_the_known_days_free_of_infection(api, shared_data):
    model = api.train(on(api, shared_data / "cgd.csv", CGD, **QUICK))

    assert model["n_rows_used"] == 128
    for arm, adjusted in zip(model["survival"]["arms"], model["evaluation"]["arms"], strict=True):
        (days, error), crude = CGD_DAYS[arm["treatment"]], arm["restricted_mean"]
        assert [round(crude["estimate"], 2), round(crude["standard_error"], 2)] == [days, error]
        assert abs(adjusted["value"]["estimate"] - days) < error


def test_the_rate_of_all_infections_can_be_weighed_beside_the_first(api, shared_data):
    rate = {"outcome": "tstop", "survival": CGD["survival"], "outcome_type": "count"}
    others = [rate | {"direction": "minimize", "tradeoff": 10_000}]

    model = api.train(on(api, shared_data / "cgd.csv", CGD, other_outcomes=others, **QUICK))

    [other] = model["other_outcomes"]
    ratio = other["average_effects"][0]["mean_ratio"]
    assert ratio["ci_low"] < CGD_RATE_RATIO < ratio["ci_high"] < 1
    days = Report(api, model["id"])["survival"]
    assert all(f"{arm['main']['estimate']:.0f} (" in days for arm in other["arms"])


@pytest.mark.parametrize(("name", "job"), [("heart.csv", HEART), ("jasa.csv", JASA)])
def test_with_a_landmark_a_transplant_shows_no_gain(api, shared_data, name, job):
    model = api.train(on(api, shared_data / name, job, **QUICK))

    effect = model["average_effects"][0]
    assert effect["ci_low"] < 0 < effect["ci_high"]
    assert model["evaluation"]["conclusion"] == "no_clear_gain"
    assert not [code for code in warnings_of(model) if "immortal" in code]


@pytest.mark.parametrize(
    ("name", "job", "survival", "changes", "code", "words"),
    [
        ("heart.csv", HEART, {"landmark": None}, {}, "treatment_changes", "See row 4."),
        ("cgd.csv", CGD, {}, {"patient_id": None}, "patient_id_required", "'id'"),
        ("cgd.csv", CGD, {"competing": [1]}, {}, "event_is_competing", "'1'"),
        ("cgd.csv", CGD, {"competing": ["dead"]}, {}, "unknown_event", "'dead'"),
        ("cgd.csv", CGD, {"start": "weight"}, {}, "stop_before_start", "See row 4."),
        ("cgd.csv", CGD, {"start": "enum"}, {}, "overlapping_intervals", "See row 2."),
        ("jasa.csv", JASA, {"landmark": None}, {}, "conflicting_options", "`landmark`"),
    ],
)
def test_what_cannot_work_is_refused_before_it_is_queued(
    api, shared_data, name, job, survival, changes, code, words
):
    request = on(api, shared_data / name, job, survival, **changes)

    [error] = problem(api.post("/v1/training-jobs", json=request), 422)["errors"]

    assert error["code"] == code
    assert words in error["message"]


def warnings_for(table, job):
    file = read(table.write_csv())
    file.table.write_parquet(parquet := BytesIO())
    spec = StudySpec(**job)
    columns = load_columns(StoredTable(parquet.getvalue(), file.profile), spec)
    return {each.code: each.message for each in prepare_study(columns, file.profile, spec).warnings}


@pytest.mark.parametrize(
    ("name", "job", "code", "column"),
    [
        ("cgd.csv", CGD, "start_stop_rows", "tstart"),
        ("cgd.csv", CGD | {"patient_id": None}, "start_stop_rows", "tstart"),
        ("heart.csv", HEART, "start_stop_rows", "start"),
        ("jasa.csv", JASA, "immortal_time", "wait.time"),
    ],
)
def test_a_column_that_the_job_ignores_is_named(shared_data, name, job, code, column):
    plain = {part: job["survival"][part] for part in ("status", "event", "horizon")}

    warnings = warnings_for(pl.read_csv(shared_data / name), job | {"survival": plain})

    assert repr(column) in warnings[code]


LATE = several.late_entry_study(600, 0)
TABLE = pl.DataFrame(LATE["X"][:, :2], schema=["a", "b"]).with_columns(
    arm=LATE["treatment"], days=LATE["y"] * 365, died=LATE["event"]
)
JOB = {"treatment": "arm", "outcome": "days", "direction": "maximize", "covariates": ["a", "b"]}
JOB["survival"] = {"status": "died", "event": ["true"], "horizon": 700}
SHARE = np.random.default_rng(0).random(TABLE.height)


@pytest.mark.parametrize(
    ("name", "values", "codes"),
    [
        ("entry_day", LATE["start"] * 365, ["late_entry"]),
        ("v7", LATE["start"] * 365, ["late_entry"]),
        ("v7", SHARE * TABLE["days"].to_numpy(), ["possible_late_entry"]),
        ("v7", np.minimum(SHARE * 900, TABLE["days"]), []),  # another event, censored with it
        ("days_to_response", SHARE * TABLE["days"].to_numpy(), []),
        ("start_dose", LATE["treatment"] * 0.01, []),
    ],
)
def test_late_entry_is_told_from_other_small_numbers(name, values, codes):
    assert [*warnings_for(TABLE.with_columns(pl.Series(name, values)), JOB)] == codes


def test_late_entry_is_no_gain_once_it_is_named(api):
    table = TABLE.with_columns(entry=LATE["start"] * 365)
    job = JOB | QUICK | {"dataset_id": upload(api, table)}

    model = api.train(job | {"survival": JOB["survival"] | {"start": "entry"}})

    assert model["average_effects"][0]["ci_low"] < 0 < model["average_effects"][0]["ci_high"]
    assert model["warnings"] == []
    assert [arm["n_late"] for arm in model["survival"]["arms"]] == [0, LATE["treatment"].sum()]
