"""What a signed call makes the service fetch. Each address is a server that a test started."""

import gzip
import itertools
import json
import secrets
import sqlite3
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from tests.harness import Server, expect, problem, wait_until
from tests.service.records.charts import (
    EMPAGLIFLOZIN,
    FAILURE,
    HBA1C,
    METFORMIN,
    PANCREATITIS,
    RXNORM,
    SEMAGLUTIDE,
    allergy,
    bundle,
    chart,
    checked,
    concept,
    condition,
    observation,
    order,
    selecting,
)
from tests.service.records.fhir_servers import ACCESS_TOKEN, ScriptedServer, medplum
from tests.service.records.signing import (
    EC_KEY,
    ISSUER,
    SETTINGS,
    STRANGERS_KEY,
    call,
    copy_demo,
    jwk,
    token,
)

HOOK, EXPLANATION = "/cds-services/demo", "/cds-services/demo/explanation"
WITHOUT_SERVERS, ROTATING = "https://plain.example.org", "https://rotating.example.org"
UNCHECKED = "No treatment advice: contraindications could not be checked"


@pytest.fixture(scope="module")
def site(tmp_path_factory, server):
    folder = tmp_path_factory.mktemp("fetching")
    with ExitStack() as stack:
        fhir = stack.enter_context(medplum())
        listed, unlisted = (stack.enter_context(ScriptedServer()) for _ in range(2))
        keys = {"keys": [jwk(EC_KEY.public_key())]}
        issuers = {
            ISSUER: keys | {"fhir_servers": [str(fhir.base_url), f"{listed.url}/fhir"]},
            WITHOUT_SERVERS: keys,
            ROTATING: {"jwks_url": f"{listed.url}/keys"},
        }
        (folder / "issuers.json").write_text(json.dumps(issuers))
        settings = SETTINGS | {"cds_issuers_file": folder / "issuers.json"}
        settings |= {"max_fetch_pages": 20, "max_record_bytes": 500_000}
        service = stack.enter_context(Server(folder=folder, **settings))
        record = copy_demo(server, service)
        record.card(chart())  # so that no test's time limit pays for the first answer
        yield SimpleNamespace(
            service=service, record=record, fhir=fhir, listed=listed, unlisted=unlisted
        )


@pytest.fixture(autouse=True)
def nothing_strays(site):
    site.listed.reset()
    site.unlisted.reset()
    yield
    assert site.unlisted.requests == []
    assert ACCESS_TOKEN not in site.service.log
    assert '"level":"error"' not in site.service.log


def granted(message, base):
    return message | {"fhirServer": str(base), "fhirAuthorization": {"access_token": ACCESS_TOKEN}}


def signed(site, message, path=HOOK, **claims):
    return call(site.service, token(path, **claims), path, message)


def card_for(site, message):
    (card,) = checked(expect(signed(site, message)))
    return card


def stored(site, resources, **context):
    """A call without prefetch, about a new patient of the FHIR server."""
    patient = secrets.token_hex(4)
    for each in json.loads(json.dumps(resources).replace("p1", patient)):
        kind, name = each["resourceType"], each.get("id")
        if kind in ("Patient", "Medication"):
            assert site.fhir.put(f"/{kind}/{name}", json=each).is_success
        else:
            assert site.fhir.post(f"/{kind}", json=each).is_success
    message = json.loads(json.dumps(site.record.message([], **context)).replace("p1", patient))
    return granted(message | {"prefetch": None}, site.fhir.base_url)


def without_allergies(site):
    message = site.record.message(chart())
    del message["prefetch"]["allergies"]
    return granted(message, f"{site.listed.url}/fhir")


def with_next_page(site, address):
    page = bundle([allergy(METFORMIN)], link=[{"relation": "next", "url": address}])
    return granted(
        site.record.message(chart(), prefetch={"allergies": page}), f"{site.listed.url}/fhir/"
    )


def referring_to(address):
    return order(None, id="a", medicationReference={"reference": address, "display": "Pen"})


def test_a_call_without_prefetch_gets_the_card_of_a_whole_one(site):
    fetched, sent = card_for(site, stored(site, chart())), site.record.card(chart())

    assert (fetched["summary"], fetched["detail"]) == (sent["summary"], sent["detail"])
    assert fetched["suggestions"][0]["label"] == "Choose GLP-1 agonist"


def test_a_contraindication_on_the_last_page_is_found(site):
    others = [condition(str(code)) for code in range(7)]
    message = stored(site, chart(*others, condition(PANCREATITIS, "resolved")))
    patient = message["context"]["patientId"]
    first = expect(site.fhir.get("/Condition", params={"patient": patient}))
    assert PANCREATITIS not in json.dumps(first)

    told = expect(signed(site, message | {"prefetch": {"conditions": first}}, EXPLANATION))

    assert told["treatments"]["GLP-1 agonist"]["ruled_out"]
    conditions = told["prefetch"]["conditions"]
    assert (conditions["pages_fetched"], conditions["n_resources"]) == (2, 9)
    assert conditions["problem"] is None


def test_old_results_are_not_paged_through(site):
    older = [observation(HBA1C, 9.9, "%", f"{year}-01-01") for year in range(2010, 2020)]

    told = expect(signed(site, stored(site, [*older, *chart()]), EXPLANATION))

    assert told["covariates"]["hba1c"]["value"] == 8.4
    assert told["prefetch"]["observation-hba1c"]["pages_fetched"] == 1


def test_the_medications_of_orders_and_of_drafts_are_fetched(site):
    drugs = [
        {"resourceType": "Medication", "id": code, "code": concept(RXNORM, code)}
        for code in (SEMAGLUTIDE, EMPAGLIFLOZIN)
    ]
    taking = stored(site, chart(*drugs, referring_to(f"Medication/{SEMAGLUTIDE}")))
    draft = referring_to(f"{site.fhir.base_url}Medication/{EMPAGLIFLOZIN}")
    ordering = stored(site, chart(allergy(EMPAGLIFLOZIN)), **selecting(draft))

    assert card_for(site, taking)["summary"].endswith("is already prescribed")
    assert card_for(site, ordering)["indicator"] == "critical"


def test_a_medication_that_the_server_lacks_is_said_to_be_unchecked(site):
    message = site.record.message(chart(referring_to("Medication/none")))

    told = expect(signed(site, granted(message, site.fhir.base_url), EXPLANATION))

    assert "was not checked" in told["cards"][0]["detail"]
    assert "404" in told["medications_not_fetched"]["Medication/none"]


def test_a_token_that_the_server_refuses_gives_no_advice(site):
    message = stored(site, chart()) | {"fhirAuthorization": {"access_token": "expired"}}

    assert "status 401" in card_for(site, message)["summary"]


def drip(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
    while True:
        request.wfile.write(b"a")
        time.sleep(0.1)


def flood(request):
    request.reply(b'{"resourceType": "Bundle", "id": "')
    while True:
        request.wfile.write(b"a" * 65536)


def page_for_ever(request, numbers=itertools.count()):  # noqa: B008
    request.reply(bundle([], link=[{"relation": "next", "url": f"?page={next(numbers)}"}]))


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (lambda request: request.hang(), "more than 2 s"),
        (drip, "more than 2 s"),
        (flood, "larger than 500,000 bytes"),
        (page_for_ever, "more than 20 requests"),
        (lambda r: r.reply(bundle([], link=[{"relation": "next", "url": "?a"}])), "circle"),
        (lambda request: request.reply(FAILURE, 500), "status 500"),
        (lambda request: request.reply(FAILURE), "no Bundle"),
        (lambda request: request.reply(None), "no Bundle"),
        (lambda request: None, "connection failed"),
        (lambda request: request.reply(b"{}", Content_Length="9"), "connection failed"),
        (lambda request: request.reply(b"<html>"), "not usable JSON"),
        (lambda request: request.reply(b"[" * 1010 + b"]" * 1010), "not usable JSON"),
        (lambda r: r.reply(gzip.compress(bytes(10**7)), Content_Encoding="gzip"), "not usable"),
        (lambda request: request.reply({**bundle([]), "entry": [{}] * 20_001}), "many entries"),
    ],
)
def test_a_slow_failing_or_endless_server_never_clears_a_treatment(site, script, reason):
    site.listed.script = script

    card = card_for(site, without_allergies(site))

    assert card["summary"] == UNCHECKED
    assert reason in card["detail"]
    assert len(site.listed.requests) <= 20


def test_what_came_before_a_failure_still_rules_out(site):
    page = bundle([allergy(SEMAGLUTIDE)], link=[{"relation": "next", "url": "?page=2"}])
    site.listed.script = lambda r: r.reply(FAILURE, 500) if "page=2" in r.path else r.reply(page)

    assert "GLP-1 agonist: ruled out" in card_for(site, without_allergies(site))["detail"]


def test_another_patients_entry_from_the_server_stops_everything(site):
    foreign = allergy(METFORMIN, patient={"reference": "Patient/p2"})
    site.listed.script = lambda request: request.reply(bundle([foreign]))

    assert "another patient" in card_for(site, without_allergies(site))["summary"]


def test_a_medication_other_than_the_one_asked_for_is_not_used(site):
    drug = {"resourceType": "Medication", "id": "2", "code": concept(RXNORM, METFORMIN)}
    site.listed.script = lambda request: request.reply(drug)
    message = site.record.message(chart(), **selecting(referring_to("Medication/1")))

    card = card_for(site, granted(message, f"{site.listed.url}/fhir"))

    assert "could not be compared" in card["summary"]


def test_only_the_calls_own_token_is_sent_and_no_cookie_is_kept(site):
    site.listed.script = lambda request: request.reply(bundle([]), Set_Cookie="session=1")
    other = {"fhirAuthorization": {"access_token": "another"}}

    for message in (without_allergies(site), without_allergies(site) | other):
        assert "suggestions" in card_for(site, message)

    assert site.listed.paths == ["/fhir/AllergyIntolerance?patient=p1"] * 2
    sent = [(r.headers["Authorization"], r.headers["Cookie"]) for r in site.listed.requests]
    assert sent == [(f"Bearer {ACCESS_TOKEN}", None), ("Bearer another", None)]


@pytest.mark.parametrize("target", ["{unlisted}/fhir/AllergyIntolerance", "{listed}/fhir/moved"])
def test_no_redirect_is_followed(site, target):
    location = target.format(listed=site.listed.url, unlisted=site.unlisted.url)
    site.listed.script = lambda request: request.reply(b"", 307, Location=location)

    assert "status 307" in card_for(site, without_allergies(site))["detail"]
    assert len(site.listed.requests) == 1


@pytest.mark.parametrize(
    "place",
    [
        "http://{unlisted}/fhir",
        "//{unlisted}/fhir",
        "http://{listed}@{unlisted}/fhir",
        "http://user:password@{listed}/fhir",
        "https://{listed}/fhir",
        "http://{listed}/admin",
        "http://{listed}/fhir-other",
        "http://{listed}/fhir/../admin",
        "http://{listed}/fhir/%2e%2e/admin",
        "http://{listed}/fhir/..%2Fadmin",
        "http://{listed}/fhir/..;/admin",
        "http://{listed}/fhir/..\\admin",
        "../admin",
        "/admin",
    ],
)
def test_no_page_or_medication_is_fetched_from_outside_the_base(site, place):
    hosts = {name: getattr(site, name).url.partition("//")[2] for name in ("listed", "unlisted")}
    address = f"{place.format(**hosts)}/Medication/1"
    message = with_next_page(site, address)
    message["prefetch"]["medications"] = bundle([referring_to(address)])

    assert card_for(site, message)["summary"] == UNCHECKED
    assert site.listed.requests == []


@pytest.mark.parametrize("address", ["{base}?_getpages=1", "/fhir/Allergy?page=2", "Allergy?a=|"])
def test_a_next_page_may_be_written_in_several_ways(site, address):
    site.listed.script = lambda r: r.reply(bundle([], link=[{"relation": "previous", "url": "?"}]))
    message = with_next_page(site, address.format(base=f"{site.listed.url}/fhir"))

    assert "suggestions" in card_for(site, message)


def test_nothing_is_fetched_unless_the_server_is_listed_for_the_signer(site):
    message = without_allergies(site)
    refused = [
        signed(site, message, iss=WITHOUT_SERVERS),
        site.record.send(message),  # with an API key
        signed(site, message | {"fhirServer": f"{site.unlisted.url}/fhir"}),
        signed(site, message | {"fhirServer": f"{site.listed.url}/fhir/other"}),
        signed(site, message | {"fhirServer": 7}),
        signed(site, message | {"fhirAuthorization": None}),
        signed(site, message | {"fhirAuthorization": {"access_token": "a\r\nHost: b"}}),
        signed(site, message | {"context": message["context"] | {"patientId": "p1&_id=2"}}),
        signed(site, message | {"context": message["context"] | {"patientId": ".."}}),
    ]

    for each in refused:
        problem(each, 412, "missing_prefetch")
    assert "suggestions" in card_for(site, granted(site.record.message(chart()), site.listed.url))
    assert site.listed.requests == []


def test_keys_come_from_the_configured_address_and_never_from_a_tokens(site):
    site.listed.script = lambda request: request.reply({"keys": [jwk(EC_KEY.public_key())]})
    forged = {"kid": "other", "jku": f"{site.unlisted.url}/keys"}

    expect(call(site.service, token(iss=ROTATING)))
    problem(call(site.service, token(iss=ROTATING, key=STRANGERS_KEY, header=forged)), 401)

    assert set(site.listed.paths) == {"/keys"}


def test_signed_calls_go_on_while_another_writer_holds_the_database(site):
    """As it does while it stores a large dataset."""
    message, bearer = site.record.message(chart()), token(HOOK)
    with closing(sqlite3.connect(site.service.folder / "elearn.db")) as writer:
        writer.execute("BEGIN IMMEDIATE")
        (before,) = writer.execute("SELECT count(*) FROM spent_tokens").fetchone()

        assert expect(call(site.service, bearer, HOOK, message))["cards"]
        assert expect(signed(site, message))["cards"]
        problem(call(site.service, bearer, HOOK, message), 401)

        writer.rollback()
        count = "SELECT count(*) FROM spent_tokens"
        wait_until(lambda: writer.execute(count).fetchone() == (before + 2,), "both to be stored")
    problem(call(site.service, bearer, HOOK, message), 401)
