import html
import socket
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from elearn_service.records.hooks.markdown import bullets, table
from tests.harness import expect, problem
from tests.service.records.charts import (
    BMI,
    EGFR,
    EMPAGLIFLOZIN,
    FAILURE,
    HBA1C,
    METFORMIN,
    SEMAGLUTIDE,
    VALUES,
    actions,
    allergy,
    assert_nothing_is_empty,
    bundle,
    chart,
    checked,
    observation,
    order,
    selecting,
)

render = MarkdownIt().enable(["table", "strikethrough"]).render


def test_discovery_offers_each_hook_with_portable_queries(each_server):
    found = expect(each_server.api.get("/cds-services"))

    demo = [each for each in found["services"] if each["id"] == "demo"]
    assert_nothing_is_empty(found)
    assert [each["hook"] for each in demo] == ["patient-view", "order-select", "order-sign"]
    assert demo[0]["prefetch"]["patient"] == "Patient/{{context.patientId}}"
    assert demo[0]["prefetch"]["observation-bmi"] == (
        "Observation?patient={{context.patientId}}&code=http://loinc.org|39156-5&_sort=-date&_count=20"
    )


def test_a_clear_answer_says_what_how_much_how_sure_and_from_what(record, api):
    margin = api.recommend("demo", VALUES)["margin"]

    card = record.card(chart())

    assert card["summary"].startswith("GLP-1 agonist is expected")
    interval = f"{margin['ci_low']:.3g} to {margin['ci_high']:.3g}"
    assert f"by {margin['difference']:.3g} (95% interval {interval})" in card["detail"]
    assert "Confidence: clear" in card["detail"]
    assert "| HbA1c | 8.4 % | 2024-05-01 |" in card["detail"]
    draft = card["suggestions"][0]["actions"][0]["resource"]
    assert (draft["status"], draft["intent"]) == ("draft", "proposal")
    assert draft["medicationCodeableConcept"]["coding"][0]["code"] == SEMAGLUTIDE


def test_only_a_clear_answer_proposes_a_treatment(record, api):
    seen = set()
    for egfr in [*range(75, 135, 10), 400]:
        confidence = api.recommend("demo", VALUES | {"bmi": 33, "egfr": egfr})["confidence"]
        resources = chart(
            bmi=[observation(BMI, 33, "kg/m2")], egfr=[observation(EGFR, egfr, "mL/min/{1.73_m2}")]
        )

        card = record.card(resources)

        assert ("suggestions" in card) == (confidence == "clear")
        assert ("expected to do better" in card["detail"]) == (confidence != "unsupported")
        seen.add(confidence)
    assert seen == {"clear", "uncertain", "unsupported"}


@pytest.mark.parametrize("user", ["Patient/p1", "RelatedPerson/2"])
def test_a_patient_is_offered_no_order(record, user):
    assert "suggestions" not in record.card(chart(), userId=user)


def test_a_drug_that_is_prescribed_is_not_offered_again(record):
    card = record.card(chart(order(SEMAGLUTIDE)))

    assert "already prescribed" in card["summary"]
    assert "suggestions" not in card


def test_without_a_date_the_clock_decides_what_is_stale(record):
    for days, cell in [(300, "8.4 %"), (400, "not used")]:
        when = (datetime.now(UTC) - timedelta(days)).isoformat()
        message = record.message(chart(hba1c=[observation(HBA1C, 8.4, "%", when)]))
        del message["extension"]

        assert f"| HbA1c | {cell} |" in checked(expect(record.send(message)))[0]["detail"]


def test_an_order_that_is_not_selected_or_not_an_arm_gets_no_card(record):
    assert record.cards(chart(), **selecting(order(METFORMIN), others=[order(EMPAGLIFLOZIN)])) == []


def test_selecting_the_best_is_confirmed(record):
    card = record.card(chart(), **selecting(order(SEMAGLUTIDE)))

    assert (card["indicator"], actions(card)) == ("info", [])


def test_selecting_a_worse_arm_offers_the_switch(record):
    card = record.card(
        chart(), **selecting(order(EMPAGLIFLOZIN, id="a"), others=[order(METFORMIN)])
    )

    assert card["summary"].endswith("better than SGLT2 inhibitor")
    assert actions(card) == [[("create", None), ("delete", "MedicationRequest/a")]]


def test_selecting_what_is_ruled_out_is_critical_even_without_advice(record):
    card = record.card(
        chart(allergy(SEMAGLUTIDE), hba1c=[]), **selecting(order(SEMAGLUTIDE, id="a"))
    )

    assert (card["indicator"], actions(card)) == ("critical", [[("delete", "MedicationRequest/a")]])


def test_a_selection_that_could_not_be_checked_is_not_passed_in_silence(record):
    unchecked = record.card(
        chart(), prefetch={"allergies": FAILURE}, **selecting(order(EMPAGLIFLOZIN))
    )
    unknown = order(None, medicationReference={"reference": "Medication/9", "display": "Jardiance"})

    assert unchecked["summary"] == "Contraindications to SGLT2 inhibitor could not be checked"
    assert "“Jardiance” has no code" in record.card(chart(), **selecting(unknown))["detail"]


def test_another_patients_draft_is_a_mix_up(record):
    foreign = order(EMPAGLIFLOZIN, subject={"reference": "Patient/p2"})

    assert "another patient" in record.card(chart(), **selecting(foreign))["summary"]


def test_missing_prefetch_is_a_412_and_no_address_is_called(record, server):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        whole = record.message(chart()) | {
            "fhirServer": address,
            "fhirAuthorization": {"access_token": "secret-access-token"},
        }
        optional = {"observation-bmi", "observation-smoking", "observation-hdl"}
        for key in whole["prefetch"].keys() - optional:
            rest = {name: each for name, each in whole["prefetch"].items() if name != key}
            refusal = problem(record.send(whole | {"prefetch": rest}), 412)
            assert [each["field"] for each in refusal["errors"]] == [f"prefetch.{key}"]
        problem(record.send(whole | {"prefetch": None}), 412)
        drug = order(None, medicationReference={"reference": f"{address}/Medication/1"})
        whole["prefetch"]["medications"] = bundle(
            [drug], link=[{"relation": "next", "url": address}]
        )
        expect(record.send(whole))

        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "secret-access-token" not in server.log


@pytest.mark.parametrize(
    "change",
    [{"hook": "order-sign"}, {"hook": "order-select"}, {"context": {}}, {"hookInstance": None}],
)
def test_a_malformed_call_is_refused(record, change):
    problem(record.send(record.message(chart()) | change), 422)


@pytest.mark.parametrize("route", ["/cds-services/demo", "/v1/cds-services/demo/recommendation"])
def test_an_oversized_body_is_refused_before_it_is_sent(server, route):
    head = f"POST {route} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n"
    with socket.create_connection(
        ("127.0.0.1", server.api.base_url.port), timeout=60
    ) as connection:
        connection.sendall(head.encode())

        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_bundle_of_too_many_entries_is_refused(record):
    problem(record.post({"resourceType": "Bundle", "entry": [{}] * 20_001}), 413)


def test_a_records_words_stay_text_on_a_card(record):
    words = "![x](http://a.example) <b>|" + "*long* " * 30
    entry = allergy(SEMAGLUTIDE)
    entry["code"]["text"] = words

    card = record.card(chart(entry), **selecting(order(SEMAGLUTIDE)))

    assert html.escape(words[:60]) in render(card["detail"])


@settings(max_examples=300)
@given(st.text("ab1 \n\\`*_[]()<>|&~#!-+=.:;/", min_size=1).filter(str.strip))
def test_any_text_renders_as_itself(text):
    shown = html.escape(" ".join(text.split()))

    assert render(bullets([text])) == f"<ul>\n<li>{shown}</li>\n</ul>\n"
    assert f"<td>{shown}</td>\n<td>end</td>" in render(table(["a", "b"], [[text, "end"]]))
