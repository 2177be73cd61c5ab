import asyncio
import json

import httpx
import pytest

from elearn_service.records.hooks.keys import PublishedKeys, Schedule
from elearn_service.records.hooks.tokens import Issuers
from tests.service.records.fhir_servers import ScriptedServer
from tests.service.records.signing import EC_KEY, ISSUER, STRANGERS_KEY, jwk

OLD, NEW = jwk(EC_KEY.public_key(), "old"), jwk(STRANGERS_KEY.public_key(), "new")


@pytest.fixture
def publisher():
    with ScriptedServer() as server:
        yield server


def publish(publisher, *keys):
    publisher.script = lambda request: request.reply({"keys": keys})


def keys_of(publisher, **schedule):
    return PublishedKeys(httpx.URL(f"{publisher.url}/keys"), Schedule(**schedule))


def test_a_new_key_is_found_and_the_one_that_it_replaces_is_dropped(publisher):
    async def rotate():
        keys = keys_of(publisher, pause=0)
        publish(publisher, OLD, {"kty": "oct", "k": "c2VjcmV0", "kid": "shared"}, 7)
        assert all(await asyncio.gather(*(keys.find("old") for _ in range(5))))
        assert len(publisher.requests) == 1
        assert await keys.find("shared") is None
        publish(publisher, NEW)
        assert await keys.find("new")
        assert await keys.find("old") is None

    asyncio.run(rotate())


def test_a_withdrawn_key_stops_working_though_no_new_one_is_asked_for(publisher):
    async def withdraw():
        keys = keys_of(publisher, fresh=0, pause=0)
        publish(publisher, OLD)
        assert await keys.find("old")
        publish(publisher)
        async with asyncio.timeout(60):
            while await keys.find("old"):
                await asyncio.sleep(0.01)

    asyncio.run(withdraw())


def test_unknown_keys_do_not_make_a_request_each(publisher):
    async def guess():
        keys = keys_of(publisher, pause=600)
        return [await keys.find(str(kid)) for kid in range(20)]

    publish(publisher, OLD)

    assert asyncio.run(guess()) == [None] * 20
    assert len(publisher.requests) == 1


@pytest.mark.parametrize(
    "failure",
    [
        lambda request: request.reply(b"", 302, Location="/elsewhere"),
        lambda request: request.reply({"keys": [NEW], "padding": "a" * 300_000}),
        lambda request: request.reply({"keys": [NEW]}, 500),
        lambda request: request.reply(b"<html>"),
        lambda request: request.hang(),
    ],
)
def test_known_keys_outlast_a_failure_for_a_while(publisher, failure, monkeypatch):
    async def fail():
        keys = keys_of(publisher, pause=0)
        publish(publisher, OLD)
        assert await keys.find("old")
        publisher.script = failure
        monkeypatch.setattr(keys, "_schedule", Schedule(pause=0, patience=0.3))
        assert await keys.find("new") is None
        assert await keys.find("old")
        monkeypatch.setattr(keys, "_schedule", Schedule(pause=600, usable=0))
        assert await keys.find("old") is None

    asyncio.run(fail())

    assert set(publisher.paths) == {"/keys"}


@pytest.mark.parametrize(
    ("entry", "named"),
    [
        ({"jwks_url": "http://ehr.example.org/keys"}, "`jwks_url` .* https://"),
        ({"jwks_url": "file:///keys.json"}, "full address"),
        ({"keys": [OLD], "fhir_servers": ["http://ehr.example.org/fhir"]}, "https://"),
        ({"keys": [OLD], "fhir_servers": ["https://a:b@ehr.example.org"]}, "password"),
        ({"keys": [OLD], "fhir_servers": ["https://ehr.example.org?a=1"]}, "no query"),
        ({"keys": [OLD], "fhir_servers": "https://ehr.example.org"}, "must be a list"),
        ({"fhir_servers": ["https://ehr.example.org"]}, "jwks_url"),
    ],
)
def test_an_unsafe_address_is_refused_at_the_start(tmp_path, entry, named):
    (path := tmp_path / "issuers.json").write_text(json.dumps({ISSUER: entry}))

    with pytest.raises(ValueError, match=named):
        Issuers.from_file(path)
