"""A model at another hospital: what an evaluation finds, where it runs, and recalibration."""

import json

import polars as pl
import pytest

from elearn_service.demo import PATIENT
from tests.harness import demo_job, expect, problem, run_elearn
from tests.service.report.reading import Report
from tests.service.validation.wards import SHIFT, STUDY, evaluate, recalibrate, warned, where

WEST = STUDY.filter(hospital="west").drop_nulls(["hba1c_change", "therapy"])
LATER = {"Prefer": "wait=1, respond-async"}


@pytest.fixture(scope="module")
def in_the_west(server, east):
    fields = where("west") | {"subgroups": ["wing", "sex"]}
    return evaluate(server.api, east.model["id"], east.dataset, **fields)


def test_calibration_is_that_of_the_answers_overall_and_by_any_column(api, east, in_the_west):
    query = {"dataset_id": east.dataset, "id_column": "patient_id", "format": "csv", "_practice": 1}
    answers = pl.read_csv(api.get(f"{east.route}/recommendations", params=query).content)
    told = WEST.join(answers, left_on="patient_id", right_on="id").to_dicts()
    groups = {(e["covariate"], e["level"]): e for e in in_the_west["performance_by_subgroup"]}

    for found, rows in [
        (in_the_west, told),
        (groups["wing", "B"], [each for each in told if each["wing"] == "B"]),
        (groups["sex", "male"], [each for each in told if each["sex"] == "male"]),
    ]:
        predicted = sum(each[f"expected_outcome_{each['therapy']}"] for each in rows) / len(rows)
        observed = sum(each["hba1c_change"] for each in rows) / len(rows)
        assert found["n_rows"] == len(rows)
        assert found["calibration"]["predicted"] == pytest.approx(predicted, abs=1e-3)
        assert found["calibration"]["observed"]["estimate"] == pytest.approx(observed)
        assert found["discrimination"]["ci_low"] > 0.5
        assert found["benefit_ranking"]
    assert "miscalibrated" in warned(in_the_west)


def test_it_is_stored_and_shown_on_the_card(api, server, east, in_the_west):
    stored = expect(api.get(f"{east.route}/evaluations"))["items"][-1]
    page = api.get(expect(api.get(f"{east.route}/card"))["page"]).text
    printed = run_elearn("models", "evaluations", east.model["id"], "--url", server.url).stdout

    assert {name: stored[name] for name in in_the_west} == in_the_west
    assert stored["request"]["where"] == {"hospital": ["west"]}
    slope = f"slope is {in_the_west['calibration']['slope']['estimate']:.2f}"
    assert slope in page
    assert slope in printed


def test_the_report_lists_evaluations_with_and_without_a_selection(api, east, in_the_west):
    whole = evaluate(api, east.model["id"], api.upload(WEST.write_csv().encode())["id"], where={})
    bare = evaluate(api, "demo", east.dataset)

    listed = Report(api, east.model["id"])["evaluations"]

    assert "Only rows where hospital is west." in listed
    assert all(each["verdict"] in listed for each in (in_the_west, whole))
    assert bare["verdict"] in Report(api, "demo")["evaluations"]


@pytest.mark.parametrize(("column", "code"), [("wnig", "unknown_column"), ("therapy", None)])
def test_a_subgroup_that_cannot_be_meant_is_refused(api, east, column, code):
    request = {"dataset_id": east.dataset, "subgroups": [column]}

    [error] = problem(api.post(f"{east.route}/evaluations", json=request), 422)["errors"]

    assert (error["field"], error["code"]) == ("subgroups", code or "conflicting_roles")


@pytest.mark.parametrize("is_imported", [False, True])
def test_only_rows_that_were_trained_on_draw_the_warning(api, east, in_the_west, is_imported):
    model_id = east.model["id"]
    if is_imported:  # it comes without its rows
        document = api.get(f"{east.route}/export").content
        model_id = expect(api.post("/v1/models/import", content=document), 201)["id"]

    both = warned(evaluate(api, model_id, east.dataset, where={}))

    assert f"of {east.model['n_rows_used']:,} of these" in both["training_data"]
    assert "training_data" not in warned(in_the_west)


def test_the_same_patients_on_other_rows_draw_it_too(api):
    """Though the model keeps none of the identifiers that selected them."""
    visits = pl.concat([STUDY.head(500).with_columns(round=pl.lit(each)) for each in "ab"])
    dataset, ids = api.upload(visits.write_csv().encode())["id"], STUDY["patient_id"].to_list()
    first = {"where": {"patient_id": ids[:300], "round": ["a"]}, "patient_id": "patient_id"}
    model = api.train(demo_job(dataset, method="q_learning", **first))["id"]

    same, others = (
        warned(evaluate(api, model, dataset, where={"patient_id": some, "round": ["b"]}))
        for some in (ids[:300], ids[300:500])
    )

    assert "trained on these patients" in same["training_data"]
    assert "training_data" not in others


def test_as_a_job_it_gives_the_same_result(api, east, in_the_west):
    request = {"dataset_id": east.dataset, "subgroups": ["wing", "sex"], **where("west")}
    route = f"{east.route}/evaluations"

    accepted = api.post(route, json=request, headers=LATER)

    job = api.wait(expect(accepted, 202), route="evaluation-jobs")
    assert (job["result"], job["request"]) == (in_the_west, request)
    assert expect(api.get(route))["items"][0]["calibration"] == in_the_west["calibration"]
    expect(api.delete(accepted.headers["Location"]), 204)
    problem(api.post(route, json=request | {"outcome": "absent"}, headers=LATER), 422)


@pytest.mark.parametrize(("n_workers", "status"), [(1, "succeeded"), (0, "cancelled")])
def test_a_large_one_is_a_job_and_its_caller_still_gets_the_result(
    api, east, in_the_west, start_server, n_workers, status
):
    settings = {"training_processes": n_workers, "max_wait_seconds": 120 if n_workers else 0.5}
    own = start_server(max_direct_evaluation_rows=100, **settings).api
    own.adopt(api.get(f"{east.route}/export").content, "east")
    dataset = own.upload(WEST.write_csv().encode())["id"]

    result = evaluate(own, "east", dataset, where={})

    assert result["calibration"]["predicted"] == pytest.approx(
        in_the_west["calibration"]["predicted"]
    )
    assert [each["status"] for each in expect(own.get("/v1/evaluation-jobs"))["items"]] == [status]
    assert len(expect(own.get("/v1/models/east/evaluations"))["items"]) == 1


def test_a_recalibrated_model_names_its_parent_and_holds_for_the_other_wing(api, east):
    parent = east.model["id"]
    job = recalibrate(api, parent, east.dataset, **where("west", wing=["B"]))

    model = expect(api.get(f"/v1/models/{job['model_id']}"))
    assert job == expect(api.get("/v1/training-jobs"))["items"][0]
    assert (job["parent_id"], model["parent_id"]) == (parent, parent)
    assert (model["name"], model["card"]) == ("East, recalibrated", None)
    assert model["recalibrated_on"]["where"] == where("west", wing=["B"])["where"]
    before, after = (api.recommend(each, PATIENT)["treatments"] for each in (parent, model["id"]))
    for old, new in zip(before, after, strict=True):
        assert new["effect"] == pytest.approx(old["effect"])
        assert new["expected_outcome"] - old["expected_outcome"] == pytest.approx(SHIFT, abs=0.2)
    other = evaluate(api, model["id"], east.dataset, **where("west", wing=["=A"]))
    assert not {"miscalibrated", "training_data"} & set(warned(other))
    assert "recalibrated on" in warned(evaluate(api, model["id"], east.dataset))["training_data"]
    problem(api.get(f"/v1/models/{model['id']}/held-out-predictions"), 404)
    document = api.get(f"/v1/models/{model['id']}/export").content
    assert expect(api.post("/v1/models/import", content=document), 201)["parent_id"] == parent


def test_a_recalibration_that_cannot_work_says_why(api, east):
    route, request = f"{east.route}/recalibrations", {"dataset_id": east.dataset}
    few = {"where": {"patient_id": WEST["patient_id"][:15].to_list()}}

    problem(api.post(route, json=request | {"outcome": "absent"}), 422)
    job = recalibrate(api, east.model["id"], east.dataset, **few)

    assert (job["status"], job["model_id"]) == ("failed", None)
    assert job["error"]["errors"]
    assert "SIM-" not in json.dumps(job)


def test_the_commands_evaluate_and_recalibrate_a_file_and_leave_no_copy(
    api, server, east, in_the_west, tmp_path
):
    WEST.write_csv(file := tmp_path / "west.csv")
    stored, options = expect(api.get("/v1/datasets")), ["--all-rows", "--url", server.url]

    evaluated = run_elearn("evaluate", east.model["id"], file, "--subgroups", "wing", *options)
    updated = run_elearn("recalibrate", east.model["id"], file, "--name", "West", *options)

    assert f"slope is {in_the_west['calibration']['slope']['estimate']:.2f}" in evaluated.stdout
    assert "Where wing is B" in evaluated.stdout
    assert warned(in_the_west)["miscalibrated"] in evaluated.stderr
    newest = expect(api.get("/v1/models"))["items"][0]
    assert newest["name"] == "West"
    assert f"{newest['id']}, recalibrated from {east.model['id']}" in updated.stdout
    assert expect(api.get("/v1/datasets")) == stored


def test_a_range_of_rows_is_evaluated_stored_and_reported(api, east):
    model = expect(
        api.post("/v1/models/import", content=api.get(f"{east.route}/export").content), 201
    )

    result = evaluate(api, model["id"], east.dataset, **where("west", age={"min": 60}))

    assert result["n_rows"] == WEST.filter(pl.col("age") >= 60).height
    assert "age is at least 60" in api.get(f"/v1/models/{model['id']}/report").text
