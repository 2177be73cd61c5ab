"""Uploads, batches and evaluations, at their limits and when their processes die."""

import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from elearn_service.demo import PATIENT
from tests.deployment.clusters import children_of, is_alive, logged
from tests.harness import Server, demo_csv, demo_job, expect, problem, wait_until


@pytest.fixture(scope="module")
def own(tmp_path_factory, demo_document):
    folder = tmp_path_factory.mktemp("heavy")
    (folder / "temporary").mkdir()
    server = Server(
        folder=folder,
        variables={"TMPDIR": folder / "temporary", "POLARS_MAX_THREADS": 64},
        training_processes=0,
        shutdown_seconds=1,
        max_table_requests=1,
        max_wait_seconds=1,
        max_read_memory_bytes="512MiB",
        max_job_seconds=0.001,
        max_bulk_bytes="2MB",
    )
    with server:
        server.api.adopt(demo_document, "demo")
        yield server


@pytest.fixture
def threads():
    with ThreadPoolExecutor(8) as pool:
        yield pool


def send(server):
    return server.api.post("/v1/datasets", files={"file": ("study.csv", demo_csv())})


def stalled_upload(server, threads):
    """An upload whose file is on disk and whose reader is frozen, and that reader."""
    expect(send(server), 201)
    [reader] = children_of(server, "reader")
    os.kill(reader, signal.SIGSTOP)
    upload = threads.submit(send, server)
    wait_until(lambda: list(server.folder.glob("temporary/*/upload")), "the file to be copied")
    return upload, reader


def test_a_readers_threads_are_capped(own):
    assert own.api.upload(demo_csv(100))["n_rows"] == 100

    [reader] = children_of(own, "reader")
    assert psutil.Process(reader).num_threads() < 64


def test_a_job_does_not_wait_behind_uploads_whose_own_wait_is_bounded(own, threads):
    request = demo_job(own.api.upload(demo_csv())["id"])
    first, reader = stalled_upload(own, threads)
    others = [threads.submit(send, own) for _ in range(6)]

    assert own.api.submit(request)["status"] == "queued"

    for refused in (each.result() for each in others):
        assert "ELEARN_MAX_WAIT_SECONDS" in problem(refused, 429, "busy")["detail"]
        assert refused.headers["retry-after"].isdigit()
    os.kill(reader, signal.SIGCONT)
    expect(first.result(), 201)


def test_a_mistaken_batch_gets_a_short_answer_and_its_size_is_checked_first(own):
    route = "/v1/models/demo/recommendations"

    too_many = own.api.post(route, json={"patients": [{"age": 50}] * 20_001})
    unwrapped = own.api.post(route, json={"patients": [PATIENT] * 10_000})
    incomplete = own.api.post(route, json={"patients": [{"covariates": {"age": 50}}] * 5000})

    assert "ELEARN_MAX_BATCH_SIZE" in problem(too_many, 413)["detail"]
    assert problem(unwrapped, 422)["errors"][0]["field"] == "patients.0.covariates"
    assert "Only the first 100 patients were checked" in unwrapped.json()["detail"]
    assert len(unwrapped.json()["errors"]) == len(problem(incomplete, 422)["errors"]) == 100


def test_any_large_body_is_checked_away_from_the_api_process(own):
    def peak_bytes():
        return (
            int(
                re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{own.process.pid}/status").read_text())[1]
            )
            * 1024
        )

    before = peak_bytes()

    refused = own.api.post("/v1/training-jobs", json=demo_job("any", covariates=[None] * 200_000))

    assert "200000 errors" in problem(refused, 422)["detail"]
    assert refused.json()["errors"][0]["field"] == "covariates.0"
    assert peak_bytes() - before < 50e6  # its errors take over 100 MB


def test_a_large_batch_is_answered_in_a_child_as_a_small_one_is_in_place(own, threads):
    def ask(n_patients):
        patients = [{"id": 7, "covariates": PATIENT}] * n_patients
        return own.api.post("/v1/models/demo/recommendations", json={"patients": patients})

    small = expect(ask(1))["recommendations"]
    assert expect(ask(1000))["recommendations"] == small * 1000
    [helper] = children_of(own, "helper")
    os.kill(helper, signal.SIGSTOP)

    large = [threads.submit(ask, 13_000) for _ in range(5)]  # more than may wait in memory
    wait_until(lambda: sum(each.done() for each in large) == 4, "all but the first to be refused")
    assert expect(ask(1))["recommendations"] == small
    os.kill(helper, signal.SIGKILL)

    details = sorted(each.result().json()["detail"][:20] for each in large)
    assert set(details) == {"Other batches kept t", "Too many large reque", "The process that did"}


def test_an_evaluation_runs_under_the_limits_of_a_job(own):
    request = {"dataset_id": own.api.upload(demo_csv())["id"]}

    refused = own.api.post("/v1/models/demo/evaluations", json=request)

    assert "ELEARN_MAX_JOB_SECONDS" in problem(refused, 413, "time_limit")["detail"]


@pytest.mark.parametrize("route", ["training-jobs", "comparison-jobs"])
def test_many_levels_in_many_arms_are_refused_before_they_are_queued(own, route):
    rows = (f"site {row % 190},arm {row // 300},{row * 7919 % 101}" for row in range(6000))
    dataset = own.api.upload("\n".join(["site,arm,y", *rows]).encode())
    request = demo_job(dataset["id"], treatment="arm", outcome="y", covariates=["site"])
    if route == "comparison-jobs":
        request["methods"] = [{"method": "e_learning"}, {"method": "q_learning"}]

    refusal = problem(own.api.post(f"/v1/{route}", json=request), 422)

    assert "3,591 effects" in refusal["detail"]
    assert "ELEARN_MAX_LEVEL_EFFECTS" in refusal["detail"]
    assert refusal["errors"][0]["column"] == "site"


def test_a_reader_that_dies_costs_only_its_upload(own, threads):
    upload, reader = stalled_upload(own, threads)

    os.kill(reader, signal.SIGKILL)

    assert problem(upload.result(), 422)["errors"][0]["code"] == "reader_crashed"
    assert logged(own, "file not read")[-1]["cause"] == "was killed by signal 9"
    assert list(own.folder.glob("temporary/*")) == []


def test_a_shutdown_during_an_upload_leaves_no_reader_and_no_file(own, threads):
    upload, reader = stalled_upload(own, threads)

    own.stop()

    assert not is_alive(reader)
    assert list(own.folder.glob("temporary/*")) == []
    problem(upload.result(), 503, "shutting_down")


def test_nor_does_a_kill(own, threads):
    _, reader = stalled_upload(own.start(), threads)

    own.process.kill()
    own.process.wait()

    wait_until(lambda: not is_alive(reader), "the reader to end")
    wait_until(lambda: not list(own.folder.glob("temporary/*")), "the file to be removed")
