"""Designs that once drew a confident wrong answer, each held to its true value."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner, InvalidInputError, compare, evaluate, make_learner
from tests.core.plain import codes_of

N = 6000


def coin(rng, chance=0.5, size=N):
    return (rng.random(size) < chance).astype(int)


def contrast(learner, X):
    return np.diff(learner.effects(X))[:, 0]


@pytest.fixture(scope="module")
def rule_from_a_trial():
    """Treat where x is positive, which gains E[max(x, 0)] = 0.40 over either arm for all."""
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=N), coin(rng)
    y = arm * x + rng.normal(size=N)
    return ELearner(propensity="randomized").fit(pl.DataFrame({"x": x}), y, treatment=arm)


@pytest.mark.parametrize("confounder", ["a number", "a category"])
def test_an_evaluation_adjusts_for_confounders_that_the_model_never_had(
    rule_from_a_trial, confounder
):
    rng = np.random.default_rng(1)
    x, u = rng.normal(size=(2, N))
    column = u
    if confounder == "a category":
        u, column = np.sign(u), np.where(u > 0, "city", "rural")
    arm = coin(rng, expit(-1.5 * u * np.sign(x)))
    data = (pl.DataFrame({"x": x, "u": column}), arm * x + 1.5 * u + rng.normal(size=N))

    adjusted = evaluate(rule_from_a_trial, *data, treatment=arm, adjust_for=["u"])
    plain = evaluate(rule_from_a_trial, *data, treatment=arm)

    assert adjusted.gain_over_best_fixed.estimate == pytest.approx(0.40, abs=0.08)
    assert adjusted.adjusted_for == ["x", "u"]
    assert "adjusted_for" not in {each.code for each in adjusted.warnings}
    (warning,) = (each for each in plain.warnings if each.code == "adjusted_for")
    assert "'x', and nothing else" in warning.message


def test_adjusting_for_an_absent_column_is_refused(rule_from_a_trial):
    X = pl.DataFrame({"x": np.arange(40.0)})
    with pytest.raises(InvalidInputError, match="'u', which is not a column"):
        evaluate(rule_from_a_trial, X, X["x"], treatment=[0, 1] * 20, adjust_for=["u"])


def frail_study(rng, *, noise, chance):
    """Half are frail and lose 3; the rest gain 1. The plain average is -1."""
    frail, x = coin(rng), rng.normal(size=N)
    arm = coin(rng, np.where(frail, chance, 0.5))
    y = arm * np.where(frail, -3, 1) + np.where(frail, noise, 0.3) * rng.normal(size=N)
    return pl.DataFrame({"x": x, "frail": frail}), y, arm


@pytest.mark.parametrize(
    "options", [{}, {"preset": "paper", "criterion": "loss"}, {"penalty": None}], ids=str
)
def test_the_effect_is_the_plain_average_over_a_noisy_group_that_the_rule_cannot_see(options):
    X, y, arm = frail_study(np.random.default_rng(2), noise=5, chance=0.5)

    learner = ELearner(modifiers=["x"], **options).fit(X, y, treatment=arm)

    assert contrast(learner, X).mean() == pytest.approx(-1, abs=0.3)
    assert (learner.predict(X) == 0).mean() > 0.95


@pytest.mark.parametrize(
    "method", ["e_learning", "q_learning", "g_estimation", "a_learning", "dwols", "rd_learning"]
)
def test_the_effect_is_the_plain_average_over_a_rarely_treated_group_too(method):
    X, y, arm = frail_study(np.random.default_rng(3), noise=0.3, chance=0.08)

    learner = make_learner(method, modifiers=["x"]).fit(X, y, treatment=arm)

    assert contrast(learner, X).mean() == pytest.approx(-1, abs=0.2)


@pytest.mark.parametrize("gain", [0.0, 0.5])
def test_a_baseline_is_adjusted_for_though_no_request_gives_it(gain):
    rng = np.random.default_rng(4)
    x, other = rng.normal(size=(2, N))
    before = 0.6 * x + 0.8 * other
    arm = coin(rng, expit(-1.5 * before))
    after = 0.5 * before + gain * arm + rng.normal(size=N)
    X = pl.DataFrame({"before": before, "x": x})

    learner = ELearner().fit(X, after - before, treatment=arm, adjust_for=["before"])
    reopened = type(learner.model_).from_json(learner.model_.to_json())

    untreated, treated = reopened.recommend({"x": 1.0})["treatments"]
    assert treated["effect"] - untreated["effect"] == pytest.approx(gain, abs=0.15)
    # The baseline that x predicts is 0.6, and the outcome falls by half of it.
    assert untreated["expected_outcome"] == pytest.approx(-0.3, abs=0.12)
    assert [each.name for each in reopened.document.covariates] == ["x"]
    assert evaluate(learner, X, after - before, treatment=arm).adjusted_for == ["x", "before"]


@pytest.mark.parametrize(("direction", "first_is_better_by"), [("maximize", 2), ("minimize", -2)])
def test_a_rule_without_effects_is_valued_as_the_arm_that_it_serves(direction, first_is_better_by):
    rng = np.random.default_rng(5)
    arm = np.array(["b", "a"] * 1000)
    X, y = rng.normal(size=(2000, 2)), first_is_better_by * (arm == "b") + rng.normal(size=2000)

    learner = ELearner(preset="paper", penalty=1e6, direction=direction).fit(X, y, treatment=arm)

    assert set(learner.predict(X)) == {"a"}
    assert learner.evaluation_.value.estimate == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(("n_arms", "no", "yes"), [(2, 0, 1), (3, 10, 30)])
def test_effects_stay_within_what_a_yes_no_outcome_allows(n_arms, no, yes):
    rng = np.random.default_rng(6)
    x, arm = rng.normal(size=N), rng.integers(n_arms, size=N)
    y = np.where(coin(rng, expit(4 * x * (2 * arm / (n_arms - 1) - 1))), yes, no)
    learner, span = ELearner(basis="linear").fit(x[:, None], y, treatment=arm), yes - no + 1e-9

    far = np.linspace(-6, 6, 25)[:, None]
    answers = learner.model_.recommend_many([{"x0": each} for each in far[:, 0]], reference=0)

    assert np.ptp(learner.effects(far), axis=1).max() == pytest.approx(yes - no)
    assert np.abs(learner.effect_intervals(far)).max() <= span * (1 - 1 / n_arms)
    for answer in answers:
        margin = answer["margin"]
        assert -span <= margin["ci_low"] <= margin["difference"] <= margin["ci_high"] <= span
        parts = margin["average_patient"] + answer["drivers"][0]["contribution"]
        assert parts == pytest.approx(margin["difference"])
        for each in answer["treatments"]:
            assert no <= each["expected_outcome"] <= yes
            assert -span <= each["contrast"]["ci_low"] <= each["contrast"]["ci_high"] <= span


def test_few_events_and_rare_levels_count_patients_not_rows():
    rng = np.random.default_rng(7)
    patient = np.arange(60).repeat(30)
    X = pl.DataFrame(
        {"x": rng.normal(size=1800), "site": np.where(patient < 4, "island", "mainland")}
    )
    had_event = (patient % 10 < 2) & (rng.random(1800) < 0.7)

    learner = ELearner().fit(X, had_event, treatment=patient % 2, patient_id=patient)

    assert {"few_events", "rare_level"} <= codes_of(learner)
    assert any("Only 6 patients" in each.message for each in learner.warnings_)


def test_a_few_patients_traits_are_not_taken_to_determine_their_arm():
    rng = np.random.default_rng(8)
    patient = np.arange(14).repeat(40)
    X = rng.normal(size=(14, 13))[patient]

    learner = ELearner(propensity="randomized")
    learner.fit(X, rng.normal(size=len(X)), treatment=patient % 2, patient_id=patient)

    assert "covariate_determines_treatment" not in codes_of(learner)


def test_a_comparison_keeps_each_methods_own_warnings():
    rng = np.random.default_rng(9)
    x, arm = rng.normal(size=2000), coin(rng, size=2000)
    X, y = pl.DataFrame({"x": x, "same": np.ones(2000)}), arm * x**2 + rng.normal(size=2000)
    learners = {name: ELearner(basis=name) for name in ("linear", "cubic")}

    found = compare(learners, X, y, treatment=arm)

    codes = {each.name: {warning.code for warning in each.warnings} for each in found.methods}
    assert codes == {
        "linear": {"effect_model_misfit", "constant_covariate"},
        "cubic": {"constant_covariate"},
    }


@pytest.mark.parametrize("n_followers", [0, 1])
def test_a_rule_that_nobody_followed_has_no_inverse_probability_value(
    rule_from_a_trial, n_followers
):
    rng = np.random.default_rng(10)
    X = pl.DataFrame({"x": rng.choice([-1, 1], 300) * rng.uniform(0.5, 2, 300)})
    arm = 1 - rule_from_a_trial.predict(X)
    arm[:n_followers] = 1 - arm[:n_followers]

    found = evaluate(rule_from_a_trial, X, rng.normal(size=300), treatment=arm)

    assert found.ipw_value is None
    assert "rule_not_followed" in {each.code for each in found.warnings}
