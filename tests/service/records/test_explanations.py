import pytest

from tests.harness import expect
from tests.service.records.charts import (
    EMPAGLIFLOZIN,
    FAILURE,
    METFORMIN,
    RXNORM,
    SEMAGLUTIDE,
    VALUES,
    allergy,
    chart,
    concept,
    order,
    selecting,
)


def test_an_explanation_shows_what_was_read_and_which_entry_ruled_out_which_arm(record):
    resources = chart(
        allergy(EMPAGLIFLOZIN, id="coded"),
        allergy("1", id="named", code=concept(RXNORM, "1", text="Januvia")),
        allergy(SEMAGLUTIDE, "active", "refuted", id="refuted"),
    )
    drafts = selecting(order(EMPAGLIFLOZIN), others=[order(METFORMIN)])

    told = record.explain(resources, **drafts)

    assert told["cards"][0]["detail"] == record.card(resources, **drafts)["detail"]
    assert {name: each["value"] for name, each in told["covariates"].items()} == VALUES
    states = [each["state"] for each in told["prefetch"]["allergies"]["entries"]]
    assert states == ["active", "active", "untrue"]
    assert {
        arm: [(one["match"], one["reference"]) for one in each["matches"]]
        for arm, each in told["treatments"].items()
        if each["ruled_out"]
    } == {
        "SGLT2 inhibitor": [("code", "AllergyIntolerance/coded")],
        "DPP-4 inhibitor": [("name", "AllergyIntolerance/named")],
    }
    assert [(each["selected"], each["treatments"]) for each in told["orders"]] == [
        (True, {"SGLT2 inhibitor": "code"}),
        (False, {}),
    ]


@pytest.mark.parametrize(
    ("resources", "options", "reason"),
    [
        (chart(), {}, "proposed"),
        (chart(order(SEMAGLUTIDE)), {}, "already_prescribed"),
        (chart(), selecting(order(METFORMIN)), "no_treatment_ordered"),
        (chart(), selecting(order(EMPAGLIFLOZIN)), "better_treatment"),
        (chart(allergy(SEMAGLUTIDE)), selecting(order(SEMAGLUTIDE)), "order_ruled_out"),
        (chart(allergy("1", code={"text": "Nuts"})), {}, "held_back"),
        (chart(), {"prefetch": {"allergies": FAILURE}}, "unchecked_contraindication"),
        (chart(hba1c=[]), {}, "unusable_value"),
        (chart(), {"patientId": "p2"}, "unusable_record"),
    ],
)
def test_an_explanation_says_why(record, resources, options, reason):
    told = record.explain(resources, **options)

    assert told["reason"] == reason
    summaries = [each["summary"] for each in record.cards(resources, **options)]
    assert [each["summary"] for each in told["cards"]] == summaries


def test_a_mistyped_key_is_shown_beside_the_one_that_is_missing(record, api):
    message = record.message(chart())
    message["prefetch"]["Allergies"] = message["prefetch"].pop("allergies")

    told = expect(api.post("/cds-services/demo/explanation", json=message))

    assert (told["reason"], told["unknown_keys"]) == ("missing_prefetch", ["Allergies"])
    assert [key for key, each in told["prefetch"].items() if each["problem"]] == ["allergies"]
