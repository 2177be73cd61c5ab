import pytest

from tests.harness import expect
from tests.service.records.charts import (
    FAILURE,
    HBA1C,
    HDL,
    LOINC,
    MODIFIER,
    NEXT_PAGE,
    SMOKING,
    SNOMED,
    VALUES,
    bundle,
    chart,
    concept,
    observation,
    quantity,
)

OLDER = observation(HBA1C, 9.9, "%", "2024-01-10")


def hba1c(value=8.4, when="2024-05-01T09:00:00Z", **changes):
    return observation(HBA1C, value, "%", when, **changes)


def test_a_bundle_gets_the_answer_of_a_get(record, api):
    assert expect(record.post(chart())) == api.recommend("demo", VALUES)


@pytest.mark.parametrize(
    "latest",
    [
        hba1c(status="amended"),
        hba1c(status="corrected"),
        hba1c(when=None, effectiveInstant="2024-05-01T09:00:00.123+02:00"),
        hba1c(when=None, effectivePeriod={"start": "2023-01-01", "end": "2024-05-01"}),
        hba1c(when=None, effectivePeriod={"start": "2024-05-01"}),
        hba1c(when=None, effectiveTiming={"event": ["2024-05-01", "2023-01-01"]}),
        hba1c(when=None, issued="2024-05-01T00:00:00.0Z"),
        hba1c(when="2024-05"),
        hba1c(when="2024-05-01T23:59:60Z"),
        hba1c(
            code={"coding": [{"system": "urn:lab", "code": "A"}, {"system": LOINC, "code": HBA1C}]}
        ),
        hba1c(code=concept("urn:oid:2.16.840.1.113883.6.1", HBA1C)),
        hba1c(valueQuantity={"value": 8.4, "unit": "%"}),
        hba1c(valueQuantity=quantity(8.4, "%", comparator=None) | {"unit": "mmol/mol"}),
    ],
)
def test_the_latest_result_is_read_however_it_is_written(record, latest):
    assert record.values(chart(hba1c=[OLDER, latest, OLDER]))["hba1c"] == 8.4


@pytest.mark.parametrize(
    "other",
    [
        hba1c(7, "2024-05-01T10:00:00+02:00"),  # later as text, an hour earlier in fact
        hba1c(7, "2024-01-01", issued="2024-06-01T00:00:00Z"),
        hba1c(7, "2024-06-01", status="entered-in-error"),
        hba1c(7, "2024-06-01", status="cancelled"),
        hba1c(7, "2024-06-01", code=concept("urn:lab", HBA1C)),
        hba1c(7, "2024-06-01", focus=[{"reference": "Patient/fetus"}]),
        hba1c(7, "2024-01-01", modifierExtension=MODIFIER),
        {"resource": hba1c(7, "2024-06-01"), "search": {"mode": "include"}},
        hba1c(),
    ],
)
def test_other_results_change_nothing(record, api, other):
    assert expect(record.post(chart(other))) == api.recommend("demo", VALUES)


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (hba1c(7, "2024-06-01", status="preliminary"), "2024-06-01 is not final"),
        (hba1c(None, "2024-06-01", dataAbsentReason={"text": "clotted"}), "has no value"),
        (hba1c(7, "2042-06-01"), "in the future"),
        (hba1c(7, None), "has no date"),
    ],
)
def test_a_later_result_that_is_passed_over_is_named(record, other, note):
    assert record.values(chart(other))["hba1c"] == 8.4
    assert note in record.card(chart(other))["detail"]
    assert note in expect(record.post(chart(other)))["warnings"][-1]["message"]


@pytest.mark.parametrize(
    ("latest", "code"),
    [
        ([hba1c(valueQuantity=quantity(14, "%", comparator=">"))], "bound"),
        ([hba1c(valueQuantity=quantity(84, "mg/dL"))], "unconvertible_unit"),
        ([hba1c(valueQuantity=quantity(8.4, "10*999999999"))], "unconvertible_unit"),
        ([hba1c(valueQuantity={"value": 8.4})], "no_unit"),
        ([hba1c(None, valueInteger=8)], "no_unit"),
        ([hba1c(None, valueString="8.4")], "not_a_quantity"),
        ([hba1c(None, valueBoolean=True)], "not_a_quantity"),
        ([hba1c(None, valueCodeableConcept={"text": "high"})], "not_a_quantity"),
        ([hba1c(None, valueRange={"low": quantity(8, "%")})], "not_a_quantity"),
        ([hba1c(None, valueRatio={"numerator": {"value": 8}})], "not_a_quantity"),
        ([hba1c(None, valueSampledData={"data": "8 9"})], "not_a_quantity"),
        ([hba1c(None, valueTime="08:40:00")], "not_a_quantity"),
        ([hba1c(None, valueDateTime="2024")], "not_a_quantity"),
        ([hba1c(None, valuePeriod={"start": "2024"})], "not_a_quantity"),
        ([hba1c(modifierExtension=MODIFIER)], "modified"),
        ([hba1c(), hba1c(9, "2024-05-01T11:00:00.5+02:00")], "conflict"),
        ([hba1c(), hba1c(9, "2024-05-01")], "conflict"),
    ],
)
def test_an_unusable_result_is_named_and_no_older_one_stands_in(record, latest, code):
    error = record.refusal(chart(hba1c=[*latest, OLDER]))

    assert (error["column"], error["code"]) == ("hba1c", code)


@pytest.mark.parametrize(
    ("results", "code"),
    [
        ([], "absent"),
        ([hba1c(when=None)], "absent"),
        ([hba1c(when="2024-02-30")], "absent"),
        ([hba1c(when="2023-06-15")], "stale"),
        ([hba1c(when="2023-06")], "stale"),
    ],
)
def test_absent_and_stale_values_are_named(record, results, code):
    assert record.refusal(chart(hba1c=results))["code"] == code


def test_a_result_is_fresh_on_its_last_day(record):
    assert record.values(chart(hba1c=[hba1c(when="2023-06-16")]))["hba1c"] == 8.4


def test_a_result_that_is_not_valid_fhir_is_not_skipped(record):
    card = record.card(chart(hba1c=[hba1c("high", "2024-06-01"), OLDER]))

    assert "Observation.valueQuantity.value is not valid" in card["detail"]
    assert "suggestions" not in card


def test_a_fault_in_an_unrelated_result_costs_nothing(record):
    assert record.values(chart(observation("72514-3", "mild", "{score}"))) == VALUES


def test_units_are_converted_by_ucum_and_by_the_binding(record):
    ifcc = observation("59261-8", 64, "mmol/mol")
    resources = chart(hba1c=[ifcc], hdl=[observation(HDL, 0.58, "g/L")])

    values = record.values(resources)

    assert values["hba1c"] == pytest.approx(8.0, abs=0.02)  # NGSP's table; by algebra alone, 6.4
    assert values["hdl"] == pytest.approx(1.5, abs=0.005)  # 58 mg/dL, at 386.65 g/mol
    assert "converted from 64 mmol/mol" in record.card(resources)["detail"]


def test_without_a_conversion_the_ratio_of_moles_is_not_used(bind, binding):
    record = bind(hba1c=binding["covariates"]["hba1c"] | {"conversions": {}})

    error = record.refusal(chart(hba1c=[observation(HBA1C, 64, "mmol/mol")]))

    assert error["code"] == "unconvertible_unit"


def test_one_result_in_two_units_is_no_conflict(record):
    assert record.values(chart(observation(HBA1C, 68, "mmol/mol")))["hba1c"] == 8.4


@pytest.mark.parametrize("stated", [{"unit": "g/L"}, {"system": "urn:lab", "code": "g/L"}])
def test_a_unit_that_is_not_coded_in_ucum_is_not_interpreted(record, stated):
    result = observation(HDL, valueQuantity={"value": 0.58, **stated})

    assert record.values(chart(hdl=[result]))["hdl"] is None


def test_an_optional_value_is_imputed_as_in_a_get_and_named(record, api):
    resources = chart(smoking=[observation(SMOKING, valueCodeableConcept=concept(SNOMED, "1"))])

    answer, direct = expect(record.post(resources)), api.recommend("demo", VALUES | {"smoking": ""})

    assert answer["warnings"].pop()["code"] == "unusable_value"
    assert answer == direct
    assert "| Smoking | not used |" in record.card(resources)["detail"]


@pytest.mark.parametrize(
    "value", [{"valueBoolean": True}, {"valueString": " daily"}, {"valueInteger": 2}]
)
def test_categories_come_from_plain_values_too(bind, binding, value):
    values = dict.fromkeys(["true", "daily", "2"], "current")
    record = bind(smoking=binding["covariates"]["smoking"] | {"values": values})

    assert record.values(chart(smoking=[observation(SMOKING, **value)]))["smoking"] == "current"


@pytest.mark.parametrize("panel", ["85354-9", "55284-4"])
def test_blood_pressure_is_read_from_either_panel(bind, panel):
    source = {"source": "observation", "unit": "mm[Hg]", "max_age_days": None}
    record = bind(egfr=source | {"codes": [f"{LOINC}|8462-4"]})
    components = [
        {"code": concept(LOINC, code), "valueQuantity": quantity(value, "mm[Hg]")}
        for code, value in [("8480-6", 131), ("8462-4", 82)]
    ]

    card = record.card(chart(observation(panel, component=components)))

    assert "| egfr | 82 mm\\[Hg\\] | 2024-05-01 |" in card["detail"]


@pytest.mark.parametrize(
    ("page", "is_enough"),
    [
        (bundle([hba1c(), OLDER], link=NEXT_PAGE), True),
        (bundle([OLDER, hba1c()], link=NEXT_PAGE), False),
        (bundle([hba1c()], link=NEXT_PAGE), False),
        (bundle([], total=3), False),
        (bundle([hba1c(), OLDER], link=[{"relation": "previous"}]), False),
        (bundle([hba1c(), OLDER, FAILURE]), False),
        (FAILURE, False),
    ],
)
def test_part_of_a_search_serves_only_if_it_shows_the_latest(record, page, is_enough):
    card = record.card(chart(), prefetch={"observation-hba1c": page})

    assert ("suggestions" in card) == is_enough
    assert ("no usable value of HbA1c" in card["summary"]) != is_enough
