import csv
import io
import json

import polars as pl
import pytest
from typer.testing import CliRunner

from elearn import FittedModel
from elearn_service.api.allocations.schemas import Allocation
from elearn_service.cli import app
from tests.harness import demo_csv, demo_job, expect, problem

ROUTE, SCARCE = "/v1/models/demo/allocations", "GLP-1 agonist"
COHORT = pl.read_csv(demo_csv(300))


def elearn(server, *arguments):
    environment = {"ELEARN_URL": server.url}
    return CliRunner().invoke(app, [*map(str, arguments)], env=environment, catch_exceptions=False)


@pytest.fixture(scope="module")
def cohort(server):
    return {"dataset_id": server.api.upload(demo_csv(300))["id"]}


def test_a_job_takes_a_reference_and_subgroups(server, tmp_path):
    (file := tmp_path / "study.csv").write_bytes(demo_csv(600))
    roles = ["--treatment", "therapy", "--outcome", "hba1c_change", "--direction", "minimize"]
    asked = ["--covariates", "age,sex,bmi", "--reference", SCARCE, "--subgroups", "sex,age"]

    printed = elearn(server, "train", file, *roles, *asked, "--alias", "questions").stdout

    model = expect(server.api.get("/v1/models/questions"))
    assert {each["reference"] for each in model["average_effects"]} == {SCARCE}
    assert [len(each["levels"]) for each in model["subgroups"]] == [2, 3]
    assert model["heterogeneity"]["verdict"] in printed
    assert model["sensitivity"][0]["verdict"] in printed
    assert "By sex (interaction: adjusted p" in printed


@pytest.mark.parametrize("field", [{"reference": "placebo"}, {"subgroups": ["hba1c_change"]}])
def test_an_unknown_reference_or_subgroup_is_refused_at_once(api, cohort, field):
    refusal = problem(api.post("/v1/training-jobs", json=demo_job(**cohort, **field)), 422)

    assert [each["field"] for each in refusal["errors"]] == [*field]


def test_an_allocation_is_the_librarys(api, cohort):
    limits = {"capacity": {SCARCE: 20}, "budget": 900, "prices": {SCARCE: 50}}
    model = FittedModel.from_json(api.get("/v1/models/demo/export").content)

    body = expect(api.post(ROUTE, json=cohort | limits | {"id_column": "patient_id"}))

    found, expected = Allocation.model_validate(body), model.allocate(COHORT, **limits)
    assert [each.treatment for each in found.assignments] == expected.treatments.tolist()
    assert (found.assignments[0].row, found.assignments[0].id) == (1, COHORT["patient_id"][0])
    assert (found.counts[SCARCE], found.spend, found.curve) == (18, 900, expected.curve)
    events = expect(api.get("/v1/audit-events"))["items"]
    assert "cohort.allocated" in {each["action"] for each in events}


@pytest.mark.parametrize(
    ("limits", "field"),
    [
        ({}, "capacity"),
        ({"capacity": {"insulin": 3}}, "capacity"),
        ({"budget": 10}, "prices"),
        ({"capacity": {SCARCE: 3}, "exclude": [SCARCE]}, "exclude"),
        ({"capacity": {SCARCE: 3}, "id_column": "nobody"}, "id_column"),
    ],
)
def test_a_bad_request_names_its_field(api, cohort, limits, field):
    assert problem(api.post(ROUTE, json=cohort | limits), 422)["errors"][0]["field"] == field


def test_an_unreadable_row_refuses_the_cohort(api):
    spoiled = COHORT.with_columns(COHORT["sex"].clone().scatter(6, "unheard of"))
    dataset = api.upload(spoiled.write_csv().encode())

    response = api.post(ROUTE, json={"dataset_id": dataset["id"], "capacity": {SCARCE: 3}})

    assert problem(response, 422)["errors"][0]["row"] == 7


def test_the_command_writes_safe_csv_and_leaves_no_dataset(server, tmp_path):
    named = COHORT.with_columns(COHORT["patient_id"].clone().scatter([0, 1], "=1+1"))
    named.write_csv(file := tmp_path / "cohort.csv")
    before = expect(server.api.get("/v1/datasets"))
    arguments = [
        "allocate",
        "demo",
        file,
        "--capacity",
        f"{SCARCE}=20",
        "--id-column",
        "patient_id",
    ]

    result = elearn(server, *arguments)

    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert (len(rows), rows[0]["id"]) == (300, "'=1+1")
    assert sum(row["treatment"] == SCARCE for row in rows) == 20
    assert "Held-out gain by share on a limited arm" in result.stderr
    assert "1 rows repeat an earlier id" in result.stderr
    assert json.loads(elearn(server, *arguments, "--json").stdout)["counts"][SCARCE] == 20
    assert expect(server.api.get("/v1/datasets")) == before


def test_bad_rows_are_set_aside_and_their_places_go_to_others(api):
    spoiled = COHORT.with_columns(
        COHORT["sex"].clone().scatter(6, "unheard of"), COHORT["bmi"].clone().scatter(2, 360)
    )
    limits = {"capacity": {SCARCE: 5}, "id_column": "patient_id", "set_aside": True}
    request = {"dataset_id": api.upload(spoiled.write_csv().encode())["id"], **limits}

    found = expect(api.post(ROUTE, json=request))
    sheet = pl.read_csv(api.post(ROUTE, json=request, params={"format": "csv"}).content)

    aside = {each["row"]: each for each in found["set_aside"]}
    assert "360" in aside[3]["reason"]
    assert "unheard of" in aside[7]["reason"]
    assert aside[7]["id"] == COHORT["patient_id"][6]
    others = COHORT.with_row_index(offset=1).filter(~pl.col("index").is_in(list(aside)))
    alone = {"dataset_id": api.upload(others.write_csv().encode())["id"], **limits}
    expected = [
        (e["id"], e["treatment"]) for e in expect(api.post(ROUTE, json=alone))["assignments"]
    ]
    assert [(each["id"], each["treatment"]) for each in found["assignments"]] == expected
    assert sheet["id"].equals(COHORT["patient_id"])
    assert sheet.filter(pl.col("set_aside").is_null()).select("id", "treatment").rows() == expected
    assert sheet.filter(pl.col("treatment").is_null())["row"].to_list() == list(aside)
