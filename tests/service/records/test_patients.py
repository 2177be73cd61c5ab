import pytest

from tests.harness import expect, problem
from tests.service.records.charts import (
    DIABETES,
    FAILURE,
    HBA1C,
    METFORMIN,
    MODIFIER,
    NEXT_PAGE,
    RXNORM,
    SEMAGLUTIDE,
    SNOMED,
    VALUES,
    allergy,
    bundle,
    chart,
    concept,
    condition,
    observation,
    order,
    patient,
)

STRANGER = {"reference": "Patient/p2"}
RECORD_NUMBER = {"system": "urn:hospital", "value": "42"}
SMOKER = {"present": "current", "absent": "never"}
METFORMIN_TABLET = {"resourceType": "Medication", "id": "m", "code": concept(RXNORM, METFORMIN)}


@pytest.mark.parametrize(
    ("born", "age", "note"),
    [
        ("1966-06-15", 58, None),
        ("1966-06-16", 57, None),
        ("1966-03", 58, None),
        ("1966", 57, "born in 1966, so 57 or 58"),
    ],
)
def test_age_is_in_completed_years(record, born, age, note):
    resources = chart(patient=[patient(birthDate=born)])

    assert record.values(resources)["age"] == age
    assert f"| Age | {age} years |  | {note or ''} |" in record.card(resources)["detail"]


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"birthDate": None}, "absent"),
        ({"birthDate": "2066-03-02"}, "absent"),
        ({"gender": None}, "absent"),
        ({"gender": "other"}, "unknown_value"),
        ({"deceasedBoolean": True}, "deceased"),
        ({"deceasedDateTime": "2024-06"}, "deceased"),
        ({"modifierExtension": MODIFIER}, "modified"),
        ({"link": [{"type": "replaced-by", "other": STRANGER}]}, "replaced"),
        ({"birthDate": 1966}, "malformed"),
    ],
)
def test_a_patient_who_cannot_be_scored_gets_the_reason(record, changes, code):
    assert record.refusal(chart(patient=[patient(**changes)]))["code"] == code


@pytest.mark.parametrize(
    "subject",
    [
        {"reference": "urn:uuid:p1"},
        {"reference": "https://ehr.example.org/fhir/Patient/p1/_history/3"},
        {"identifier": RECORD_NUMBER},
    ],
)
@pytest.mark.parametrize("patient_id", ["p1", "Patient/p1"])
def test_the_patient_may_be_named_in_several_ways(record, subject, patient_id):
    resources = chart(
        patient=[patient(identifier=[RECORD_NUMBER], deceasedBoolean=False)],
        hba1c=[observation(HBA1C, 8.4, "%", subject=subject)],
    )

    (action,) = record.card(resources, patientId=patient_id)["suggestions"][0]["actions"]

    assert action["resource"]["subject"] == {"reference": "Patient/p1"}


def test_a_bundle_may_name_its_patient_by_the_entrys_address(record):
    entry = {"fullUrl": "urn:uuid:p1", "resource": patient(id=None)}

    assert record.values(chart(patient=[entry])) == VALUES


@pytest.mark.parametrize(
    "foreign",
    [
        observation(HBA1C, 7, "%", "2024-06-01", subject=STRANGER),
        observation(HBA1C, 7, "%", "2024-06-01", subject={"reference": "Group/p1"}),
        observation(HBA1C, 7, "%", "2024-06-01", subject={"reference": "Patient/p11"}),
        condition(DIABETES, subject={"identifier": RECORD_NUMBER}),
        allergy(SEMAGLUTIDE, patient=STRANGER),
    ],
)
def test_another_patients_resource_stops_everything(record, foreign):
    assert record.refusal(chart(foreign))["code"] == "other_patient"


def test_another_patients_record_is_neither_scored_nor_shown(record):
    card = record.card(chart(), patientId="p2")

    assert "another patient" in card["summary"]
    assert "8.4" not in str(card)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (bundle(chart(patient(id="p2"))), "other_patient"),
        (bundle(chart(patient=[])), "no_patient"),
        (bundle(chart(), link=NEXT_PAGE), "incomplete"),
        (bundle(chart(FAILURE)), "not_fetched"),
        (bundle(chart()) | {"entry": 5}, "not_fetched"),
        (patient(), "literal_error"),
    ],
)
def test_a_bundle_must_be_one_patients_whole_record(record, body, code):
    assert problem(record.post(body), 422)["errors"][0]["code"] == code


def test_bundles_within_a_bundle_are_read(record):
    answer = expect(record.post([bundle(chart()), bundle([allergy(SEMAGLUTIDE)])]))

    assert [each["treatment"] for each in answer["treatments"] if each["excluded"]] == [
        "GLP-1 agonist"
    ]


def test_a_duration_counts_from_the_earliest_active_onset(record):
    earlier = condition(DIABETES, onsetPeriod={"start": "2012-06-15T23:00:00-05:00"})
    refuted = condition(DIABETES, None, "refuted", onsetDateTime="2000")

    assert record.values(chart(earlier, refuted))["diabetes_years"] == 12
    assert record.refusal(chart(diabetes=[condition(DIABETES)]))["code"] == "absent"


@pytest.mark.parametrize(
    ("entry", "now", "ever"),
    [
        (condition("1"), "current", "current"),
        (condition("1", "recurrence"), "current", "current"),
        (condition("1", "relapse"), "current", "current"),
        (condition("1", None, None), "current", "current"),
        (condition("1", "remission"), "never", "current"),
        (condition("1", "resolved"), "never", "current"),
        (condition("1", None, abatementString="last year"), "never", "current"),
        (condition("1", "active", "refuted"), "never", "never"),
        (condition("1", None, "entered-in-error"), "never", "never"),
        (condition("2"), "never", "never"),
    ],
)
def test_a_conditions_statuses_decide_whether_it_is_present(bind, entry, now, ever):
    for source, expected in [("condition", now), ("past_condition", ever)]:
        record = bind(smoking={"source": source, "codes": [f"{SNOMED}|1"], **SMOKER})

        assert record.values(chart(entry))["smoking"] == expected


def by_reference(reference, **changes):
    return order(None, medicationReference={"reference": reference}, **changes)


def test_a_medication_counts_only_while_it_is_taken(bind):
    record = bind(smoking={"source": "medication", "codes": [f"{RXNORM}|{METFORMIN}"], **SMOKER})
    taken = [
        [order(METFORMIN)],
        [order(METFORMIN, intent="plan", reportedBoolean=True)],
        [order(METFORMIN, resourceType="MedicationStatement", intent=None)],
        [by_reference("Medication/m"), METFORMIN_TABLET],
        [by_reference("#m", contained=[METFORMIN_TABLET])],
    ]
    changes = [
        {"status": "stopped"},
        {"status": "draft"},
        {"intent": "proposal"},
        {"doNotPerform": True},
    ]

    assert {record.values(chart(*each))["smoking"] for each in taken} == {"current"}
    assert {record.values(chart(order(METFORMIN, **each)))["smoking"] for each in changes} == {
        "never"
    }
    assert record.refusal(chart(by_reference("Medication/m")))["code"] == "incomplete"
    assert record.refusal(chart(order(METFORMIN, status="unknown")))["code"] == "unconfirmed"


def test_an_entry_without_a_code_puts_an_absence_in_doubt(bind):
    record = bind(smoking={"source": "medication", "codes": [f"{RXNORM}|{METFORMIN}"], **SMOKER})
    resources = chart(order(None, medicationCodeableConcept={"text": "Glucophage"}))

    card = record.card(resources)

    assert "Glucophage" in card["detail"]
    assert "suggestions" not in card
    assert expect(record.post(resources))["confidence"] == "unsupported"


def test_a_binding_for_some_patients_is_silent_about_others(bind, binding):
    binding["only_for"] = [f"{SNOMED}|{DIABETES}"]
    record = bind()

    assert "suggestions" in record.card(chart())
    assert record.cards(chart(diabetes=[])) == []
    assert "could not be read" in record.card(chart(), prefetch={"conditions": FAILURE})["summary"]
    assert problem(record.post(chart(diabetes=[])), 422)["errors"][0]["code"] == "not_applicable"
