"""Benefit against harm, over HTTP."""

import json

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from typer.testing import CliRunner

from elearn import ELearner
from elearn_service.cli import app
from tests.harness import expect, problem
from tests.service.analyst import upload, warnings_of
from tests.service.report.reading import Report

QUICK = {"basis": "linear", "n_folds": 3}
BLEED = {"outcome": "bleed", "event": "yes", "direction": "minimize", "tradeoff": 1.5}
STAY = {"outcome": "stay", "direction": "minimize"}
JOB = {
    "treatment": "drug",
    "outcome": "stroke",
    "direction": "minimize",
    "covariates": ["age", "frailty"],
    "propensity": {"kind": "randomized"},
    "other_outcomes": [BLEED, STAY],
    **QUICK,
}
PATIENT = {"age": 1.0, "frailty": -0.5}


def trial(n=1500):
    """The drug prevents strokes in the old, and causes bleeds in the frail."""
    rng = np.random.default_rng(0)
    (age, frailty), treated = rng.normal(size=(2, n)).round(3), rng.random(n) < 0.5
    table = pl.DataFrame(
        {
            "age": age,
            "frailty": frailty,
            "drug": np.where(treated, "heparin", "none"),
            "stroke": 1 * (rng.random(n) < expit(-0.5 + age - 1.2 * treated)),
            "bleed": np.where(rng.random(n) < expit(-3 + frailty + 1.5 * treated), "yes", "no"),
            "stay": (10 + age + treated + rng.normal(size=n)).round(2),
        }
    )
    row = pl.int_range(n)
    return table.with_columns(
        pl.when(row >= 40).then("stroke"), pl.when((row < 20) | (row >= 120)).then("bleed")
    )


TRIAL = trial()


@pytest.fixture(scope="module")
def job(server):
    return JOB | {"dataset_id": upload(server.api, TRIAL)}


@pytest.fixture(scope="module")
def model(server, job):
    return server.api.train(job)


def ask(api, model, **options):
    return api.get(f"/v1/models/{model['id']}/recommendation", params=PATIENT | options)


def test_the_answer_is_the_librarys(api, model):
    bleed = (TRIAL["bleed"] == "yes").cast(pl.Float64)
    others = [
        {"outcome": bleed, "direction": "minimize", "tradeoff": 1.5},
        {"outcome": TRIAL["stay"], "direction": "minimize"},
    ]
    learner = ELearner(
        direction="minimize", propensity="randomized", missing_outcomes="drop", **QUICK
    ).fit(TRIAL["age", "frailty"], TRIAL["stroke"], treatment=TRIAL["drug"], other_outcomes=others)

    answer = expect(ask(api, model))

    assert answer == {"model_id": model["id"], **learner.model_.recommend(PATIENT)}
    assert [each["outcome"] for each in answer["other_outcomes"]] == ["bleed", "stay"]


def test_a_missing_outcome_costs_only_that_outcome_its_rows(model):
    assert model["n_rows_used"] == 1460
    assert [each["n_rows_used"] for each in model["other_outcomes"]] == [1400, 1500]
    assert sum(each["n_used"] for each in model["provenance"]["dropped_rows"]["by_arm"]) == 1460


def test_the_advice_changes_where_the_answer_says(api, model):
    answer = expect(ask(api, model))
    change = answer["other_outcomes"][0]["changes_above"]

    before, after = (
        expect(ask(api, model, _tradeoff=f"bleed:{factor * change['tradeoff']}"))
        for factor in (0.999, 1.001)
    )

    assert (answer["recommended"], change["recommended"]) == ("heparin", "none")
    assert (before["recommended"], after["recommended"]) == ("heparin", "none")
    assert after["other_outcomes"][0]["changes_below"] == {
        "tradeoff": pytest.approx(change["tradeoff"]),
        "recommended": "heparin",
    }


@pytest.mark.parametrize(
    ("given", "code", "words"),
    [
        ("rash:1", "unknown_outcome", "'bleed', 'stay'"),
        ("bleed:-1", "invalid_tradeoff", "from 0"),
        ("bleed:nan", "invalid_tradeoff", "NAME:NUMBER"),
        ("bleed", "invalid_tradeoff", "NAME:NUMBER"),
        (["bleed:1", "bleed:2"], "invalid_tradeoff", "twice"),
    ],
)
def test_a_tradeoff_that_cannot_be_read_is_refused(api, model, given, code, words):
    [error] = problem(ask(api, model, _tradeoff=given), 422)["errors"]

    assert (error["code"], error["field"]) == (code, "_tradeoff")
    assert words in error["message"]


@pytest.mark.parametrize(
    ("others", "changes", "code", "field"),
    [
        ([BLEED | {"outcome": "bleeds"}], {}, "unknown_column", "0.outcome"),
        ([STAY, BLEED | {"event": None}], {}, "event_required", "1.event"),
        ([BLEED | {"event": "maybe"}], {}, "unknown_event", "0.event"),
        ([BLEED, BLEED], {}, "repeated_outcome", "1.outcome"),
        ([STAY | {"outcome": "stroke"}], {}, "repeated_outcome", "0.outcome"),
        ([STAY | {"outcome": "age"}], {}, "outcome_as_covariate", "0"),
        ([STAY | {"outcome": "drug"}], {}, "conflicting_roles", "0"),
        ([STAY | {"outcome_type": "binary"}], {}, "outcome_not_binary", "0.outcome_type"),
        ([STAY | {"tradeoff": -1}], {}, "greater_than_equal", "0.tradeoff"),
        ([STAY, BLEED | {"name": "stay"}], {}, "repeated_outcome", ""),
        ([BLEED], {"method": "policy_tree"}, "no_effects", ""),
    ],
)
def test_what_cannot_work_is_refused_before_it_is_queued(api, job, others, changes, code, field):
    request = job | {"other_outcomes": others} | changes

    [error] = problem(api.post("/v1/training-jobs", json=request), 422)["errors"]

    assert (error["code"], error["field"]) == (code, f"other_outcomes.{field}".rstrip("."))


def test_each_patient_of_a_batch_has_their_own_tradeoffs(api, model):
    own = [{"bleed": 40}, None, {"bleed": 0, "stay": 0.01}, {"bleed": 40}]
    route = f"/v1/models/{model['id']}/recommendations"
    patients = [{"covariates": PATIENT, "tradeoffs": each} for each in own]

    answers = expect(api.post(route, json={"patients": patients}))["recommendations"]

    for answer, tradeoffs in zip(answers, own, strict=True):
        texts = [f"{name}:{value}" for name, value in (tradeoffs or {}).items()]
        alone = expect(ask(api, model, _tradeoff=texts))
        assert {name: answer[name] for name in alone} == alone
    patients[2]["tradeoffs"] = {"rash": 1}
    [error] = problem(api.post(route, json={"patients": patients}), 422)["errors"]
    assert error["field"] == "patients.2.tradeoffs"


def test_a_cohorts_rows_and_spreadsheet_agree(api, job, model):
    route = f"/v1/models/{model['id']}/recommendations"
    query = {"dataset_id": job["dataset_id"], "_tradeoff": "bleed:3"}

    rows = expect(api.get(route, params=query))["items"]
    sheet = pl.read_csv(api.get(route, params=query | {"format": "csv"}).content).head(len(rows))

    bleeds = [row["other_outcomes"][0] for row in rows]
    assert {each["tradeoff"] for each in bleeds} == {3}
    assert sheet["recommended"].to_list() == [row["recommended"] for row in rows]
    assert sheet["other_bleed_expected_outcome_none"].to_list() == pytest.approx(
        [each["treatments"][1]["expected_outcome"] for each in bleeds]
    )
    assert sheet["other_bleed_changes_above"].to_list() == pytest.approx(
        [each["changes_above"] and each["changes_above"]["tradeoff"] for each in bleeds]
    )


def test_an_evaluation_is_net_where_the_dataset_has_the_harm(api, job, model):
    route = f"/v1/models/{model['id']}/evaluations"

    net, alone = (
        expect(api.post(route, json={"dataset_id": each}))
        for each in (job["dataset_id"], upload(api, TRIAL.drop("bleed")))
    )

    risks = [arm["other"]["estimate"] for arm in model["other_outcomes"][0]["arms"]]
    for with_it, without, risk in zip(net["arms"], alone["arms"], risks, strict=True):
        added = with_it["value"]["estimate"] - without["value"]["estimate"]
        assert added == pytest.approx(1.5 * risk, abs=0.005)
    assert "other_outcome" in warnings_of(alone)
    assert "other_outcome" not in warnings_of(net)


def test_the_report_has_the_frontier(api, model):
    report, frontier = Report(api, model["id"]), model["other_outcomes"][0]["frontier"]

    assert len(report.lines["harms"][0]) == len(frontier) > 5
    for point in frontier:
        assert all(
            f"{point[each]['estimate']:.1%}" in report["harms"] for each in ("main", "other")
        )
    assert "1.5 (this rule)" in report["harms"]
    assert "net of trade-offs" in report["value"]


def test_the_commands_train_and_answer(server, model, tmp_path):
    def elearn(*words):
        return CliRunner().invoke(app, words, env={"ELEARN_URL": server.url})

    TRIAL.write_csv(file := tmp_path / "trial.csv")
    train = ["train", str(file), "--treatment", "drug", "--outcome", "stroke"]
    train += ["--direction", "minimize", "--covariates", "age,frailty", "--json"]
    train += ["--propensity", "randomized", "--options", json.dumps(QUICK), "--other-outcome"]

    trained = elearn(*train, "bleed=yes:minimize:1.5", "--other-outcome", json.dumps(STAY))
    said = elearn("recommend", model["id"], "age=1", "frailty=-0.5", "--tradeoff", "bleed:40")

    assert json.loads(trained.stdout)["other_outcomes"] == model["other_outcomes"]
    assert "Recommended: none" in said.stdout
    assert "The trade-off for bleed is 40. The advice would change to heparin below" in said.stdout
    assert "For this patient, the risk of 'bleed' is expected to be" in said.stdout
    assert "COLUMN:DIRECTION:TRADEOFF" in elearn(*train, "bleed:2").stderr
