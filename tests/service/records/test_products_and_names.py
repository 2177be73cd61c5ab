"""Real records name products and brands, in any code system or in none."""

import pytest

from elearn_service.records.codes.words import drug_names
from tests.harness import expect
from tests.service.records.charts import (
    EMPAGLIFLOZIN,
    FAILURE,
    METFORMIN,
    NEXT_PAGE,
    RXNORM,
    SEMAGLUTIDE,
    SNOMED,
    actions,
    allergy,
    bundle,
    chart,
    concept,
    condition,
    order,
    selecting,
    signing,
)

BEST = "GLP-1 agonist"
SITAGLIPTIN, ITS_TABLET, WARFARIN = "593411", "665033", "11289"
NDC, ICD_10_CM = "http://hl7.org/fhir/sid/ndc", "http://hl7.org/fhir/sid/icd-10-cm"
ATC = "http://www.whocc.no/atc"
NDC_OID, ICD_10_CM_OID = "urn:oid:2.16.840.1.113883.6.69", "urn:oid:2.16.840.1.113883.6.90"


def order_of(drug, **changes):
    return order(None, **{"id": "a", "medicationCodeableConcept": drug, **changes})


def unresolved(display):
    return order(
        None, id="a", medicationReference={"reference": "Medication/9", "display": display}
    )


def mixture(reference, drug):
    """Metformin, and an ingredient that is given by reference."""
    coded = {"itemCodeableConcept": concept(RXNORM, METFORMIN)}
    ingredients = [coded, {"itemReference": {"reference": reference}}]
    contained = [
        {"resourceType": "Medication", "id": "mix", "ingredient": ingredients},
        {"resourceType": "Medication", "id": "part", "code": drug},
    ]
    return order(None, id="a", medicationReference={"reference": "#mix"}, contained=contained)


def excluded(record, resources):
    answer = expect(record.post(resources))
    return [each["treatment"] for each in answer["treatments"] if each["excluded"]]


@pytest.fixture
def ingredients_only(bind, binding):
    for arm in binding["treatments"].values():
        arm["medications"] = []
    return bind()


@pytest.mark.parametrize("hook", [selecting, signing])
@pytest.mark.parametrize(
    ("allergen", "product"),
    [(SITAGLIPTIN, ITS_TABLET), (ITS_TABLET, SITAGLIPTIN), ("1545659", "1545666")],
)
def test_ordering_a_product_of_an_allergen_is_critical(record, hook, allergen, product):
    card = record.card(chart(allergy(allergen)), **hook(order(product, id="a")))

    assert card["indicator"] == "critical"
    assert actions(card)[-1] == [("delete", "MedicationRequest/a")]


@pytest.mark.parametrize(
    "draft",
    [
        order_of(concept(NDC, "0006-0277-31", text="JANUVIA 100 MG TAB")),
        order_of({"coding": [{"system": RXNORM, "code": "1", "display": "metFORMIN-SITagliptin"}]}),
        order_of({"text": "Sitagliptine100mg comprimé"}),
        unresolved("Janumet XR"),
    ],
)
def test_an_order_that_names_an_allergen_is_critical_and_makes_no_offer(record, draft):
    card = record.card(chart(allergy(SITAGLIPTIN)), **selecting(draft))

    assert card["indicator"] == "critical"
    assert "by its name" in card["detail"]
    assert "suggestions" not in card
    assert "suggestions" not in record.card(chart(), **selecting(draft))


@pytest.mark.parametrize(
    "draft",
    [
        order_of(concept(NDC, "0006-0277-31")),
        order_of(concept("urn:pharmacy", "17", text="Formulary item 17")),
        unresolved("Tablet"),
        mixture("Medication/elsewhere", concept(RXNORM, METFORMIN)),
        order_of(concept(RXNORM, ITS_TABLET), doNotPerform="no"),
    ],
)
def test_an_order_that_cannot_be_compared_says_so(record, draft):
    card = record.card(chart(allergy(SITAGLIPTIN)), **selecting(draft))

    assert "could not be compared" in card["summary"]
    assert card["indicator"] == "warning"
    assert "DPP-4 inhibitor: ruled out" in card["detail"]
    assert "suggestions" not in card


def test_an_order_for_another_drug_gets_no_card(record):
    other = order_of(concept(RXNORM, METFORMIN, text="metformin 500 MG Oral Tablet"))

    assert record.cards(chart(allergy(SITAGLIPTIN)), **selecting(other)) == []


def test_a_binding_of_ingredients_knows_a_product_by_name_or_says_that_it_cannot(ingredients_only):
    allergic, bare = chart(allergy(SITAGLIPTIN)), selecting(order(ITS_TABLET))
    named = selecting(order_of(concept(RXNORM, ITS_TABLET, text="sitagliptin 100 MG Oral Tablet")))

    assert ingredients_only.card(allergic, **named)["indicator"] == "critical"
    assert "could not be compared" in ingredients_only.card(allergic, **bare)["summary"]
    assert ingredients_only.cards(chart(), **bare) == []


@pytest.mark.parametrize(
    "entry",
    [
        allergy("1991307"),
        allergy("2398842"),
        condition("197456007", "resolved"),
        condition("235494005"),
        condition("1", code=concept(ICD_10_CM_OID, "K8590")),
    ],
)
def test_the_demo_lists_brands_products_and_narrower_conditions(record, entry):
    assert BEST in excluded(record, chart(entry))
    assert SEMAGLUTIDE not in str(record.card(chart(entry)).get("suggestions"))


@pytest.mark.parametrize(
    "entry",
    [
        allergy("1", code=concept(RXNORM, "1", text="Ozempic pen")),
        allergy("1", code=concept(SNOMED, "1", text="Allergy to GLP1 agonists")),
        allergy("1", code=concept(SNOMED, "716186003", text="None, except sema\u00adglutide")),
        allergy("1", reaction=[{"substance": concept(RXNORM, "2", text="SEMAGLUTIDA")}]),
        condition("1", "resolved", code=concept(SNOMED, "1", text="Post-ERCP pancreatitis")),
        condition("1", code={"text": "pancréatitis in 2019"}),
    ],
)
def test_words_rule_an_arm_out_and_put_no_other_on_offer(record, entry):
    card = record.card(chart(entry))

    assert BEST in excluded(record, chart(entry))
    assert "(matched by name)" in card["detail"]
    assert (card["indicator"], card.get("suggestions")) == ("warning", None)


def test_words_that_rule_out_a_poor_arm_leave_the_offer_as_it_was(record):
    resources = chart(allergy("1", code=concept(RXNORM, "1", text="Januvia")))

    assert excluded(record, resources) == ["DPP-4 inhibitor"]
    assert record.card(resources)["suggestions"][0]["label"] == f"Choose {BEST}"


@pytest.mark.parametrize(
    ("text", "arms"),
    [
        ("Renal disease, end stage", ["SGLT2 inhibitor"]),
        ("Failure of kidney", ["SGLT2 inhibitor"]),
        ("Heart failure with mild chronic kidney disease", []),
    ],
)
def test_the_words_of_a_name_have_to_stand_together(record, text, arms):
    assert excluded(record, chart(condition("1", code=concept(SNOMED, "1", text=text)))) == arms


def test_an_allergy_to_an_arms_own_drug_counts_though_the_binding_lists_none(bind, binding):
    for arm in binding["treatments"].values():
        arm["ruled_out_by"] = {}
    record = bind()
    message = record.message(chart())
    del message["prefetch"]["allergies"]

    assert excluded(record, chart(allergy(SEMAGLUTIDE))) == [BEST]
    assert "Allergies were not fully checked" in expect(record.send(message))["cards"][0]["detail"]


@pytest.mark.parametrize(
    ("kind", "listed", "entry"),
    [
        (
            "medications",
            f"{RXNORM}|{WARFARIN}",
            order(WARFARIN, intent="plan", reportedReference={}),
        ),
        (
            "medications",
            f"{RXNORM}|{WARFARIN}",
            order(WARFARIN, intent="plan", reportedReference={"reference": "RelatedPerson/2"}),
        ),
        ("medications", f"{NDC}|0056-0172-70", order_of(concept(NDC_OID, "0056-0172-70"))),
        ("medications", f"{NDC_OID}|0056-0172-70", order_of(concept(NDC, "00056017270"))),
        ("medications", f"{NDC}|00056017270", order_of(concept(NDC, "0056017270"))),
        ("medications", f"{NDC}|0056-0172-70", order_of(concept(NDC, "0056-0172-90"))),
        ("medications", f"{NDC}|0056-0172", order_of(concept(NDC, "00056017290"))),
        ("medications", f"{ATC}|B01AA", order_of(concept(ATC, "B01AA03"))),
        ("medications", f"{RXNORM}|{SITAGLIPTIN}", unresolved("Januvia")),
        ("medications", f"{RXNORM}|{WARFARIN}", mixture("#part", concept(RXNORM, WARFARIN))),
        ("conditions", f"{ICD_10_CM}|E31.2", condition("1", code=concept(ICD_10_CM, "E3122"))),
        ("conditions", f"{ICD_10_CM}|C73", condition("1", code=concept(ICD_10_CM_OID, "C73"))),
        (
            "conditions",
            f"{ICD_10_CM_OID}|E31.22",
            condition("1", code=concept("2.16.840.1.113883.6.90", "e3122")),
        ),
    ],
)
def test_a_contraindication_counts_however_it_is_written(bind, binding, kind, listed, entry):
    binding["treatments"][BEST]["ruled_out_by"][kind] = [listed]

    assert excluded(bind(), chart(entry)) == [BEST]


def test_a_class_stands_for_the_codes_below_it_but_a_value_sets_member_does_not(bind, binding):
    include = [{"system": ICD_10_CM, "concept": [{"code": "C73"}, {"code": "E31"}]}]
    value_set = {"resourceType": "ValueSet", "compose": {"include": include}}
    binding["treatments"][BEST]["ruled_out_by"]["conditions"] = [value_set, f"{ICD_10_CM}|K31.8"]
    record = bind()

    assert {
        code: excluded(record, chart(condition("1", code=concept(ICD_10_CM, code))))
        for code in ("K31.84", "K31", "K31.7", "E31.0")
    } == {"K31.84": [BEST], "K31": [], "K31.7": [], "E31.0": []}


def test_a_drug_that_is_ordered_alongside_rules_out_and_a_rival_does_not(bind, binding):
    drugs = [f"{RXNORM}|{WARFARIN}", f"{RXNORM}|{SITAGLIPTIN}"]
    binding["treatments"][BEST]["ruled_out_by"]["medications"] = drugs
    record = bind()

    def card(*ordered):
        return record.card(chart(), **signing(*map(order, ordered)))

    for other in (WARFARIN, SITAGLIPTIN):
        assert card(other, SEMAGLUTIDE)["indicator"] == "critical"
        assert f"{BEST}: ruled out by the draft order for" in card(other, SEMAGLUTIDE)["summary"]
    assert SEMAGLUTIDE not in str(card(WARFARIN, EMPAGLIFLOZIN).get("suggestions"))
    assert card(SITAGLIPTIN)["suggestions"][0]["label"].startswith(f"Choose {BEST} in place of")


@pytest.mark.parametrize(
    "taken",
    [
        unresolved("OZEMPIC 1 MG/DOSE PEN"),
        order_of(concept(NDC, "0169-4130-13", text="semaglutide")),
        order(SEMAGLUTIDE, status="unknown"),
    ],
)
def test_a_drug_that_seems_to_be_taken_is_not_offered_again(record, taken):
    card = record.card(chart(taken))

    assert card["summary"].endswith("seems to be already prescribed")
    assert "suggestions" not in card


@pytest.mark.parametrize(
    ("medications", "named"),
    [
        (bundle([unresolved("Weekly injection")]), "“Weekly injection”"),
        (bundle([order(None, medicationReference={"reference": "Medication/9"})]), "not sent"),
        (bundle([order(METFORMIN)], link=NEXT_PAGE), "first page"),
        (FAILURE, "reported an error"),
    ],
)
def test_an_offer_says_which_medications_were_not_checked(record, medications, named):
    detail = record.card(chart(), prefetch={"medications": medications})["detail"]

    assert f"already takes {BEST} was not checked" in detail
    assert named in detail


def test_free_text_about_something_else_is_shown_and_the_offer_stands(record):
    resources = chart(*(condition("1", code={"text": each}) for each in ("Sore knee", "Gout?")))

    card, answer = record.card(resources), expect(record.post(resources))

    assert "Judge these: “Sore knee”, “Gout?”" in card["detail"]
    assert card["suggestions"][0]["label"] == f"Choose {BEST}"
    assert [each["code"] for each in answer["warnings"]] == ["record_note"]


def test_free_text_withholds_the_offer_where_the_binding_has_no_words_for_it(bind, binding):
    binding["treatments"][BEST]["ruled_out_by"]["past_conditions"] = [f"{SNOMED}|75694006"]

    assert "suggestions" not in bind().card(chart(condition("1", code={"text": "Pancreatitis"})))


def test_words_put_a_covariates_absence_in_doubt_and_do_not_make_it_present(bind):
    source = {"source": "medication", "codes": [f"{RXNORM}|{EMPAGLIFLOZIN}"]}
    record = bind(smoking=source | {"present": "current", "absent": "never"})
    resources = chart(order_of(concept(RXNORM, "1", text="Jardiance")))

    assert record.values(resources)["smoking"] == "never"
    assert "suggestions" not in record.card(resources)


@pytest.mark.parametrize(
    ("product", "names"),
    [
        ("sitagliptin phosphate 100 MG Oral Tablet [Januvia]", ["sitagliptin", "Januvia"]),
        ("3 ML insulin glargine 100 UNT/ML Pen Injector", ["insulin glargine"]),
        ("24 HR metformin hydrochloride 500 MG / glipizide 5 MG", ["metformin", "glipizide"]),
        ("potassium citrate", ["potassium citrate"]),
    ],
)
def test_a_products_name_gives_its_drugs(product, names):
    assert drug_names(product) == names
