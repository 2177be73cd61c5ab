"""Adding entries to a record, or respelling them, never brings back an arm that was ruled out."""

import json
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elearn import FittedModel
from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.cards import consult
from elearn_service.work.served import ServedModel
from tests.service.records.charts import (
    FAILURE,
    METFORMIN,
    MODIFIER,
    NEXT_PAGE,
    RXNORM,
    SEMAGLUTIDE,
    SNOMED,
    allergy,
    bundle,
    chart,
    concept,
    condition,
    order,
    signing,
)

BEST = "GLP-1 agonist"
ICD_10_CM, NDC = "http://hl7.org/fhir/sid/icd-10-cm", "http://hl7.org/fhir/sid/ndc"
OIDS = {RXNORM: "88", SNOMED: "96", ICD_10_CM: "90", NDC: "69"}
ALLERGENS = [(RXNORM, [SEMAGLUTIDE], "semaglutide"), (RXNORM, ["1991307"], "Ozempic")]
CONDITIONS = [
    (SNOMED, ["197456007"], "acute pancreatitis"),
    (ICD_10_CM, ["K85.90", "K8590", "k85.90"], "pancreatitis, unspecified"),
]
DRUGS = [
    (RXNORM, ["11289"], "warfarin"),
    (NDC, ["0056-0172-70", "00056017270", "0056017290"], "Coumadin"),
]
KEYS = {"AllergyIntolerance": "allergies", "Condition": "conditions"}


@st.composite
def spelled(draw, things):
    """A concept that keeps the thing's code, its name, or both."""
    system, codes, name = draw(st.sampled_from(things))
    oid = f"2.16.840.1.113883.6.{OIDS[system]}"
    systems = [system, f"{system}/", system.replace("http", "https"), f"urn:oid:{oid}", oid]
    coding = {"system": draw(st.sampled_from(systems)), "code": draw(st.sampled_from(codes))}
    names = [name.upper(), f"({name})2mg", name.replace("e", "é"), name.replace("a", "a\u200b")]
    text, local = draw(st.sampled_from(names)), {"system": "urn:local", "code": "7"}
    return draw(
        st.sampled_from(
            [
                {"coding": [coding], "text": None},
                {"coding": [local, coding | {"code": f" {coding['code']} "}], "text": "Other"},
                {"coding": [coding | {"code": "0", "display": text}]},
                {"coding": [local], "text": text},
                {"text": text},
            ]
        )
    )


def taken(drug):
    medication = {"resourceType": "Medication", "id": "m", "code": drug}
    mixture = medication | {"code": None, "ingredient": [{"itemCodeableConcept": drug}]}
    nested = OTHER_DRUG | {"ingredient": [{"itemReference": {"reference": "#m"}}]}
    coded = order(None, medicationCodeableConcept=drug)
    return st.sampled_from(
        [
            [coded],
            [coded | {"intent": "plan", "reportedReference": {"display": "Daughter"}}],
            [coded | {"resourceType": "MedicationStatement"}],
            [order(None, medicationReference={"reference": "#m"}, contained=[medication])],
            [order(None, medicationReference={"reference": "Medication/m"}), medication],
            [order(None, medicationReference={"reference": "urn:a/Medication/m"}), mixture],
            [
                order(None, medicationReference={"reference": "Medication/m"}),
                nested | {"contained": [medication]},
            ],
        ]
    )


CONTRAINDICATIONS = st.one_of(
    spelled(ALLERGENS).map(lambda each: [allergy("1", code=each)]),
    spelled(ALLERGENS).map(lambda each: [allergy("1", None, reaction=[{"substance": each}])]),
    spelled(CONDITIONS).map(lambda each: [condition("1", "resolved", code=each)]),
    spelled(DRUGS).flatmap(taken),
)
OTHER_DRUG = {"resourceType": "Medication", "id": "m", "code": concept(RXNORM, METFORMIN)}
ADDITIONS = st.sampled_from(
    [
        allergy(SEMAGLUTIDE, "resolved", "refuted"),
        allergy("1", code=concept(SNOMED, "716186003")),
        allergy(METFORMIN, clinicalStatus="active"),
        condition("197456007", None, "entered-in-error"),
        condition("1", code={"text": "No pancreatitis"}),
        condition("1", code=7),
        order("11289", status="stopped"),
        order("11289", doNotPerform=True),
        order(None, medicationReference={"reference": "Medication/none"}),
        OTHER_DRUG,
        OTHER_DRUG | {"code": "malformed"},
        {"fullUrl": "urn:a/Medication/m", "resource": OTHER_DRUG | {"id": "n"}},
        {"resource": allergy(METFORMIN), "modifierExtension": MODIFIER},
        {"resource": allergy(METFORMIN), "search": 7},
        {"resource": "nothing"},
        bundle([], link=NEXT_PAGE),
        FAILURE,
    ]
)


@pytest.fixture(scope="module")
def consulted(record, demo_document):
    served = ServedModel("demo", FittedModel.from_json(json.dumps(demo_document)), database=None)
    definition = json.loads(files("elearn_service").joinpath("demo_binding.json").read_bytes())
    listed = [f"{system}|{codes[0]}" for system, codes, _ in DRUGS]
    named = [{"text": name} for *_, name in DRUGS]
    definition["treatments"][BEST]["ruled_out_by"]["medications"] = listed + named
    binding = Binding.model_validate(definition)

    def consulted(entries, before=(), after=(), **context):
        key = KEYS.get(entries[0]["resourceType"], "medications")
        own = chart()[4:5] if key == "conditions" else []
        prefetch = {key: bundle([*before, *own, *entries, *after])}
        call = HookCall.model_validate(record.message(chart(), prefetch=prefetch, **context))
        return consult("demo", binding, served, call)

    assert consulted([allergy(METFORMIN)]).card["suggestions"][0]["label"] == f"Choose {BEST}"
    return consulted


@settings(max_examples=300)
@given(CONTRAINDICATIONS, st.lists(ADDITIONS, max_size=3), st.lists(ADDITIONS, max_size=3))
def test_an_arm_stays_ruled_out(consulted, entries, before, after):
    viewed = consulted(entries, before, after)
    ordered = consulted(entries, before, after, **signing(order(SEMAGLUTIDE)))

    assert viewed.assessment.objections[BEST].rules_out
    assert (viewed.assessment.answer or {}).get("recommended") != BEST
    assert SEMAGLUTIDE not in str(viewed.card.get("suggestions"))
    assert ordered.card["indicator"] == "critical"
