import hashlib
from typing import get_args

import numpy as np
import pytest

from elearn import ELearner
from elearn.methods import METHODS
from elearn.simulation import diabetes_study
from elearn_service.demo import PATIENT
from elearn_service.work.training.options import Method
from tests.harness import demo_csv, demo_job, expect, problem

STUDY = diabetes_study(400)


def effects(answer):
    return [arm["effect"] for arm in answer["treatments"]]


def test_a_job_gives_the_librarys_model(each_server, dataset_id):
    api = each_server.api

    response = api.post("/v1/training-jobs", json=demo_job(dataset_id, seed=7))

    job = api.wait(expect(response, 202))
    assert expect(api.get(response.headers["location"])) == job
    assert (job["status"], job["progress"]["fraction"], job["error"]) == ("succeeded", 1, None)
    model = expect(api.get(f"/v1/models/{job['model_id']}"))
    assert model["provenance"]["data_sha256"] == hashlib.sha256(demo_csv()).hexdigest()
    assert (model["seed"], model["options"]["variance"]) == (7, "auto")
    rule = ELearner(direction="minimize", random_state=7)
    rule.fit(STUDY.select(list(PATIENT)), STUDY["hba1c_change"], treatment=STUDY["therapy"])
    np.testing.assert_allclose(
        effects(api.recommend(model["id"], PATIENT)), effects(rule.model_.recommend(PATIENT))
    )
    problem(api.post(f"/v1/training-jobs/{job['id']}/cancel"), 409, "job_finished")


def test_an_idempotency_key_gives_one_job(each_server, dataset_id):
    def post(**changes):
        request, headers = demo_job(dataset_id, **changes), {"Idempotency-Key": "once"}
        return each_server.api.post("/v1/training-jobs", json=request, headers=headers)

    assert expect(post(), 202)["id"] == expect(post(), 202)["id"]
    assert problem(post(seed=1), 422)["errors"][0]["code"] == "idempotency_key_reused"


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"outcome": "hba1c_chnage"}, "outcome", "hba1c_change"),
        ({"treatment": "bmi", "covariates": ["age"]}, "treatment", "continuous"),
        ({"covariates": ["age", "therapy"]}, "covariates", "it is the treatment"),
        ({"covariates": ["patient_id"]}, "covariates", "identifier"),
        ({"covariates": []}, "covariates", "at least 1"),
        ({"direction": "up"}, "direction", "maximize"),
        ({"covariate": ["age"]}, "covariate", "not permitted"),
        ({"method": "owl"}, "method", "two arms"),
        ({"method": "q_learning", "variance": {"kind": "mars"}}, "variance", "takes no variance"),
        ({"dataset_id": "none"}, "dataset_id", "no dataset"),
    ],
    ids=str,
)
def test_a_job_that_cannot_work_is_refused_at_once(each_server, dataset_id, changes, field, cause):
    response = each_server.api.post("/v1/training-jobs", json=demo_job(dataset_id) | changes)

    [error] = problem(response, 422)["errors"]
    assert error["field"] == field
    assert cause in error["message"]


@pytest.mark.parametrize(("arms", "code"), [("A", "one_arm"), ("A" * 13 + "B", "too_few_patients")])
def test_arms_that_cannot_be_compared_are_refused_at_once(api, arms, code):
    rows = "".join(f"{arms[at % len(arms)]},{at % 7},{at % 5}\n" for at in range(42))
    dataset = api.upload(f"therapy,hba1c_change,age\n{rows}".encode())

    response = api.post("/v1/training-jobs", json=demo_job(dataset["id"], covariates=["age"]))

    assert problem(response, 422)["errors"][0]["code"] == code


@pytest.fixture(scope="module")
def two_arms(server):
    study = STUDY.filter(STUDY["therapy"].str.ends_with("inhibitor"))
    known = study.with_columns(p=0.4, q=0.6, v=study["hba1c"], w=study["age"] / 10)
    return server.api.upload(known.write_csv().encode())["id"]


def test_the_api_offers_every_method():
    assert set(get_args(Method)) == set(METHODS)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_trained_served_and_reported(api, two_arms, method):
    model = api.train(demo_job(two_arms, method=method))

    answer = api.recommend(model["id"], PATIENT | {"egfr": 130, "age": 45})

    assert model["method"] == method
    assert answer["recommended"] in model["treatments"]
    assert (None in effects(answer)) == (method in ("owl", "rwl", "earl", "policy_tree"))
    assert bool(model["rules"]) == (method == "policy_tree")
    assert model["id"] in api.get(f"/v1/models/{model['id']}/report").text


def by_arm(first, second):
    return {"DPP-4 inhibitor": first, "sglt2 inhibitor": second}


@pytest.mark.parametrize(
    ("changes", "resolved"),
    [
        ({"preset": "paper"}, {"variance": "forest", "n_folds": 10, "criterion": "value"}),
        (
            {"basis": "spline", "variance": {"kind": "mars"}},
            {"basis": "spline", "variance": "mars"},
        ),
        (
            {"basis": "cubic", "variance": {"kind": "cosso"}},
            {"basis": "cubic", "variance": "cosso"},
        ),
        ({"variance": {"kind": "columns", "columns": by_arm("v", "w")}}, {"variance": "columns"}),
        (
            {"propensity": {"kind": "columns", "columns": by_arm("p", "q")}},
            {"propensity": "columns"},
        ),
        (
            {"propensity": {"kind": "randomized", "probabilities": by_arm(0.4, 0.6)}},
            {"propensity": {"DPP-4 inhibitor": 0.4, "SGLT2 inhibitor": 0.6}},
        ),
        (
            {"penalty": {"kind": "none"}, "modifiers": ["age"]},
            {"penalty": None, "modifiers": ["age"]},
        ),
        ({"penalty": {"kind": "fixed", "strength": 0.1}}, {"penalty": 0.1}),
        ({"treatment_free": {"kind": "forest"}}, {"treatment_free": "forest"}),
    ],
    ids=lambda value: " ".join(value),
)
def test_options_reach_the_model(api, two_arms, changes, resolved):
    model = api.train(demo_job(two_arms, **changes))

    assert resolved.items() <= model["options"].items()
    assert sum(effects(api.recommend(model["id"], PATIENT))) == pytest.approx(0)


def test_a_comparison_returns_values_and_paired_differences(each_server, dataset_id):
    api = each_server.api
    methods = [{}, {"method": "d_learning"}, {"name": "stump", "method": "policy_tree", "depth": 1}]

    job = api.submit(demo_job(dataset_id, methods=methods), "comparison-jobs")

    result = api.wait(job, route="comparison-jobs")["result"]
    values = {each["name"]: each["evaluation"]["value"]["estimate"] for each in result["methods"]}
    assert list(values) == ["e_learning", "d_learning", "stump"]
    assert len(result["differences"]) == 3
    for each in result["differences"]:  # lower is better
        assert each["gain"]["estimate"] == pytest.approx(
            values[each["second"]] - values[each["first"]]
        )
    assert expect(api.get("/v1/comparison-jobs"))["items"][0]["id"] == job["id"]
    problem(api.get(f"/v1/training-jobs/{job['id']}"), 404)


@pytest.mark.parametrize(
    ("methods", "cause"), [([{}, {}], "same name"), ([{}, {"method": "rwl"}], "rwl compares two")]
)
def test_a_comparison_that_cannot_work_is_refused_at_once(each_server, dataset_id, methods, cause):
    response = each_server.api.post(
        "/v1/comparison-jobs", json=demo_job(dataset_id, methods=methods)
    )

    assert cause in problem(response, 422)["detail"]
