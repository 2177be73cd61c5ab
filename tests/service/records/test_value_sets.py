import pytest

from tests.harness import expect, problem
from tests.service.records.charts import (
    BMI,
    DIABETES,
    LOINC,
    RXNORM,
    SMOKING,
    SNOMED,
    VALUES,
    allergy,
    chart,
    concept,
    condition,
    observation,
)

BEST = "GLP-1 agonist"


def rule(system, *codes):
    return {"system": system, "concept": [{"code": each} for each in codes]}


def listing(system, *codes):
    return {"resourceType": "ValueSet", "compose": {"include": [rule(system, *codes)]}}


def expanded(*members, **more):
    return {"resourceType": "ValueSet", "expansion": {"contains": members, **more}}


def member(code, **more):
    return {"system": RXNORM, "code": code, **more}


FILTERED = {"include": [{"system": SNOMED, "filter": [{"op": "is-a", "value": "1"}]}]}


@pytest.mark.parametrize(
    "value_set",
    [
        listing("urn:oid:2.16.840.1.113883.6.88", "1", "2") | {"publisher": "Pharmacy"},
        expanded(member("1"), {"display": "A group", "contains": [member("2")]}, total=2),
        expanded(member("2", inactive=True)) | {"compose": FILTERED},
        {
            "resourceType": "ValueSet",
            "compose": {"include": [rule(RXNORM, "2", "3")], "exclude": [rule(RXNORM, "3")]},
        },
    ],
)
def test_a_value_set_rules_out_its_members_and_survives_a_round_trip(api, bind, binding, value_set):
    binding["treatments"][BEST]["ruled_out_by"]["allergies"] = value_set
    record = bind()
    route = f"/v1/cds-services/{record.service}"
    stored = expect(api.get(route))

    assert expect(api.put(route, json=stored))["treatments"] == stored["treatments"]
    assert expect(record.post(chart(allergy("2"))))["recommended"] != BEST
    assert expect(record.post(chart(allergy("3"))))["recommended"] == BEST


def test_a_members_display_is_a_name(bind, binding):
    value_set = expanded(member("1", display="Metacresol"))
    binding["treatments"][BEST]["ruled_out_by"]["allergies"] = [f"{SNOMED}|1", value_set]
    entry = allergy("2", code=concept(RXNORM, "2", text="metacresol (preservative)"))

    assert expect(bind().post(chart(entry)))["recommended"] != BEST


def test_covariates_and_populations_take_value_sets(bind, binding):
    sources, diabetes = binding["covariates"], listing(SNOMED, "1", DIABETES)
    binding["only_for"] = [diabetes]
    groups = [{"codes": listing(SNOMED, "2", "3"), "value": "current"}]
    record = bind(
        bmi=sources["bmi"] | {"codes": [listing(LOINC, "1", BMI)], "panels": listing(LOINC, "2")},
        diabetes_years=sources["diabetes_years"] | {"codes": diabetes},
        smoking=sources["smoking"] | {"values": {}, "groups": groups},
    )
    smoker = [observation(SMOKING, valueCodeableConcept=concept(SNOMED, "3"))]

    assert f"code={LOINC}|1,{LOINC}|{BMI},{LOINC}|2&" in record.queries["observation-bmi"]
    assert record.values(chart(smoking=smoker)) == VALUES | {"smoking": "current"}
    assert record.cards(chart(diabetes=[condition("2")])) == []


@pytest.mark.parametrize(
    ("item", "named"),
    [
        ({"resourceType": "ValueSet", "url": "http://example.org/glp-1"}, "holds no codes"),
        ({"resourceType": "ValueSet", "compose": FILTERED}, "uses a filter"),
        (listing(RXNORM), "whole code system"),
        (
            {
                "resourceType": "ValueSet",
                "compose": {"include": [rule(RXNORM, "1") | {"valueSet": ["urn:other"]}]},
            },
            "another ValueSet",
        ),
        (expanded(member("1"), total=2), "only some"),
        (expanded(member("1"), offset=1), "only some"),
        (
            expanded(
                member("1"), extension=[{"url": "a/valueset-toocostly", "valueBoolean": True}]
            ),
            "only some",
        ),
        (expanded({"code": "1"}), "needs its `system`"),
        ({"resourceType": "CodeSystem"}, "resourceType"),
        ({"text": "--"}, "must hold a word"),
    ],
)
def test_a_value_set_that_does_not_give_all_its_codes_is_refused(api, binding, item, named):
    binding["treatments"][BEST]["ruled_out_by"]["allergies"] = [item]

    (error,) = problem(api.put("/v1/cds-services/refused", json=binding), 422)["errors"]

    assert named in error["message"]
    assert error["field"].startswith(f"treatments.{BEST}.ruled_out_by.allergies.0")
