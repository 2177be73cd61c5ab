"""`clear` is a lead over every arm; and the number needed to treat, and ratios."""

import numpy as np
import pytest

from elearn import ELearner, FittedModel
from elearn.simulation import cancer_trial
from tests.core.answer_studies import mortality_trial, reasons, small_noisy_arm


def trained(trial, **options):
    learner = ELearner(propensity="randomized", **options)
    return learner.fit(trial.drop("arm", "y"), trial["y"], treatment=trial["arm"]).model_


@pytest.mark.parametrize(
    ("means", "options"),
    [
        ((0.0, 1.0, -0.3), {}),
        ((0.0, -1.5, 0.4, 0.2), {"direction": "minimize", "costs": {"b": 0.5, "d": 0.1}}),
    ],
    ids=["three arms", "four, with costs"],
)
def test_a_lead_over_the_runner_up_alone_is_not_clear(means, options):
    model = trained(small_noisy_arm(means), basis="linear", **options)
    small = model.document.treatments[-1]

    answer, without = (model.recommend({"x": 0.0}, exclude=each) for each in ([], [small]))

    assert (answer["recommended"], answer["margin"]["runner_up"]) == ("b", "a")
    assert answer["margin"]["ci_low"] > 0
    assert (answer["confidence"], reasons(answer)) == ("uncertain", {"uncertain_lead"})
    assert answer["warnings"][0]["message"].startswith(repr(small))
    assert (without["confidence"], without["warnings"]) == ("clear", [])


def test_a_small_arm_that_is_surely_worse_does_not_stand_in_the_way():
    model = trained(small_noisy_arm((0.0, 1.0, -6.0)), basis="linear")

    assert model.recommend({"x": 0.0})["confidence"] == "clear"


TRIAL, PATIENT = mortality_trial(), {"age": 65, "sex": "f"}


@pytest.fixture(scope="module")
def model():
    return trained(TRIAL, direction="minimize")


@pytest.mark.parametrize("patient", [PATIENT, PATIENT | {"age": None}], ids=["known", "blank"])
def test_the_number_needed_and_the_ratio_follow_from_the_risks(model, patient):
    answer = model.recommend(patient, reference="placebo")

    (drug, placebo), margin = answer["treatments"], answer["margin"]
    risks = drug["expected_outcome"], placebo["expected_outcome"]
    assert margin["number_needed_to_treat"] == pytest.approx(1 / (risks[1] - risks[0]))
    assert margin["number_needed_to_treat_ci_low"] == pytest.approx(1 / margin["ci_high"])
    ratio = drug["ratio"]
    assert ratio["estimate"] == pytest.approx(risks[0] / risks[1])
    assert 0.3 < ratio["ci_low"] < 0.615 < ratio["ci_high"] < 1  # the truth at 65
    assert placebo["ratio"] == {"reference": "placebo", "estimate": 1, "ci_low": 1, "ci_high": 1}


def test_without_modifiers_a_ratios_interval_is_the_textbooks():
    trial = TRIAL.drop("age")
    by_arm = [trial.filter(arm=each)["y"] for each in ("drug", "placebo")]
    deaths, sizes = np.array([(each.sum(), len(each)) for each in by_arm]).T
    reach = 1.96 * np.sqrt((1 / deaths - 1 / sizes).sum())
    katz = deaths[0] / sizes[0] / (deaths[1] / sizes[1]) * np.exp([-reach, 0, reach])

    answer = trained(trial, direction="minimize", modifiers=[]).recommend(
        {"sex": "f"}, reference="placebo"
    )

    ratio = answer["treatments"][0]["ratio"]
    assert [ratio[each] for each in ("ci_low", "estimate", "ci_high")] == pytest.approx(
        katz, abs=0.03
    )


def test_the_number_needed_has_no_upper_end_where_there_may_be_no_benefit(model):
    sure, unsure = (model.recommend(PATIENT, level=each)["margin"] for each in (0.95, 1 - 1e-15))

    assert sure["number_needed_to_treat_ci_high"] == pytest.approx(1 / sure["ci_low"])
    assert unsure["number_needed_to_treat_ci_high"] is None


@pytest.mark.parametrize(("cost", "advised"), [(0.02, "drug"), (0.5, "placebo")])
def test_the_number_needed_counts_events_and_not_costs(model, cost, advised):
    costly = FittedModel(model.document.model_copy(update={"costs": [cost, 0.0]}))

    free, charged = (each.recommend(PATIENT) for each in (model, costly))

    expected = (
        pytest.approx(free["margin"]["number_needed_to_treat"]) if advised == "drug" else None
    )
    assert (charged["recommended"], charged["margin"]["number_needed_to_treat"]) == (
        advised,
        expected,
    )


@pytest.mark.parametrize("measure", ["survival_probability", "restricted_mean"])
def test_a_survival_probability_has_a_number_needed_and_a_time_has_none(measure):
    trial = cancer_trial(400)
    learner = ELearner(horizon=24, measure=measure, basis="linear", propensity="randomized")
    event = trial["status"].is_in(["relapse", "death"])
    learner.fit(trial["age", "mutation"], trial["months"], treatment=trial["therapy"], event=event)
    reference = learner.model_.document.treatments[0]

    answer = learner.model_.recommend({"age": 60, "mutation": "yes"}, reference=reference)

    margin, (first, second, *_) = answer["margin"], answer["treatments"]
    needed = pytest.approx(1 / margin["difference"]) if measure == "survival_probability" else None
    assert margin["number_needed_to_treat"] == needed
    ratio = second["expected_outcome"] / first["expected_outcome"]
    assert second["ratio"]["estimate"] == pytest.approx(ratio)


def test_a_signed_outcome_and_an_older_model_have_neither(model):
    older = FittedModel(model.document.model_copy(update={"declared_outcome": None}))
    signed = trained(small_noisy_arm(), basis="linear")

    for answer in (
        older.recommend(PATIENT, reference="drug"),
        signed.recommend({"x": 0}, reference="a"),
    ):
        assert answer["margin"]["number_needed_to_treat"] is None
        assert {arm["ratio"] for arm in answer["treatments"]} == {None}
