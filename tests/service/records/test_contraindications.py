import pytest

from tests.harness import expect, problem
from tests.service.records.charts import (
    DIABETES,
    EMPAGLIFLOZIN,
    FAILURE,
    KIDNEY_FAILURE,
    METFORMIN,
    MODIFIER,
    NEXT_PAGE,
    PANCREATITIS,
    RXNORM,
    SEMAGLUTIDE,
    SNOMED,
    VALUES,
    allergy,
    bundle,
    chart,
    concept,
    condition,
    order,
)

BEST = "GLP-1 agonist"


def outcome(severity, code):
    return {
        "resource": FAILURE | {"issue": [{"severity": severity, "code": code}]},
        "search": {"mode": "outcome"},
    }


@pytest.mark.parametrize(
    ("entry", "arms"),
    [
        (allergy(SEMAGLUTIDE), [BEST]),
        (allergy(SEMAGLUTIDE, category=["food"]), [BEST]),
        (allergy(SEMAGLUTIDE, None, None), [BEST]),
        (allergy(SEMAGLUTIDE, "active", "unconfirmed"), [BEST]),
        (allergy(SEMAGLUTIDE, "active", "refuted", modifierExtension=MODIFIER), [BEST]),
        (allergy("1", code=None, reaction=[{"substance": concept(RXNORM, SEMAGLUTIDE)}]), [BEST]),
        (condition(PANCREATITIS, "resolved"), ["DPP-4 inhibitor", BEST]),
        (condition(KIDNEY_FAILURE, "relapse"), ["SGLT2 inhibitor"]),
        (condition(KIDNEY_FAILURE, "active", "provisional"), ["SGLT2 inhibitor"]),
        (condition(KIDNEY_FAILURE, "resolved"), []),
        (condition(PANCREATITIS, None, "entered-in-error"), []),
        (allergy(SEMAGLUTIDE, "resolved"), []),
        (allergy(SEMAGLUTIDE, "active", "refuted"), []),
        (allergy("1", code=concept(SNOMED, "716186003")), []),
        (allergy(METFORMIN), []),
    ],
)
def test_what_is_ruled_out_is_excluded_as_in_a_get(record, api, entry, arms):
    answer = expect(record.post(chart(entry)))
    detail = record.card(chart(entry))["detail"]

    own = [each for each in answer["warnings"] if each["code"] == "contraindicated"]
    answer["warnings"] = [each for each in answer["warnings"] if each not in own]
    assert answer == api.recommend("demo", VALUES | {"_exclude": arms})
    assert len(own) == len(arms)
    assert (f"{', '.join(arms)}: ruled out by" in detail) == bool(arms)


@pytest.mark.parametrize(
    "allergies",
    [
        FAILURE,
        bundle([allergy(METFORMIN)], link=NEXT_PAGE),
        bundle([allergy(METFORMIN)], total=2),
        bundle([outcome("error", "exception")]),
        bundle([outcome("warning", "suppressed")]),
        bundle([{"resource": allergy(METFORMIN), "modifierExtension": MODIFIER}]),
        bundle([allergy(SEMAGLUTIDE, clinicalStatus="active")]),
        bundle([{"resource": {"code": concept(RXNORM, SEMAGLUTIDE)}}]),
        allergy(METFORMIN),
        [],
        "none",
    ],
)
def test_a_list_that_could_not_be_checked_is_never_taken_as_empty(record, allergies):
    card = record.card(chart(), prefetch={"allergies": allergies})

    assert card["summary"] == "No treatment advice: contraindications could not be checked"
    assert card["indicator"] == "warning"
    assert "suggestions" not in card


@pytest.mark.parametrize(
    "allergies",
    [
        None,
        {"resourceType": "Bundle"},
        bundle([], total=0),
        bundle([outcome("information", "informational")]),
    ],
)
def test_an_empty_list_clears_the_treatment(record, allergies):
    assert "suggestions" in record.card(chart(), prefetch={"allergies": allergies})


@pytest.mark.parametrize(
    "entry",
    [
        allergy("1", code={"text": "Ozempic"}),
        allergy("1", code=concept("urn:pharmacy", "17", text="Ozempic")),
        allergy("1", code=concept(SNOMED, "416098002", text="Ozempic")),
        allergy(METFORMIN, reaction=[{"substance": {"text": "Ozempic"}}]),
        condition("1", code=concept("http://hl7.org/fhir/sid/icd-10", "K85", text="Ozempic")),
    ],
)
def test_an_entry_that_cannot_be_compared_is_shown_and_nothing_is_proposed(record, entry):
    card, answer = record.card(chart(entry)), expect(record.post(chart(entry)))

    assert "Ozempic" in card["detail"]
    assert (card["indicator"], card.get("suggestions")) == ("warning", None)
    assert answer["confidence"] == "unsupported"
    assert "unchecked_contraindication" in [each["code"] for each in answer["warnings"]]


def test_what_is_on_the_first_page_still_rules_out(record):
    page = bundle([allergy(SEMAGLUTIDE)], link=NEXT_PAGE)

    assert f"{BEST}: ruled out" in record.card(chart(), prefetch={"allergies": page})["detail"]


def test_a_doubt_about_a_worse_arm_is_named_and_the_advice_stands(bind, binding):
    binding["treatments"]["basal insulin"]["ruled_out_by"]["medications"] = [f"{RXNORM}|1"]

    card = bind().card(chart(), prefetch={"medications": FAILURE})

    assert "Contraindications to basal insulin could not be checked" in card["detail"]
    assert card["suggestions"][0]["label"] == f"Choose {BEST}"


def test_a_medication_rules_out(bind, binding):
    binding["treatments"][BEST]["ruled_out_by"]["medications"] = [f"{RXNORM}|{EMPAGLIFLOZIN}"]

    assert expect(bind().post(chart(order(EMPAGLIFLOZIN))))["recommended"] != BEST


def test_with_every_arm_ruled_out_there_is_no_advice(bind, binding):
    for arm in binding["treatments"].values():
        arm["ruled_out_by"]["conditions"] = [f"{SNOMED}|{DIABETES}"]

    assert bind().refusal(chart())["code"] == "all_excluded"


def test_the_bundle_route_takes_the_options_of_a_get_and_no_others(record, api):
    options = {"_exclude": BEST, "_level": 0.8, "_reference": "basal insulin"}

    assert expect(record.post(chart(), **options)) == api.recommend("demo", VALUES | options)
    problem(record.post(chart(), _exclud=BEST), 422)
    problem(record.post(chart(), exclude=BEST), 422)
