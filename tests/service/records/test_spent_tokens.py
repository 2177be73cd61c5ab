"""Signed calls while the database takes no writes, or does not answer."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import pytest

from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.store.rows import utc_now
from elearn_service.store.tokens import SpentTokens
from tests.harness import Server, expect, problem, wait_until
from tests.harness.disks import filled, small_disk
from tests.harness.servers import PrivatePostgreSQL
from tests.service.records.charts import chart
from tests.service.records.signing import EC_KEY, ISSUER, SETTINGS, call, copy_demo, jwk, token

HOOK = "/cds-services/demo"


@pytest.fixture(scope="module")
def site(tmp_path_factory, server):
    folder = tmp_path_factory.mktemp("spent_tokens")
    (path := folder / "issuers.json").write_text(
        json.dumps({ISSUER: {"keys": [jwk(EC_KEY.public_key())]}})
    )
    with (
        PrivatePostgreSQL() as cluster,
        Server(folder=folder, database_url=cluster.url, cds_issuers_file=path, **SETTINGS) as ours,
    ):
        record = copy_demo(server, ours)
        message = record.message(chart())
        expect(record.send(message))
        yield SimpleNamespace(
            cluster=cluster,
            server=ours,
            record=record,
            send=lambda bearer: call(ours, bearer, HOOK, message),
        )


def test_cards_go_on_while_the_database_is_read_only(site):
    earlier, bearer = token(HOOK), token(HOOK)
    expect(site.send(earlier))

    with site.cluster.read_only():
        wait_until(
            lambda: expect(site.send(token(HOOK))) and "kept in memory" in site.server.log,
            "a write to be refused",
        )
        assert expect(site.send(bearer))["cards"]
        problem(site.send(bearer), 401)
        problem(site.send(earlier), 401)

    site.server.wait_for_log("spent tokens are stored again")
    problem(site.send(bearer), 401)


def test_calls_do_not_queue_behind_a_frozen_database(site):
    """More calls than there are shared threads. None waits until the connection is given up."""
    bearers = [token(HOOK) for _ in range(50)]

    with site.cluster.frozen(), ThreadPoolExecutor(len(bearers)) as threads:
        replies = threads.map(site.send, bearers)
        assert "suggestions" in site.record.card(chart())  # with an API key
        assert [each.status_code for each in replies] == [503] * len(bearers)

    lines = [json.loads(each) for each in site.server.log.splitlines() if each.startswith("{")]
    causes = {each["cause"] for each in lines if each["message"] == "request failed"}
    assert causes == {"no answer in 1.5 s"}
    wait_until(lambda: site.send(bearers[0]).status_code == 200, "a refused token to be taken")


def test_tokens_are_taken_once_on_a_full_disk_and_other_processes_learn_of_them(tmp_path):
    expiry = utc_now() + timedelta(minutes=5)

    async def spend(disk, database):
        ours, theirs = SpentTokens(database), SpentTokens(database)
        assert await ours.spend("before", expiry)
        database.file.empty_log()
        with filled(disk):
            assert [await ours.spend(f"full {n}", expiry) for n in range(50)] == [True] * 50
            assert not await ours.spend("full 49", expiry)
            assert not await theirs.spend("before", expiry)
            assert database.is_full
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})
        assert not await theirs.spend("full 49", expiry)

    with (
        small_disk(tmp_path / "disk", 8) as disk,
        closing(Database(f"sqlite:///{disk}/elearn.db")) as database,
    ):
        migrate(database)
        asyncio.run(spend(disk, database))
