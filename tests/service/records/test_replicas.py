"""Two API processes on one database, called with signed tokens."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from elearn import FittedModel
from elearn_service.records.hooks.tokens import Issuers
from elearn_service.store.database import Database
from elearn_service.store.migrations import migrate
from elearn_service.store.models import add_model
from elearn_service.work.training.facts import ModelFacts
from tests.deployment.proxy import Proxy
from tests.harness import Server, expect, fresh_database, problem, wait_until
from tests.service.records.charts import VALUES, HealthRecord, chart
from tests.service.records.signing import (
    EC_KEY,
    ISSUER,
    PUBLIC_URL,
    STRANGERS_KEY,
    call,
    jwk,
    token,
)

ORIGIN = "https://chart.example.org"
RSA_KEY = rsa.generate_private_key(65537, 2048)


@pytest.fixture(scope="module")
def site(tmp_path_factory, server, demo_document):
    folder = tmp_path_factory.mktemp("replicas")
    keys = [jwk(EC_KEY.public_key()), jwk(RSA_KEY.public_key(), "rsa")]
    (folder / "issuers.json").write_text(json.dumps({ISSUER: {"keys": keys}}))
    with ExitStack() as stack:
        url = stack.enter_context(fresh_database("postgresql", folder))
        with closing(Database(url)) as database:
            migrate(database)
            model = FittedModel.from_json(json.dumps(demo_document))
            with database.write() as session:
                model_id = add_model(session, model.to_json(), ModelFacts.of(model).model_dump()).id
        proxy = stack.enter_context(Proxy(url))
        settings = {"cds_issuers_file": folder / "issuers.json", "public_url": f"{PUBLIC_URL}/"}
        settings |= {"database_url": proxy.url, "cors_origins": ORIGIN, "cache_seconds": 0.1}
        settings |= {"training_processes": 0, "admin_key": "shared by the replicas"}
        replicas = [Server(folder=folder, **settings) for _ in range(2)]
        with ThreadPoolExecutor() as threads:
            one, other = threads.map(stack.enter_context, replicas)
        binding = expect(server.api.get("/v1/cds-services/demo")) | {"model": model_id}
        expect(one.api.put("/v1/cds-services/demo", json=binding))
        yield SimpleNamespace(one=one, other=other, proxy=proxy, model=model_id)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"key": RSA_KEY, "alg": "RS384", "header": {"kid": "rsa"}},
        {"aud": ["x", f"{PUBLIC_URL}/cds-services"]},
    ],
)
def test_a_signed_token_is_taken_once_by_all_processes(site, options):
    signed = token(**options)

    expect(call(site.one, signed))

    assert [call(each, signed).status_code for each in (site.other, site.one)] == [401, 401]


def test_of_simultaneous_replays_one_gets_in(site):
    signed = token()
    with ThreadPoolExecutor(8) as threads:
        replies = threads.map(lambda each: call(each, signed), [site.one, site.other] * 4)

    assert sorted(each.status_code for each in replies) == [200] + [401] * 7


@pytest.mark.parametrize(
    "options",
    [
        {"life": -1},
        {"life": 7 * 86400},
        {"iat": 2**32},
        {"exp": "soon"},
        {"key": None, "alg": "none"},
        {"key": json.dumps(jwk(EC_KEY.public_key()))[1:] * 2, "alg": "HS384"},
        {"key": STRANGERS_KEY},
        {"key": STRANGERS_KEY, "header": {"jwk": jwk(STRANGERS_KEY.public_key())}},
        {"header": {"kid": "rsa"}},
        {"header": {"kid": "other"}},
        {"header": {"typ": None}},
        {"iss": "https://other.example.org"},
        {"aud": "https://other.example.org/cds-services"},
        {"aud": f"{PUBLIC_URL}/cds-services/demo"},
        *({claim: None} for claim in ("iss", "aud", "exp", "iat", "jti")),
    ],
)
def test_a_bad_token_gets_a_401_that_does_not_say_why(site, options):
    signed = token(**options)

    assert problem(call(site.other, signed), 401) == problem(call(site.other, "guess"), 401)
    assert signed not in site.other.log


def test_a_token_opens_the_hook_that_it_names_and_no_other_route(site):
    message = HealthRecord(site.one.api).message(chart())  # discovery, with the API key
    hook, feedback = "/cds-services/demo", "/cds-services/demo/feedback"

    assert expect(call(site.one, token(hook), hook, message))["cards"]
    expect(call(site.one, token(feedback), feedback, {"feedback": []}))
    problem(call(site.one, token(hook), feedback, {"feedback": []}), 401)
    problem(call(site.one, token("/v1/models"), "/v1/models"), 401)


def test_a_preflight_needs_no_token_but_a_configured_origin(site):
    asks = {"Access-Control-Request-Method": "POST"}
    asks |= {"Access-Control-Request-Headers": "authorization,content-type"}
    with site.one.client() as browser:
        ours, theirs = (
            browser.options("/cds-services/demo", headers=asks | {"Origin": origin})
            for origin in (ORIGIN, "https://other.example.org")
        )
        refused = browser.get("/cds-services", headers={"Origin": ORIGIN})

    assert (ours.status_code, ours.headers["access-control-allow-origin"]) == (200, ORIGIN)
    assert "access-control-allow-origin" not in theirs.headers
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, ORIGIN)


@pytest.mark.parametrize(
    ("key", "named"),
    [
        ({"kty": "oct", "k": "c2VjcmV0", "kid": "a"}, "public RSA or elliptic-curve"),
        (jwk(EC_KEY), "public RSA or elliptic-curve"),
        (jwk(rsa.generate_private_key(65537, 1024).public_key()), "2048 bits"),
        ({"kty": "RSA", "kid": "a"}, "not a valid JWK"),
        ({"kty": "RSA"}, "`kid`"),
    ],
)
def test_an_unsafe_key_is_refused_at_the_start(tmp_path, key, named):
    (path := tmp_path / "issuers.json").write_text(json.dumps({ISSUER: {"keys": [key]}}))

    with pytest.raises(ValueError, match=named):
        Issuers.from_file(path)


def test_counts_add_up_across_processes_an_outage_and_a_restart(site):
    one, other = site.one, site.other

    def total(server):
        return expect(server.api.get(f"/v1/models/{site.model}/monitoring"))["answers"]["total"]

    def ask(server, times):
        for _ in range(times):
            server.api.recommend(site.model, VALUES)

    total(other)
    before = total(one)
    ask(one, 3)
    ask(other, 4)
    site.proxy.cut()
    ask(one, 5)
    one.wait_for_log("counts of answers could not be stored")
    ask(one, 6)
    problem(call(one, token()), 503)  # a replay could not be told
    site.proxy.mend()
    ask(other, 7)
    other.restart()

    wait_until(lambda: total(other) >= before + 25, "the other process's counts")
    assert total(one) == before + 25
