"""Synthea's patients and AHRQ's messages, against the values published with them."""

import json
import re
from datetime import date

import pytest

from tests.harness import expect, problem
from tests.service.records.charts import LOINC, checked

TODAY = "2021-04-01"
COVARIATES = ("age", "sex", "hba1c", "bmi", "egfr", "diabetes_years", "hdl")
# After the BMI come the systolic and diastolic pressures, and creatinine.
ROWS = {
    "Louis": (45, "male", 7.4987, 29.9949, 106.1561, 84.3333, 1.3737),
    "Patria": (46, "female", 7.5645, 30.2578, 119.3760, 73.8987, 0.9566),
    "Tom": (52, "male", 6.1605, 27.6933, 126.5118, 72.4106, None),
}
PUBLISHED = {name: dict(zip(COVARIATES, row, strict=True)) for name, row in ROWS.items()}


@pytest.fixture
def load(shared_data):
    return lambda name: json.loads(next((shared_data / "fhir").glob(f"{name}*")).read_bytes())


def card_of(record, whole):
    resources = [each["resource"] for each in whole["entry"]]
    (patient,) = (each for each in resources if each["resourceType"] == "Patient")
    return record.card(resources, today=TODAY, patientId=patient["id"])


def renamed(record, message):
    """Their prefetch keys are resource types."""
    types = {
        key: query.replace("/", "?").partition("?")[0] for key, query in record.queries.items()
    }
    sent = message["prefetch"]
    return message | {"prefetch": {key: sent[kind] for key, kind in types.items() if kind in sent}}


def with_nothing_else(record, message):
    message = renamed(record, message)
    return message | {"prefetch": dict.fromkeys(record.queries) | message["prefetch"]}


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_published_value_is_read(bind, binding, load, name):
    """Blood pressure and creatinine take the places of three of the demo's covariates."""

    def source(code, unit):
        codes = [f"{LOINC}|{code}"]
        return {"source": "observation", "codes": codes, "unit": unit, "max_age_days": None}

    record = bind(
        hba1c=source("4548-4", "%"),
        egfr=source("8480-6", "mm[Hg]"),
        diabetes_years=source("8462-4", "mm[Hg]"),
        hdl=source("38483-4", "mg/dL") | {"required": False},
    )

    values = record.values(load(name), today=TODAY)

    assert values == pytest.approx(PUBLISHED[name] | {"smoking": "never"}, abs=5e-5)
    assert ("conflict: " in card_of(record, load(name))["detail"]) == (name == "Tom")


def test_louis_gets_the_answer_of_a_get(record, api, load):
    whole = load("Louis")
    hdl = max(
        (each["effectiveDateTime"], each["valueQuantity"]["value"])
        for each in (entry["resource"] for entry in whole["entry"])
        if each.get("code", {}).get("text", "").startswith("High Density")
    )[1]
    years = (date.fromisoformat(TODAY) - date(2020, 1, 31)).days / 365.25
    values = {"egfr": 106.9102, "diabetes_years": years, "smoking": "never", "hdl": hdl / 38.67}
    direct = api.recommend("demo", PUBLISHED["Louis"] | values)

    answer, card = expect(record.post(whole, today=TODAY)), card_of(record, whole)

    for field in ("recommended", "confidence"):
        assert answer[field] == direct[field]
    for mine, theirs in zip(answer["treatments"], direct["treatments"], strict=True):
        assert mine == pytest.approx(theirs, abs=1e-4)
    assert direct["recommended"] in card["summary"]
    assert f"by {direct['margin']['difference']:.3g} " in card["detail"]


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("Patria", {"egfr": "absent", "hba1c": "stale"}),
        ("Tom", {"egfr": "unconvertible_unit", "diabetes_years": "absent"}),
    ],
)
def test_the_others_are_told_why_not(record, load, name, reasons):
    errors = problem(record.post(load(name), today=TODAY), 422)["errors"]

    assert {each["column"]: each["code"] for each in errors} == reasons
    assert re.match("No treatment advice: .*eGFR", card_of(record, load(name))["summary"])


def test_results_with_only_an_issue_date_and_a_unit_code_are_read(record, load):
    message = with_nothing_else(record, load("unhealthy_patient"))

    (card,) = checked(expect(record.send(message | {"extension": {"elearn-as-of": "2022-06-01"}})))

    assert (
        "| HDL cholesterol | 0.95682 mmol/L | 2022-05-22 | converted from 37 mg/dL |"
        in card["detail"]
    )
    assert "| Smoking | current | 2022-05-14 |" in card["detail"]
    assert card["summary"] == "No treatment advice: no usable value of HbA1c, eGFR"


@pytest.mark.parametrize("name", ["Debora", "null_prefetch"])
def test_a_record_that_is_not_the_contexts_is_not_scored(record, load, name):
    (card,) = checked(expect(record.send(with_nothing_else(record, load(name)))))

    assert "another patient" in card["summary"]


def test_null_means_that_nothing_exists(record, load):
    message = with_nothing_else(record, load("null_prefetch"))
    message["context"]["patientId"] = "1"

    (card,) = checked(expect(record.send(message)))

    assert "| HbA1c | not used |  | no result on record |" in card["detail"]


def test_an_absent_key_was_not_fetched(record, load):
    refusal = problem(record.send(renamed(record, load("missing_prefetch"))), 412)

    assert "prefetch.conditions" in refusal["detail"]


def test_a_card_that_was_overridden_and_later_accepted_counts_as_accepted(
    bind, binding, api, load, demo_document
):
    binding["model"] = expect(api.post("/v1/models/import", json=demo_document), 201)["id"]
    record, message = bind(), load("feedback")
    uuid = card_of(record, load("Louis"))["uuid"]
    route = f"/cds-services/{record.service}/feedback"

    expect(api.post(route, json=message))  # another service's card
    expect(
        api.post(route, json={"feedback": [each | {"card": uuid} for each in message["feedback"]]})
    )

    counts = expect(api.get(f"/v1/models/{binding['model']}/monitoring"))["feedback"]
    assert (counts["accepted"], counts["overridden"]) == (1, 0)
