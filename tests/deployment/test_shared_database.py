import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

from elearn_service.demo import PATIENT
from elearn_service.runtime.settings import Settings
from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.store.rows import JobRow
from elearn_service.work.queue.leases import Leases
from elearn_service.work.queue.outcomes import Compared
from elearn_service.work.queue.schemas import Progress
from tests.deployment.clusters import QUICK, quick_job, start_frozen_job, succeeds_once
from tests.deployment.proxy import Proxy
from tests.harness import expect, problem, wait_until


def test_an_outage_gives_503s_and_the_service_recovers_by_itself(new_database, start_server):
    with Proxy(new_database("postgresql")) as proxy:
        server = start_server(database_url=proxy.url, **QUICK)
        api = server.api
        job, trainer = start_frozen_job(api, server, quick_job(api))

        proxy.cut()
        os.kill(trainer, signal.SIGCONT)

        for route in ("/health/ready", "/v1/datasets"):
            problem(api.get(route), 503, "database_unavailable")
        expect(api.get("/health/live"))
        assert "elearn_database_up 0" in api.get("/metrics").text
        proxy.mend()
        expect(api.get("/health/ready"))
        succeeds_once(api, job)


def test_replicas_start_together_and_see_each_others_changes(database_url, start_server):
    settings = {"database_url": database_url, "admin_key": "shared by the replicas"}
    settings |= {"training_processes": 0, "cache_seconds": 0.5}
    with ThreadPoolExecutor() as threads:
        one, other = threads.map(lambda _: start_server("--demo", **settings), range(2))
    [demo] = expect(one.api.get("/v1/models"))["items"]
    document = one.api.get("/v1/models/demo/export").content
    copy = expect(one.api.post("/v1/models/import", content=document), 201)
    key = one.api.create_key("recommend")

    with other.client(key["key"]) as dashboard:

        def ask(model):
            return dashboard.get(f"/v1/models/{model}/recommendation", params=PATIENT)

        assert expect(ask("demo")) == expect(ask(demo["id"]))
        one.api.put("/v1/aliases/demo", json={"model_id": copy["id"]})
        wait_until(lambda: expect(ask("demo"))["model_id"] == copy["id"], "the alias to move")
        one.api.delete(f"/v1/models/{demo['id']}")
        wait_until(lambda: ask(demo["id"]).status_code == 404, "the model to go")
        one.api.delete(f"/v1/keys/{key['id']}")
        wait_until(lambda: ask("demo").status_code == 401, "the key to be revoked")


def test_a_job_has_one_holder_and_a_late_result_is_refused(database_url):
    database = Database(database_url)
    migrate(database)
    row = {"kind": "comparison", "dataset_id": "", "spec": {}, "caller_id": "", "caller_name": ""}
    with database.write() as session:
        session.add(JobRow(id="job", **row))
    patient, hasty = (Leases(database, Settings(lease_seconds=each)) for each in (600, 1))
    with ThreadPoolExecutor(6) as threads:
        [stalled] = filter(None, threads.map(lambda _: hasty.claim(), range(6)))

    time.sleep(1)
    successor = wait_until(patient.claim, "the lease to run out")
    hasty.settle(stalled, Compared(result={"from": "stalled"}))
    assert not hasty.renew(stalled, Progress(stage="rule", fraction=0.5))
    patient.settle(successor, Compared(result={"from": "successor"}))
    patient.settle(successor, Compared(result={"from": "a repeat"}))

    with database.read() as session:
        assert session.get(JobRow, "job").result == {"from": "successor"}
    database.close()
