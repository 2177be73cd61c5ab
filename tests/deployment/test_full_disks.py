"""Disks that really fill up: the temporary folder's, and SQLite's."""

import base64
import gzip
import os
import random
import re
import signal
import sqlite3
import time
from contextlib import closing

import psutil
import pytest

from elearn_service.demo import PATIENT
from tests.deployment.clusters import children_of, is_alive, logged
from tests.harness import Server, demo_csv, expect, problem, wait_until
from tests.harness.disks import filled, small_disk


def noise(megabytes):
    """A table that no compression shrinks by much."""
    draw = random.Random(megabytes).randbytes
    rows = (b"%d,%s" % (at, base64.b64encode(draw(750))) for at in range(int(1000 * megabytes)))
    return b"\n".join([b"id,note", *rows])


def send(api, content):
    return api.post("/v1/datasets", files={"file": ("study.csv", content)})


def metric(api, name):
    return float(re.search(rf"^{re.escape(name)} (\S+)", api.get("/metrics").text, re.M)[1])


@pytest.fixture(scope="module")
def pair(tmp_path_factory, demo_document):
    """Two API processes with a small temporary folder."""
    folder = tmp_path_factory.mktemp("pair")
    with small_disk(folder / "temporary", 6) as disk:
        settings = {"training_processes": 0, "variables": {"TMPDIR": disk}}
        with Server("--workers", 2, folder=folder, **settings) as server:
            server.api.headers["Connection"] = "close"  # so that both get requests
            server.api.adopt(demo_document, "demo")
            yield server, disk


@pytest.mark.parametrize(
    "content",
    [noise(8), noise(4), gzip.compress(b"a,b\n" + b"1,2\n" * 2_000_000), gzip.compress(noise(2.6))],
    ids=["as it arrives", "as it is copied", "as it is unpacked", "as it is stored"],
)
def test_an_upload_that_does_not_fit_names_the_space(pair, content):
    server, disk = pair

    assert "TMPDIR" in problem(send(server.api, content), 507, "scratch_full")["detail"]

    assert logged(server, "request failed")[-1]["cause"] == "ENOSPC"
    assert [each for each in disk.glob("*/*") if each.suffix != ".db"] == []


def test_requests_are_answered_and_counted_though_the_folder_is_full(pair):
    server, disk = pair
    api = server.api

    with filled(disk):
        for method in ("PUT", "PATCH", "DELETE", "OPTIONS", "POST"):  # each is a new series
            for path in ("/health/live", "/health/ready", "/metrics", "/v1/audit-events", "/no"):
                assert api.request(method, path).status_code in (404, 405)
        for _ in range(6):
            api.recommend("demo", PATIENT)
        problem(send(api, demo_csv()), 507, "scratch_full")

    assert logged(server, "API process lost") == []
    for _ in range(6):
        expect(api.get("/v1/aliases"))
    series = 'elearn_request_duration_seconds_count{method="GET",route="/v1/aliases",status="200"}'
    wait_until(lambda: metric(api, series) == 6, "both processes' counts", 10)
    assert api.upload(demo_csv())["n_rows"] == 400


def test_a_process_that_stops_and_dies_is_replaced_and_none_outlives_the_parent(pair):
    server, disk = pair
    victim, _ = children_of(server, "spawn_main")

    os.kill(victim, signal.SIGSTOP)
    time.sleep(1)
    os.kill(victim, signal.SIGKILL)

    [line] = wait_until(lambda: logged(server, "API process lost"), "the log line", 30)
    assert (line["pid"], line["cause"]) == (victim, "was killed by signal 9")
    wait_until(lambda: len(children_of(server, "spawn_main")) == 2, "a successor", 30)
    family = [each.pid for each in psutil.Process(server.process.pid).children(recursive=True)]
    server.process.kill()
    server.process.wait()
    wait_until(lambda: not any(map(is_alive, family)), "every process to end", 60)
    assert list(disk.iterdir()) == []


@pytest.mark.long
def test_a_full_database_says_so_and_deleting_frees_space(tmp_path, start_server, demo_document):
    with small_disk(tmp_path / "data", 24) as disk:
        file = disk / "elearn.db"
        server = start_server(database_url=f"sqlite:///{file}", training_processes=0)
        api = server.api
        api.adopt(demo_document, "demo")
        content = noise(6)
        first, _, third = (api.upload(content) for _ in range(3))

        problem(send(api, content), 507, "database_full")
        assert logged(server, "request failed")[-1]["code"] == "database_full"
        assert metric(api, "elearn_database_full") == 1
        assert metric(api, 'elearn_failures_total{code="database_full"}') == 1
        expect(api.delete(f"/v1/datasets/{first['id']}"), 204)
        assert metric(api, "elearn_database_full") == 0
        secret = api.upload(noise(5.9), name="secret")

        server.stop()
        with filled(disk):
            server.start()
            with filled(disk, "more"):
                problem(api.post("/v1/models/import", content=demo_document), 507, "database_full")
                assert expect(api.get("/health/ready")) == {"status": "database_full"}
                api.recommend("demo", PATIENT)
        server.restart()
        with closing(sqlite3.connect(file)) as connection:
            query = "SELECT content FROM dataset_chunks WHERE dataset_id = ?"
            [(stored,)] = connection.execute(query, [secret["id"]])
        pieces = [stored[at : at + 32] for at in range(10_000, 4_000_000, 100_000)]
        assert any(piece in file.read_bytes() for piece in pieces)
        with filled(disk):
            expect(api.delete(f"/v1/datasets/{secret['id']}"), 204)
            assert api.upload(demo_csv())["n_rows"] == 400
        left = b"".join(each.read_bytes() for each in disk.iterdir())
        assert not any(piece in left for piece in pieces)
        assert len(expect(api.get(f"/v1/datasets/{third['id']}/rows"))["items"]) == 100
