"""The default deployment: one service on SQLite, which runs its own jobs."""

import os
import signal

import pytest

from tests.deployment.clusters import (
    QUICK,
    is_alive,
    models_of,
    quick_job,
    start_frozen_job,
    succeeds_once,
    trainer_of,
)
from tests.harness import Server, demo_csv, demo_job, expect, problem, wait_until


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    settings = {"max_job_attempts": 2, "max_queued_jobs": 1, "shutdown_seconds": 1} | QUICK
    with Server(folder=tmp_path_factory.mktemp("embedded"), **settings) as server:
        yield server


@pytest.fixture(scope="module")
def job_request(own):
    return quick_job(own.api)


def test_while_a_job_runs_the_queue_is_bounded_and_cancelling_stops_it(own, job_request):
    api = own.api
    running, trainer = start_frozen_job(api, own, job_request)
    queued = api.submit(job_request)

    full = api.post("/v1/training-jobs", json=job_request)
    problem(full, 429, "queue_full")
    assert full.headers["retry-after"].isdigit()
    problem(api.delete(f"/v1/datasets/{job_request['dataset_id']}"), 409, "dataset_in_use")

    for job in (queued, running):
        assert expect(api.post(f"/v1/training-jobs/{job['id']}/cancel"))["status"] == "cancelled"
    wait_until(lambda: not is_alive(trainer), "the computation to stop")
    succeeds_once(api, api.submit(job_request))
    assert models_of(api, running) == models_of(api, queued) == []


def test_a_job_outlives_its_training_process(own, job_request):
    job, trainer = start_frozen_job(own.api, own, job_request)

    os.kill(trainer, signal.SIGKILL)

    assert succeeds_once(own.api, job)["attempts"] == 2


def test_a_job_outlives_the_service_and_its_training_process_does_not(own, job_request):
    job, trainer = start_frozen_job(own.api, own, job_request)

    own.process.kill()
    own.process.wait()

    wait_until(lambda: not is_alive(trainer), "the orphan to end")
    assert succeeds_once(own.start().api, job)["attempts"] == 2


def test_a_shutdown_hands_its_job_back_without_blaming_it(own, job_request):
    job, trainer = start_frozen_job(own.api, own, job_request)

    own.stop()

    assert not is_alive(trainer)
    assert succeeds_once(own.start().api, job)["attempts"] == 1


@pytest.fixture(scope="module")
def slow_request(own):
    """A search for 21 trees, which no test waits for."""
    return demo_job(own.api.upload(demo_csv(60_000))["id"], method="policy_tree", n_folds=20)


@pytest.mark.long
def test_a_job_that_keeps_killing_its_worker_fails_with_a_reason(own, slow_request):
    job = own.api.submit(slow_request)

    for attempt in (1, 2):

        def is_computing(attempt=attempt):
            current = expect(own.api.get(f"/v1/training-jobs/{job['id']}"))
            return (current["attempts"], current["progress"]["stage"]) == (attempt, "rule")

        wait_until(is_computing, f"attempt {attempt} to report its stage")
        os.kill(trainer_of(own), signal.SIGKILL)

    error = own.api.wait(job)["error"]
    assert error["code"] == "worker_lost"
    assert "killed by signal 9" in error["message"]


def test_a_job_over_a_limit_fails_and_names_the_setting(start_server):
    api = start_server(max_job_memory_bytes="20MB").api

    error = api.wait(api.submit(demo_job(api.upload(demo_csv())["id"])))["error"]
    foreseen = api.post("/v1/training-jobs", json=demo_job(api.upload(demo_csv(20_000))["id"]))

    assert error["code"] == "memory_limit"
    assert "ELEARN_MAX_JOB_MEMORY_BYTES" in error["message"]
    assert problem(foreseen, 422)["errors"][0]["code"] == "too_large_to_train"
