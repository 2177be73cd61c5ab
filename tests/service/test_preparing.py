"""Reading a dataset again, ranges of rows, and names for readers."""

import json

import polars as pl
import pyreadstat
import pytest
from typer.testing import CliRunner

from elearn import FittedModel, InvalidInputError, make_learner
from elearn_service.cli import app
from tests.harness import demo_csv, demo_job, expect, problem

STUDY = pl.read_csv(demo_csv())
CODED = STUDY.with_columns(STUDY["age"].clone().scatter(0, 777)).write_csv().encode()
QUICK = {"method": "q_learning", "covariates": ["age", "bmi"]}


def read_again(api, dataset, content=None, **form):
    files = {"file": ("other.csv", content)} if content else {"format": (None, "delimited")}
    return api.put(f"/v1/datasets/{dataset['id']}", files=files, data=form)


def oldest(dataset):
    return next(each["maximum"] for each in dataset["columns"] if each["name"] == "age")


def test_a_kept_file_is_read_again_in_place(each_server):
    api = each_server.api
    dataset = api.upload(CODED, keep_file=True)
    cohort = {"dataset_id": dataset["id"], "limit": 1}

    def first_answer():
        return expect(api.get("/v1/models/demo/recommendations", params=cohort))["items"][0]

    assert "777" in json.dumps(first_answer()["warnings"])

    again = expect(read_again(api, dataset, column_missing_values="age=777"))

    assert again == expect(api.get(f"/v1/datasets/{dataset['id']}"))
    assert (again["revision"], again["sha256"]) == (2, dataset["sha256"])
    assert again["options"]["column_missing_values"] == ["age=777"]
    assert (oldest(dataset), oldest(again)) == (777, STUDY["age"][1:].max())
    assert "777" not in json.dumps(first_answer()["warnings"])
    problem(read_again(api, dataset, b"%PDF-1.7\n", format="parquet"), 422)
    assert oldest(expect(read_again(api, dataset))) == 777


def test_a_file_is_kept_only_on_request(api):
    dataset = api.upload(CODED)

    assert problem(read_again(api, dataset), 422)["errors"][0]["code"] == "file_not_kept"
    repaired = expect(read_again(api, dataset, demo_csv()))

    assert (repaired["name"], repaired["has_file"]) == (dataset["name"], False)
    assert repaired["sha256"] != dataset["sha256"]
    assert oldest(repaired) == STUDY["age"].max()


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ({"age": {"min": 200}}, "at least 200"),
        ({"sex": {"max": 1}}, "'sex'"),
        ({"age": {}}, "at least one end"),
        ({"age": {"least": 1}}, "where.age.least"),
        ({"age": []}, "at least 1 item"),
    ],
)
def test_a_range_that_cannot_work_is_refused(api, condition, cause):
    request = demo_job(api.upload(demo_csv())["id"], where=condition)

    [error] = problem(api.post("/v1/training-jobs", json=request), 422)["errors"]

    assert cause in error["message"]
    assert error["field"].startswith("where")


def test_the_command_takes_ranges_and_names_and_a_files_labels_are_the_default(server, tmp_path):
    labels = {"age": "Age at entry", "bmi": "Body mass", "hba1c_change": "change in HbA1c"}
    labels |= {"egfr": "Result", "hdl": "Result"}
    pyreadstat.write_sav(STUDY, file := tmp_path / "study.sav", column_labels=labels)
    arguments = [
        *("train", str(file), "--treatment", "therapy", "--outcome", "hba1c_change", "--json"),
        *("--direction", "minimize", "--method", "q_learning", "--covariates", "age,bmi,egfr,hdl"),
        *("--where", "age>=50", "--where", "age < 70", "--where", "sex=female"),
        *("--display-name", "bmi=BMI", "--unit", "age=years", "--unit", "hba1c_change=points"),
        *("--arm-name", "GLP-1 agonist=semaglutide"),
    ]

    result = CliRunner().invoke(app, arguments, env={"ELEARN_URL": server.url})

    model = json.loads(result.stdout)
    kept = STUDY.filter(pl.col("age") >= 50, pl.col("age") < 70, sex="female")
    assert model["n_rows_used"] == kept["hba1c_change"].count()
    assert model["display"]["covariates"] == {
        "age": {"name": "Age at entry", "unit": "years"},
        "bmi": {"name": "BMI", "unit": None},
    }
    assert model["outcome_subject"] == "the mean change in HbA1c"
    assert model["declared_outcome"]["unit"] == "points"
    report = server.api.get(f"/v1/models/{model['id']}/report").text
    assert "age is at least 50 and below 70" in report
    assert "semaglutide" in report


def test_the_library_keeps_names_and_refuses_those_that_mislead():
    def fit(**display):
        arm, y = (STUDY["therapy"] == "GLP-1 agonist").cast(int), STUDY["hba1c_change"] < -1
        learner = make_learner(method="q_learning")
        return learner.fit(STUDY["age", "bmi"], y, treatment=arm, display=display).model_

    model = fit(outcome={"name": "a good response"}, treatments={1: "semaglutide", 0: "usual care"})

    summary = FittedModel.from_json(model.to_json()).summary()
    assert "the chance of a good response is" in summary
    assert "'semaglutide'" in summary
    assert model.document.treatments == ["0", "1"]
    with pytest.raises(InvalidInputError, match="not among the study's covariates"):
        fit(covariates={"aeg": {"name": "Age"}})
    with pytest.raises(InvalidInputError, match="both be shown as '0'"):
        fit(treatments={1: "0"})
