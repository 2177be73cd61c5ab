"""Identifiers in a `where` outlive their dataset nowhere, and ended jobs can be deleted."""

import hashlib

import polars as pl
import pytest

from tests.harness import Server, demo_csv, demo_job, expect, problem

STUDY = pl.read_csv(demo_csv(600))
LISTED = STUDY["patient_id"][100:500].to_list()


def digest(identifiers):
    return hashlib.sha256(("\n".join(sorted(identifiers)) + "\n").encode()).hexdigest()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Server(folder=tmp_path_factory.mktemp("listed")) as server:
        yield server


@pytest.mark.parametrize("column", ["patient_id", "barcode"])
def test_listed_patients_are_kept_as_a_count_and_a_hash(site, column):
    api, where = site.api, {column: LISTED, "smoking": ["never", "former"]}
    dataset = api.upload(STUDY.rename({"patient_id": column}).write_csv().encode())["id"]
    request, once = demo_job(dataset, where=where, method="q_learning"), {"Idempotency-Key": column}
    job = api.wait(expect(api.post("/v1/training-jobs", json=request, headers=once), 202))
    route = f"/v1/models/{job['model_id']}"
    expect(api.post(f"{route}/evaluations", json={"dataset_id": dataset, "where": where}))
    cancelled = api.submit(
        demo_job(dataset, where=where, methods=[{}, {"method": "q_learning"}]), "comparison-jobs"
    )
    expect(api.post(f"/v1/comparison-jobs/{cancelled['id']}/cancel"))

    kept = where | {column: [f"400 identifiers with SHA-256 {digest(LISTED)}"]}
    assert job["request"]["where"] == kept
    assert expect(api.get(route))["provenance"]["request"]["where"] == kept
    assert digest(LISTED) in api.get(f"{route}/report").text
    assert expect(api.post("/v1/training-jobs", json=request, headers=once), 202)["id"] == job["id"]
    fewer = request | {"where": where | {column: LISTED[1:]}}
    problem(api.post("/v1/training-jobs", json=fewer, headers=once), 422)
    for refused in (
        api.post(f"{route}/evaluations", json={"dataset_id": dataset}),
        api.post("/v1/training-jobs", json=job["request"]),
    ):
        assert problem(refused, 422)["errors"][0]["code"] == "identifiers_not_kept"

    expect(api.delete(f"/v1/datasets/{dataset}"), 204)
    on_disk = b"".join(each.read_bytes() for each in site.folder.glob("elearn.db*"))
    assert digest(LISTED).encode() in on_disk
    assert [each for each in LISTED if each.encode() in on_disk or each in site.log] == []


@pytest.mark.parametrize("kind", ["training", "comparison"])
def test_a_job_can_be_deleted_once_it_has_ended(admin, kind):
    boosted = {"basis": "boosted"}
    more = {"methods": [{}, boosted | {"name": "curved"}]} if kind == "comparison" else boosted
    job = admin.submit(demo_job(admin.upload(demo_csv(4000))["id"], **more), f"{kind}-jobs")
    route = f"/v1/{kind}-jobs/{job['id']}"
    problem(admin.delete(route), 409, "job_unfinished")
    expect(admin.post(f"{route}/cancel"))

    expect(admin.delete(route), 204)

    problem(admin.get(route), 404)
    problem(admin.delete(route), 404)
    latest = expect(admin.get("/v1/audit-events", params={"target": job["id"]}))["items"][0]
    assert latest["action"] == "job.deleted"
