"""The scaled deployment: PostgreSQL, a broker, and workers apart from the API."""

import os
import signal

import pytest

from elearn_service.runtime.settings import Settings
from elearn_service.work.workers.broker import TASK, celery_app
from tests.deployment.clusters import BROKERS, QUICK, freeze, quick_job, succeeds_once
from tests.deployment.proxy import Proxy
from tests.harness import expect

NEVER = 10_000


@pytest.mark.parametrize("broker", ["redis", pytest.param("rabbitmq", marks=pytest.mark.long)])
def test_two_workers_share_jobs_and_nothing_is_lost_or_doubled(
    broker, new_database, new_queue, start_server, start_worker
):
    settings = {"database_url": new_database("postgresql"), "lease_seconds": 3} | new_queue(broker)
    # The first worker never polls, so only the broker can have told it of its job.
    doomed = start_worker(poll_seconds=NEVER, **settings)
    server = start_server(**settings)
    api = server.api
    request = quick_job(api)
    doomed.wait_for_log("connected to the broker")
    freeze(doomed)
    first = api.wait(api.submit(request), until=["running"])

    survivor = start_worker(poll_seconds=0.3, **settings)
    succeeds_once(api, api.submit(request))
    assert expect(api.get(f"/v1/training-jobs/{first['id']}"))["status"] == "running"

    trainer = freeze(survivor)
    second = api.wait(api.submit(request), until=["running"])
    with celery_app(Settings(**settings)) as app:
        for _ in range(3):  # as if its message were delivered again
            app.send_task(TASK)
    doomed.kill()
    server.kill()
    os.kill(trainer, signal.SIGCONT)
    server.start()

    assert succeeds_once(api, second)["attempts"] == 1
    assert succeeds_once(api, first)["attempts"] == 2
    assert len(expect(api.get("/v1/models"))["items"]) == 3
    assert survivor.stop() == 0


@pytest.mark.parametrize("broker", BROKERS)
def test_a_job_accepted_while_the_broker_is_down_still_runs(
    broker, new_database, new_queue, start_server, start_worker
):
    settings = {"database_url": new_database("postgresql")} | QUICK | new_queue(broker)
    with Proxy(settings["broker_url"]) as proxy:
        settings["broker_url"] = proxy.url
        proxy.cut()
        worker, server = start_worker(**settings), start_server(**settings)

        job = server.api.submit(quick_job(server.api))

        succeeds_once(server.api, job)
        server.wait_for_log("broker unavailable")
        proxy.mend()
        worker.wait_for_log("connected to the broker")
