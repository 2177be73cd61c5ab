import json

import pytest

from elearn import FittedModel
from elearn_service.demo import PATIENT
from tests.harness import demo_csv, demo_job, expect, problem


def copy_of_demo(api):
    document = api.get("/v1/models/demo/export").content
    return expect(api.post("/v1/models/import", content=document), 201)["id"]


def test_an_exported_model_answers_alike_in_the_library_and_once_imported(each_server):
    api = each_server.api
    original = api.recommend("demo", PATIENT)

    in_library = FittedModel.from_json(api.get("/v1/models/demo/export").content).recommend(PATIENT)
    imported = api.recommend(copy_of_demo(api), PATIENT)

    assert original.pop("model_id") != imported.pop("model_id")
    assert original == imported == in_library


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"terms": []}, "columns"), ({"provenance": {"service": 1}}, "provenance")],
)
def test_a_damaged_document_is_not_imported(api, change, cause):
    document = json.dumps(expect(api.get("/v1/models/demo/export")) | change)

    response = api.post("/v1/models/import", content=document)

    assert cause in problem(response, 422, "invalid_document")["detail"]


def test_an_alias_promotes_rolls_back_and_protects_its_model(each_server):
    api = each_server.api
    old, new = copy_of_demo(api), copy_of_demo(api)

    for model_id in (old, new, old):
        expect(api.put("/v1/aliases/ward", json={"model_id": model_id}))
        assert api.recommend("ward", PATIENT)["model_id"] == model_id

    assert "'ward'" in problem(api.delete(f"/v1/models/{old}"), 409, "model_in_use")["detail"]
    assert "ward" in [each["name"] for each in expect(api.get("/v1/aliases"))["items"]]
    expect(api.delete("/v1/aliases/ward"), 204)
    expect(api.delete(f"/v1/models/{old}"), 204)
    for name in ("ward", old):
        problem(api.get(f"/v1/models/{name}/recommendation", params=PATIENT), 404)
    problem(api.put("/v1/aliases/ward", json={"model_id": old}), 422)


def test_a_model_outlives_its_dataset(each_server):
    api = each_server.api
    dataset = api.upload(demo_csv(200))
    model = api.train(demo_job(dataset["id"]))

    expect(api.delete(f"/v1/datasets/{dataset['id']}"), 204)

    after = expect(api.get(f"/v1/models/{model['id']}"))
    assert model["has_held_out_predictions"]
    assert after == model | {"has_held_out_predictions": False}
    assert api.recommend(model["id"], PATIENT)["recommended"] in model["treatments"]


def test_a_rule_is_evaluated_on_another_dataset(each_server):
    api = each_server.api
    other = api.upload(demo_csv(2000, seed=1).replace(b"hba1c_change", b"delta"))
    own = expect(api.get("/v1/models/demo"))

    def evaluate(**request):
        return api.post("/v1/models/demo/evaluations", json=request)

    found = expect(evaluate(dataset_id=other["id"], outcome="delta"))
    assert found["conclusion"] == "gain"
    assert [each["code"] for each in found["warnings"]] == ["adjusted_for"]
    assert found["value"] == pytest.approx(own["evaluation"]["value"], abs=0.1)
    assert expect(evaluate(dataset_id=own["dataset_id"]))["warnings"][0]["code"] == "training_data"
    assert "hba1c_change" in problem(evaluate(dataset_id=other["id"]), 422)["detail"]


def test_the_report_opens_with_the_verdict_and_holds_no_patient(api):
    model = expect(api.get("/v1/models/demo"))

    page = api.get("/v1/models/demo/report").text

    assert page.index("Personalizing beats") < page.index("<svg")
    assert model["provenance"]["data_sha256"] in page
    assert not any(text in page for text in ("SIM-0", "<script", "http://", "https://"))
