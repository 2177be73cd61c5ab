"""The habits of Epic, Oracle Health and the CDS Hooks sandbox, by their documentation."""

from datetime import UTC, datetime

import pytest

from tests.harness import expect, problem
from tests.service.records.charts import (
    EGFR,
    EMPAGLIFLOZIN,
    HBA1C,
    METFORMIN,
    NEXT_PAGE,
    SEMAGLUTIDE,
    SNOMED,
    VALUES,
    actions,
    allergy,
    bundle,
    chart,
    checked,
    concept,
    observation,
    order,
    selecting,
    signing,
)

EPICS_CODES = "urn:oid:1.2.840.114350.1.13.0.1.7.2.657369"
HOOKS = ["patient-view", "order-select", "order-sign"]


def notice(code, severity="warning", kind="processing"):
    issue = {"severity": severity, "code": kind, "details": concept(EPICS_CODES, code)}
    return {"resourceType": "OperationOutcome", "issue": [issue]}


def as_outcome(resource):
    return {"resource": resource, "search": {"mode": "outcome"}}


@pytest.fixture
def epic(bind, binding):
    binding["client"] = "epic"
    return bind()


@pytest.mark.parametrize("entry", [as_outcome(notice("4101")), notice("4101")])
def test_epics_empty_search_is_an_empty_list(record, entry):
    empty = dict.fromkeys(["allergies", "medications", "observation-hdl"], bundle([entry], total=0))

    card = record.card(chart(), prefetch=empty)

    assert card["detail"] == record.card(chart(hdl=[]))["detail"]
    assert "suggestions" in card


def test_results_beside_epics_notice_are_used_and_the_notice_is_passed_on(record):
    message = record.message(chart(allergy(EMPAGLIFLOZIN)))
    for key in message["prefetch"].keys() - {"patient"}:
        found = message["prefetch"][key]
        found["total"] = len(found["entry"])
        found["entry"].append(as_outcome(notice("4119")))

    (card,) = checked(expect(record.send(message)))

    assert "suggestions" in card
    assert "SGLT2 inhibitor: ruled out" in card["detail"]
    assert "may not be the whole record" in card["detail"]


@pytest.mark.parametrize(
    "outcome",
    [
        notice("4101", "error"),
        notice("4118"),
        notice("59204"),
        notice("1", "information", "incomplete"),
        notice("1", "information", "suppressed"),
    ],
)
def test_any_other_notice_leaves_the_list_unchecked(record, outcome):
    card = record.card(chart(), prefetch={"allergies": bundle([as_outcome(outcome)], total=0)})

    assert "could not be checked" in card["summary"]


@pytest.mark.parametrize(("link", "is_used"), [([], True), (NEXT_PAGE, False)])
def test_results_that_the_server_would_not_sort_serve_only_if_they_are_all(record, link, is_used):
    results = [observation(HBA1C, 8.4, "%"), observation(HBA1C, 9.9, "%", "2024-01-10")]
    page = bundle([*results, as_outcome(notice("1", kind="not-supported"))], link=link)

    assert ("suggestions" in record.card(chart(), prefetch={"observation-hba1c": page})) == is_used


@pytest.mark.parametrize(
    "unit",
    [
        {"code": "mL/min/1.73m2", "system": "http://unitsofmeasure.org"},
        {"unit": "mL/min/1.73m2"},
        {"unit": "ml/min/1.73 m²"},
        {"code": "mL/min/1.73m*2", "system": "urn:lab"},
    ],
)
def test_a_filtration_rate_is_read_as_laboratories_spell_it(record, unit):
    result = observation(EGFR, valueQuantity={"value": 75, **unit})

    assert record.values(chart(egfr=[result])) == VALUES


def test_every_draft_is_checked_at_signing(record):
    drafts = signing(order(METFORMIN), order(EMPAGLIFLOZIN, id="a"), order(SEMAGLUTIDE, id="b"))
    drafts["draftOrders"]["entry"].append({"resource": {"resourceType": "ServiceRequest"}})
    allergic = chart(allergy(EMPAGLIFLOZIN), allergy(SEMAGLUTIDE))

    card = record.card(allergic, **drafts)

    assert card["indicator"] == "critical"
    removed = {name for each in actions(card) for kind, name in each if kind == "delete"}
    assert removed == {"MedicationRequest/a", "MedicationRequest/b"}
    assert record.cards(allergic, **signing(order(METFORMIN))) == []
    assert record.cards(allergic, **signing()) == []


def test_an_unreadable_draft_does_not_hide_the_others(record):
    drafts = signing(order(SEMAGLUTIDE))
    drafts["draftOrders"]["entry"].insert(0, {"resource": "?"})

    card = record.card(chart(allergy(SEMAGLUTIDE)), **drafts)

    assert card["indicator"] == "critical"
    assert "an unreadable MedicationRequest" in card["detail"]


@pytest.mark.parametrize(
    "context",
    [
        selecting(order(METFORMIN)) | {"selections": ["MedicationRequest/elsewhere"]},
        signing(order(SEMAGLUTIDE, resourceType="MedicationOrder")),
        {"draftOrders": bundle([order(METFORMIN)], link=NEXT_PAGE)},
    ],
)
def test_a_drug_order_that_was_not_read_is_not_passed_in_silence(record, context):
    card = record.card(chart(allergy(SEMAGLUTIDE)), **context)

    assert "could not be compared" in card["summary"]
    assert card["indicator"] == "warning"


def test_a_selection_may_be_a_bare_id_or_no_drug(record):
    allergic, drafts = chart(allergy(SEMAGLUTIDE)), selecting(order(SEMAGLUTIDE, id="a"))

    assert record.card(allergic, **drafts | {"selections": ["a"]})["indicator"] == "critical"
    assert record.cards(allergic, **drafts | {"selections": ["ServiceRequest/1"]}) == []


def test_an_optional_covariate_whose_key_is_left_out_is_imputed_and_named(record):
    message = record.message(chart())
    del message["prefetch"]["observation-hdl"]

    (card,) = checked(expect(record.send(message)))

    expected = record.card(chart(hdl=[]))["detail"]
    assert card["detail"] == expected.replace(
        "no result on record", "prefetch.observation-hdl was not sent"
    )


def test_a_list_that_only_an_optional_covariate_needs_is_not_taken_as_empty(bind, binding):
    binding["treatments"] = {}
    source = {"source": "medication", "codes": [f"{SNOMED}|1"], "required": False}
    record = bind(smoking=source | {"present": "current", "absent": "never"})
    message = record.message(chart())
    del message["prefetch"]["medications"]

    assert "| smoking | not used |" in expect(record.send(message))["cards"][0]["detail"]


def test_a_client_that_keeps_one_service_an_address_can_call_every_hook(api, record):
    services = {each["id"]: each["hook"] for each in expect(api.get("/cds-services"))["services"]}
    own = {hook: name for name, hook in services.items() if name.startswith("demo~")}
    contexts = [{}, selecting(order(SEMAGLUTIDE)), signing(order(SEMAGLUTIDE))]

    for hook, context in zip(HOOKS, contexts, strict=True):
        route = f"/cds-services/{own[hook]}"
        assert checked(expect(api.post(route, json=record.message(chart(), **context))))
        expect(api.post(f"{route}/feedback", json={"feedback": []}))
    problem(api.post(f"/cds-services/{own['order-sign']}", json=record.message(chart())), 422)


@pytest.mark.parametrize(("discovery", "n_ids"), [("one_id", 1), ("id_for_each_hook", 3)])
def test_a_client_that_calls_all_it_discovers_can_be_shown_each_hook_once(
    api, binding, discovery, n_ids
):
    expect(api.put("/v1/cds-services/once", json=binding | {"discovery": discovery}))
    services = expect(api.get("/cds-services"))["services"]
    expect(api.delete("/v1/cds-services/once"), 204)

    ours = [each for each in services if each["id"].startswith("once")]
    assert [each["hook"] for each in ours] == HOOKS
    assert len({each["id"] for each in ours}) == n_ids


def test_epic_gets_one_action_a_suggestion_and_rxnorm_by_its_oid(epic):
    card = epic.card(chart(allergy(EMPAGLIFLOZIN)), **signing(order(EMPAGLIFLOZIN, id="a")))

    assert card["selectionBehavior"] == "any"
    assert actions(card) == [[("create", None)], [("delete", "MedicationRequest/a")]]
    drug = card["suggestions"][0]["actions"][0]["resource"]["medicationCodeableConcept"]
    assert drug["coding"][0]["system"] == "urn:oid:2.16.840.1.113883.6.88"


def test_epic_can_remember_an_override_without_silencing_another_warning(epic):
    def topic(drug):
        return epic.card(chart(allergy(drug)), **signing(order(drug)))["source"]["topic"]["code"]

    assert topic(SEMAGLUTIDE) == topic(SEMAGLUTIDE) != topic(EMPAGLIFLOZIN)


def test_epics_plural_override_reasons_are_counted(bind, binding, api, demo_document):
    binding["model"] = expect(api.post("/v1/models/import", json=demo_document), 201)["id"]
    record = bind()
    reason = {"reason": record.card(chart())["overrideReasons"][0]}
    overridden = {"outcome": "overridden", "outcomeTimestamp": datetime.now(UTC).isoformat()}
    feedback = [
        overridden | {"card": record.card(chart())["uuid"], "overrideReasons": each}
        for each in (reason, [reason])
    ]

    expect(api.post(f"/cds-services/{record.service}/feedback", json={"feedback": feedback}))

    counts = expect(api.get(f"/v1/models/{binding['model']}/monitoring"))["feedback"]
    assert counts["override_reasons"] == {"contraindicated": 2}


def test_a_card_links_to_its_models_card(record, server):
    with server.client() as browser:
        page = browser.get(record.card(chart())["source"]["url"])

    assert page.status_code == 200
    assert page.headers["content-type"].startswith("text/html")
