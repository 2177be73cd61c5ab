"""Survival outcomes, weights and missing outcomes, from a file to an evaluation."""

import polars as pl
import pytest
from typer.testing import CliRunner

from benchmarks.actg import COVARIATES
from elearn import InvalidInputError
from elearn.simulation import cancer_trial
from elearn_service.cli import app
from elearn_service.studies import StudySpec, prepare_study
from tests.harness import expect, problem
from tests.service.tables.files import read

TRIAL = cancer_trial(300)
HAD_EVENT = pl.col("status") != "censored"
SURVIVAL = {"status": "status", "event": ["relapse", "death"], "horizon": 30}
JOB = {
    "treatment": "therapy",
    "outcome": "months",
    "direction": "maximize",
    "covariates": ["age", "stage", "pd_l1", "mutation"],
    "survival": SURVIVAL,
}
QUICK = {"basis": "linear", "n_folds": 3}

# From R's survival 3.8: the restricted mean and the share event-free, each with its standard error.
PUBLIC = {
    "colon.csv": (
        {
            "treatment": "rx",
            "outcome": "time",
            "covariates": ["sex", "age", "obstruct", "adhere", "nodes", "differ", "extent", "surg"],
            "where": {"etype": ["2"]},
            "survival": {"status": "status", "event": [1], "horizon": 1825},
        },
        {
            "Lev": (1322.4103, 34.18, 0.535371, 0.0283),
            "Lev+5FU": (1449.8805, 33.00, 0.634015, 0.0277),
            "Obs": (1338.5489, 33.44, 0.525669, 0.0282),
        },
    ),
    "ACTG175.txt": (
        {
            "treatment": "arms",
            "outcome": "days",
            "covariates": COVARIATES,
            "survival": {"status": "cens", "event": ["1"], "horizon": 900},
        },
        {
            "0": (763.6573, 10.33, 0.650131, 0.0218),
            "1": (840.1277, 6.93, 0.819451, 0.0175),
            "2": (837.8795, 7.29, 0.816803, 0.0176),
            "3": (824.7880, 7.61, 0.797983, 0.0176),
        },
    ),
    "gbsg.csv": (
        {
            "treatment": "hormon",
            "outcome": "rfstime",
            "covariates": ["age", "meno", "size", "grade", "nodes", "pgr", "er"],
            "survival": {"status": "status", "event": ["1"], "horizon": 1825},
        },
        {"0": (1264.1181, 30.67, 0.436806, 0.0297), "1": (1413.4221, 37.91, 0.581210, 0.0362)},
    ),
}


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("colon.csv", "survival_probability"),
        ("ACTG175.txt", "restricted_mean"),
        ("gbsg.csv", "restricted_mean"),
    ],
)
def test_public_trials_give_their_known_figures(api, shared_data, name, measure):
    job, known = PUBLIC[name]
    job = job | {"dataset_id": api.upload(shared_data / name)["id"], "direction": "maximize"}

    model = api.train(job | {"survival": job["survival"] | {"measure": measure}, "basis": "linear"})

    for arm, adjusted in zip(model["survival"]["arms"], model["evaluation"]["arms"], strict=True):
        mean, mean_error, share, share_error = known[arm["treatment"]]
        assert round(arm["restricted_mean"]["estimate"], 4) == mean
        assert round(arm["restricted_mean"]["standard_error"], 2) == mean_error
        assert round(arm["survival_probability"]["estimate"], 6) == share
        assert round(arm["survival_probability"]["standard_error"], 4) == share_error
        crude = arm[measure]
        assert abs(adjusted["value"]["estimate"] - crude["estimate"]) < crude["standard_error"]


def study_of(frame, survival=None, **changes):
    file = read(frame.write_csv())
    spec = StudySpec(**JOB | {"survival": SURVIVAL | (survival or {})} | changes)
    return prepare_study(file.table, file.profile, spec)


def coded(event, censored):
    return pl.when(HAD_EVENT).then(event).otherwise(censored)


@pytest.mark.parametrize(
    ("name", "values", "event", "warnings"),
    [
        ("dead", coded(1.0, 0.0), ["1"], []),
        ("status", coded(2, 1), [2], []),
        ("relapsed", coded(pl.lit("Yes "), pl.lit("No")), ["yes"], []),
        ("died", HAD_EVENT, ["TRUE"], []),
        ("status", pl.col("status"), ["Relapse", "death"], []),
        ("CNSR", coded(0, 1), ["0"], []),
        ("cause", coded(1, 2 * (pl.col("age") % 2)), ["1"], ["competing_events"]),
    ],
)
def test_status_columns_are_read_as_people_keep_them(name, values, event, warnings):
    study = study_of(TRIAL.with_columns(values.alias(name)), {"status": name, "event": event})

    assert study.event.tolist() == TRIAL.select(HAD_EVENT).to_series().to_list()
    assert [each.code for each in study.warnings] == warnings


@pytest.mark.parametrize(
    ("name", "event", "censored"), [("CNSR", "0", "1"), ("OS_STATUS", "1:DECEASED", "0:LIVING")]
)
def test_taking_censoring_for_the_event_draws_a_warning(name, event, censored):
    frame = TRIAL.with_columns(coded(pl.lit(event), pl.lit(censored)).alias(name))

    study = study_of(frame, {"status": name, "event": [censored]})

    assert [each.code for each in study.warnings] == ["event_looks_censored"]


def in_row_three(name, value):
    return pl.when(pl.int_range(300) == 2).then(value).otherwise(pl.col(name)).alias(name)


@pytest.mark.parametrize(
    ("column", "survival", "changes", "code", "row"),
    [
        (in_row_three("months", -1), {}, {}, "negative_time", 3),
        (pl.col("age"), {"event": ["relapse", "deth"]}, {}, "unknown_event", None),
        (pl.col("age"), {"status": "state"}, {}, "unknown_column", None),
        (pl.col("age"), {"status": "months"}, {}, "conflicting_roles", None),
        (pl.col("age"), {}, {"covariates": ["age", "status"]}, "conflicting_roles", None),
        (pl.col("age"), {}, {"baseline": "age"}, "conflicting_options", None),
        (pl.col("age"), {}, {"event": "1"}, "conflicting_options", None),
        (coded("status", None), {}, {}, "censoring_unrecorded", None),
        (coded("months", None), {}, {}, "censoring_unrecorded", None),
        (in_row_three("age", -1).alias("w"), {}, {"weight": "w"}, "invalid_weight", 3),
        (in_row_three("age", None).alias("w"), {}, {"weight": "w"}, "invalid_weight", 3),
        (pl.lit(0).alias("w"), {}, {"weight": "w"}, "invalid_weight", None),
        (pl.col("stage").alias("w"), {}, {"weight": "w"}, "not_numeric", None),
        (pl.col("age"), {}, {"weight": "age"}, "conflicting_roles", None),
    ],
)
def test_unusable_columns_are_refused(column, survival, changes, code, row):
    with pytest.raises(InvalidInputError) as refusal:
        study_of(TRIAL.with_columns(column), survival, **changes)

    assert [(each.code, each.row) for each in refusal.value.problems] == [(code, row)]


def test_a_row_without_a_status_is_dropped_or_kept_for_adjusting():
    frame = TRIAL.with_columns(in_row_three("status", None))

    dropped, kept = study_of(frame), study_of(frame, missing_outcomes="adjust")

    assert (len(dropped.y), sum(arm.no_outcome for arm in dropped.dropped.by_arm)) == (299, 1)
    assert kept.y.is_null().arg_true().to_list() == [2]
    assert (kept.dropped.n_rows, sum(arm.n_rows for arm in kept.dropped.by_arm)) == (0, 300)


@pytest.fixture(scope="module")
def trial(server):
    return server.api.upload(TRIAL.write_csv().encode())["id"]


@pytest.mark.parametrize(
    ("survival", "field", "named"),
    [
        (SURVIVAL | {"horizon": 900}, "survival.horizon", "beyond the follow-up of the arm"),
        ({"status": "status", "horizon": 30}, "survival.event", "required"),
    ],
)
def test_a_job_is_refused_before_it_is_queued(api, trial, survival, field, named):
    job = JOB | {"dataset_id": trial, "survival": survival}

    error = problem(api.post("/v1/training-jobs", json=job), 422)["errors"][0]

    assert error["field"] == field
    assert named in error["message"]


def test_a_censored_time_as_a_plain_outcome_draws_a_warning():
    file = read(TRIAL.write_csv())

    study = prepare_study(file.table, file.profile, StudySpec(**JOB | {"survival": None}))

    assert "censoring_ignored" in [each.code for each in study.warnings]


def test_all_three_options_carry_through_to_an_evaluation(api):
    frame = TRIAL.with_columns(in_row_three("months", None), w=pl.col("age") % 3)
    unweighed = pl.col("w") == 0
    odd = frame.with_columns(therapy=pl.when(unweighed).then(pl.lit("other")).otherwise("therapy"))
    fewer = frame.filter(~unweighed).with_columns(pl.col("w") * 1000, CNSR=coded(0, 1))
    first, second = (api.upload(each.write_csv().encode())["id"] for each in (odd, fewer))
    job = JOB | QUICK | {"weight": "w", "missing_outcomes": "adjust"}

    model, same = (api.train(job | {"dataset_id": each}) for each in (first, second))
    recoded = {"dataset_id": second, "survival": {"status": "CNSR", "event": ["0"]}}
    found = expect(api.post(f"/v1/models/{model['id']}/evaluations", json=recoded))

    for part in ("n_rows_used", "evaluation", "coefficients", "survival"):
        assert model[part] == same[part]
    assert model["n_rows_used"] == found["n_rows"] == len(fewer)
    for theirs, ours in zip(found["survival"]["arms"], model["survival"]["arms"], strict=True):
        assert theirs["restricted_mean"] == pytest.approx(ours["restricted_mean"])


@pytest.mark.parametrize("lacking", ["--event", "--horizon", "--status"])
def test_the_command_asks_for_all_that_survival_needs(tmp_path, lacking):
    (file := tmp_path / "trial.csv").touch()
    options = {"--status": "status", "--event": "death", "--horizon": "30"}
    del options[lacking]
    roles = ["--treatment=a", "--outcome=b", "--direction=maximize", "--covariates=c"]

    result = CliRunner().invoke(app, ["train", str(file), *roles, *map("=".join, options.items())])

    assert result.exit_code != 0
    assert "needs --status, --event and --horizon" in result.stderr
