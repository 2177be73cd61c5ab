"""Cards from models that are unlike the demo's."""

import numpy as np
import pytest

from elearn import make_learner
from elearn.simulation import diabetes_study
from elearn_service.records.binding import Binding
from elearn_service.records.hooks.calls import HookCall
from elearn_service.records.hooks.cards import consult
from elearn_service.work.served import ServedModel
from tests.service.records.charts import VALUES, chart, checked


@pytest.fixture
def card_from(record, binding):
    def card_from(method, arms=None, others=None, **options):
        study = diabetes_study(1000)
        treatment = study["therapy"].replace(arms or {})
        learner = make_learner(method, direction="minimize", random_state=0, **options)
        data = {"treatment": treatment, "other_outcomes": others}
        model = learner.fit(study[list(VALUES)], study["hba1c_change"], **data).model_
        bound = Binding(model="other", covariates=binding["covariates"])
        call = HookCall.model_validate(record.message(chart()))
        card = consult("other", bound, ServedModel("other", model, database=None), call).card
        return checked({"cards": [card]})[0]

    return card_from


def test_a_rule_without_effects_proposes_nothing(card_from):
    card = card_from("policy_tree")

    assert card["summary"].endswith("ranks first, but the model cannot say how sure that is")
    assert "without a size of benefit" in card["detail"]
    assert "suggestions" not in card


def test_an_arm_without_an_order_is_offered_without_an_action(card_from):
    name = "GLP-1 " + "very " * 30 + "long"

    card = card_from("e_learning", {"GLP-1 agonist": name}, basis="linear", costs={name: 0.01})

    assert card["summary"].endswith("…")
    assert "after costs" in card["detail"]
    assert [set(each) for each in card["suggestions"]] == [{"label", "uuid"}]


def test_harms_stand_beside_the_benefit(card_from):
    is_on_it = diabetes_study(1000)["therapy"] == "GLP-1 agonist"
    nausea = np.random.default_rng(0).random(1000) < 0.1 + 0.3 * is_on_it.to_numpy()
    harm = {"name": "nausea", "outcome": nausea, "direction": "minimize", "tradeoff": 0.1}

    card = card_from("e_learning", others=[harm], basis="linear")

    [header, row] = (
        line.split(" | ")[1:]
        for line in card["detail"].splitlines()
        if line.startswith(("| Expected", "| the risk of 'nausea' (lower is better)"))
    )
    risks = {arm: float(cell.partition("%")[0]) for arm, cell in zip(header, row, strict=True)}
    assert risks.pop("GLP-1 agonist") > 25 > max(risks.values())
    assert "after trade-offs" in card["detail"]
    assert "The trade-off for nausea is 0.1. The advice would change to" in card["detail"]
