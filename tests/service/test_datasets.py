import gzip

import pytest

from tests.harness import demo_csv, expect, problem


def send(api, content, **form):
    return api.post("/v1/datasets", files={"file": ("study.csv", content)}, data=form)


def test_a_dataset_is_profiled_previewed_listed_and_deleted(each_server):
    api = each_server.api
    dataset = api.upload(b"id;arm;dose\n007;A;1,5\n008;B;\n009;a ;2\n", name="x'); DROP TABLE jobs")
    route = f"/v1/datasets/{dataset['id']}"

    first = expect(api.get(f"{route}/rows", params={"limit": 2}))
    rest = expect(api.get(f"{route}/rows", params={"cursor": first["next_cursor"]}))

    assert first["items"] == [
        {"id": "007", "arm": "A", "dose": 1.5},
        {"id": "008", "arm": "B", "dose": None},
    ]
    assert rest == {"items": [{"id": "009", "arm": "A", "dose": 2}], "next_cursor": None}
    assert dataset["columns"][2]["type"] == "numeric"
    assert dataset["columns"][2]["n_missing"] == 1
    assert (dataset["detected"]["delimiter"], dataset["detected"]["decimal"]) == (";", ",")
    assert expect(api.get(route)) == dataset
    newest = expect(api.get("/v1/datasets", params={"limit": 1}))
    older = expect(api.get("/v1/datasets", params={"cursor": newest["next_cursor"]}))
    assert [each["name"] for each in newest["items"]] == ["x'); DROP TABLE jobs"]
    assert dataset["id"] not in [each["id"] for each in older["items"]]
    expect(api.delete(route), 204)
    problem(api.get(route), 404, "dataset_not_found")


def test_the_upload_overrides_a_guess(api):
    dataset = api.upload(b"arm,age\nNA,-99\nB,50\n", missing_values=["-99"], literal_values=["NA"])

    assert [each["n_missing"] for each in dataset["columns"]] == [0, 1]


@pytest.mark.parametrize(
    ("content", "form", "status", "cause"),
    [
        (b"", {}, 422, "empty"),
        (b"%PDF-1.7\n%\xe2\xe3\n", {}, 415, "PDF"),
        (b"<!DOCTYPE html><html><body>Sign in</body></html>", {}, 415, "web page"),
        (b"a,b\n1,2\n", {"delimeter": ";"}, 422, "delimeter"),
    ],
    ids=["empty", "pdf", "html", "unknown option"],
)
def test_what_is_no_table_is_refused_and_not_stored(api, content, form, status, cause):
    before = expect(api.get("/v1/datasets"))

    assert cause in problem(send(api, content, **form), status)["detail"]
    assert expect(api.get("/v1/datasets")) == before


def test_each_limit_is_a_setting(start_server):
    limits = {"max_upload_bytes": 20_000, "max_rows": 50, "max_batch_size": 1}
    api = start_server("--demo", training_processes=0, **limits).api
    patients = {"patients": [{"covariates": {}}] * 2}

    for response, cause in (
        (send(api, demo_csv()), "ELEARN_MAX_UPLOAD_BYTES"),
        (send(api, gzip.compress(b"a,b\n" + b"1,2\n" * 1_000_000)), "decompressed"),
        (send(api, demo_csv(51)), "50 rows"),
        (api.post("/v1/models/demo/recommendations", json=patients), "ELEARN_MAX_BATCH_SIZE"),
        (api.post("/v1/training-jobs", content=iter([bytes(2**19)] * 3)), "ELEARN_MAX_JSON_BYTES"),
    ):
        assert cause in problem(response, 413)["detail"]
    assert api.upload(demo_csv(50))["n_rows"] == 50
