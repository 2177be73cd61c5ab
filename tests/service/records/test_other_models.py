"""Cards from models that are unlike the demo's."""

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
    def card_from(method, arms=None, **options):
        study = diabetes_study(1000)
        treatment = study["therapy"].replace(arms or {})
        learner = make_learner(method, direction="minimize", random_state=0, **options)
        model = learner.fit(study[list(VALUES)], study["hba1c_change"], treatment=treatment).model_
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
