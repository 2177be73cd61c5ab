"""A PostgreSQL server of the tests' own, which refuses, steps down and freezes."""

import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import text

from elearn_service.demo import PATIENT
from elearn_service.runtime.failures import Outage
from elearn_service.store.database import Database
from elearn_service.store.postgresql import MIGRATING
from tests.deployment.clusters import QUICK, logged, quick_job, start_frozen_job, succeeds_once
from tests.harness import Server, expect, problem, run_elearn, wait_until
from tests.harness.servers import PrivatePostgreSQL


@pytest.fixture(scope="module")
def postgresql():
    with PrivatePostgreSQL() as server:
        yield server


@pytest.fixture(scope="module")
def own(postgresql, tmp_path_factory):
    url = f"{postgresql.url}?options=-c%20lock_timeout%3D200"
    settings = {"database_url": url, "max_job_attempts": 2, "cache_seconds": 0} | QUICK
    with Server(folder=tmp_path_factory.mktemp("faults"), **settings) as server:
        yield server


@pytest.fixture(scope="module")
def job_request(own):
    return quick_job(own.api)


@contextmanager
def locked(postgresql, table):
    with postgresql.connect() as connection, connection.transaction():
        connection.execute(f"LOCK TABLE {table}")
        yield


@pytest.mark.parametrize(
    ("table", "message", "attempts"),
    [("dataset_chunks", "attempt failed", 2), ("models", "result not stored", 1)],
)
def test_a_job_that_the_database_keeps_refusing_fails_and_frees_the_queue(
    postgresql, own, job_request, table, message, attempts
):
    job, trainer = start_frozen_job(own.api, own, job_request)

    with locked(postgresql, table):
        os.kill(trainer, signal.SIGCONT)
        ended = own.api.wait(job)

    assert (ended["status"], ended["attempts"]) == ("failed", attempts)
    assert "SQLSTATE 55P03" in ended["error"]["message"]
    line = logged(own, message)[-1]
    assert (line["job_id"], line["cause"]) == (job["id"], "LockNotAvailable, SQLSTATE 55P03")
    succeeds_once(own.api, own.api.submit(job_request))


def test_a_job_keeps_its_lease_through_a_spell_of_read_only(postgresql, own, job_request):
    job, trainer = start_frozen_job(own.api, own, job_request)

    with postgresql.read_only():
        own.wait_for_log(r"lease not renewed.*SQLSTATE 25006")
        problem(own.api.post("/v1/training-jobs", json=job_request), 503, "database_unavailable")

    with postgresql.connect() as connection:
        query = "SELECT lease_expires_at FROM jobs WHERE id = %s"
        before = connection.execute(query, [job["id"]]).fetchone()
        wait_until(lambda: connection.execute(query, [job["id"]]).fetchone() > before, "a renewal")
    os.kill(trainer, signal.SIGCONT)
    assert succeeds_once(own.api, job)["attempts"] == 1


@pytest.mark.parametrize(
    ("setting", "state"),
    [("statement_timeout", "57014"), ("idle_in_transaction_session_timeout", "25P03|idle")],
)
def test_a_timeout_is_an_outage(postgresql, setting, state):
    def dawdle(session):
        session.execute(text(f"SET LOCAL {setting} = 50"))
        time.sleep(0.3)
        session.execute(text("SELECT pg_sleep(5)"))

    with closing(Database(postgresql.url)) as database, pytest.raises(Outage) as raised:
        database.erase(dawdle)

    assert re.search(state, raised.value.cause)


def test_a_slow_statement_is_not_taken_for_a_frozen_server(postgresql):
    with closing(Database(postgresql.url)) as database, database.read() as session:
        assert session.scalar(text("SELECT 1 FROM pg_sleep(2.3)")) == 1


def test_a_frozen_server_gives_503s_and_recommendations_go_on(postgresql, own, job_request):
    api = own.api
    model = api.train(job_request)["id"]
    answer = api.recommend(model, PATIENT)

    with postgresql.frozen(), ThreadPoolExecutor() as threads:
        refusals = threads.map(api.get, ["/health/ready", "/v1/datasets"])
        assert api.recommend(model, PATIENT) == answer
        for refusal in refusals:
            problem(refusal, 503, "database_unavailable")

    expect(api.get("/health/ready"))


@contextmanager
def stopped(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def test_a_worker_whose_own_backends_stop_says_so_and_goes_on(postgresql, own, job_request):
    with postgresql.connect() as connection:
        query = "SELECT pid FROM pg_stat_activity WHERE state = 'idle' AND datname = 'postgres'"
        pids = [pid for (pid,) in connection.execute(query)]

    with stopped(*pids):
        own.wait_for_log("has not taken up the statement")
        succeeds_once(own.api, own.api.submit(job_request))

    assert logged(own, "database connection given up")[-1]["backend_pid"] in pids


def test_a_statement_that_never_ends_is_given_up_unless_it_migrates(postgresql, monkeypatch):
    monkeypatch.setattr("elearn_service.store.postgresql._SILENCE_SECONDS", 0.2)
    monkeypatch.setattr("elearn_service.store.postgresql._LONGEST_SILENCE_SECONDS", 0.5)

    def sleep_as(name):
        with closing(Database(postgresql.url)) as database, database.write() as session:
            session.execute(text(f"SET LOCAL application_name = '{name}'"))
            return session.scalar(text("SELECT 1 FROM pg_sleep(1.5)"))

    assert sleep_as(MIGRATING) == 1
    with pytest.raises(Outage) as raised:
        sleep_as("anything else")
    assert "no reply" in raised.value.cause


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_another_encoding_is_refused_in_one_line(postgresql, encoding):
    with postgresql.connect() as connection:
        connection.execute(f"CREATE DATABASE {encoding} ENCODING {encoding} TEMPLATE template0")

    url = postgresql.url.removesuffix("postgres") + encoding.lower()
    refused = run_elearn("migrate", database_url=url)

    [line] = refused.stderr.splitlines()
    assert refused.returncode == 1
    assert encoding in line
    assert "UTF8" in line
