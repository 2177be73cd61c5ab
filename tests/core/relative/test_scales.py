"""Effects on a relative scale, against known truths."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from elearn import ELearner, InvalidInputError

NEW = np.random.default_rng(99).normal(size=(500, 4))


def draw(seed, n_rows, n_arms=2):
    rng = np.random.default_rng(seed)
    return rng, rng.normal(size=(n_rows, 4)), rng.integers(n_arms, size=n_rows)


def risks(X, log_ratios=(0.0, -0.7)):
    return expit(-1.6 + X[:, :1] + 0.5 * X[:, 1:2] + log_ratios)


def received(means, arm):
    return means[np.arange(len(arm)), arm]


def table(X):
    return pl.DataFrame(X, schema=["x0", "x1"])


def gains(learner, X=NEW):
    return np.diff(learner.effects(X), axis=1)


def error(learner, means):
    """The root mean squared error of the differences between arms."""
    return np.sqrt(np.mean((gains(learner) - np.diff(means, axis=1)) ** 2))


def error_of_a_constant(means):
    """The least that effects can have if they do not follow the baseline."""
    return np.diff(means, axis=1).std()


@cache
def one_odds_ratio(**options):
    rng, X, arm = draw(0, 4000)
    y = rng.random(4000) < received(risks(X), arm)
    return ELearner(direction="minimize", **options).fit(X, y, treatment=arm)


def test_benefit_follows_risk_under_one_odds_ratio():
    learner = one_odds_ratio()
    assert learner.effect_scale_.kind == "relative"
    assert "odds ratios" in learner.effect_scale_.reason
    assert error(learner, risks(NEW)) < 0.5 * error_of_a_constant(risks(NEW))
    low, high = learner.effect_intervals(NEW)
    assert np.mean(high[:, 1] < 0) > 0.75
    truth = risks(NEW) - risks(NEW).mean(axis=1, keepdims=True)
    assert np.mean((low < truth) & (truth < high)) > 0.9


def test_the_seed_does_not_move_the_served_effects():
    np.testing.assert_allclose(
        one_odds_ratio(random_state=1).effects(NEW), one_odds_ratio().effects(NEW), atol=1e-8
    )


@pytest.mark.parametrize(
    "options", [{"effect_scale": "absolute"}, {"basis": "linear"}, {"outcome_type": "numeric"}]
)
def test_options_that_describe_differences_keep_them(options):
    learner = one_odds_ratio(**options)
    assert learner.effect_scale_.kind == "absolute"
    assert learner.model_.document.rule.kind != "relative"


@pytest.mark.parametrize("options", [{"basis": "kernel"}, {"penalty": None}])
def test_options_that_a_relative_fit_would_ignore_are_refused(options):
    with pytest.raises(InvalidInputError, match="relative effect_scale takes no"):
        one_odds_ratio(effect_scale="relative", **options)


def test_a_modifier_of_one_of_three_arms_is_found():
    def truth(X):
        return risks(X, np.column_stack([0 * X[:, 2], 0 * X[:, 2] - 0.5, 0.8 * X[:, 2]]))

    rng, X, arm = draw(1, 5000, 3)
    learner = ELearner().fit(X, rng.random(5000) < received(truth(X), arm), treatment=arm)
    assert error(learner, truth(NEW)) < 0.3 * error_of_a_constant(truth(NEW))
    assert learner.importance_[0].covariate == "x2"


def test_effects_that_no_ratio_describes_go_to_the_absolute_fit():
    def truth(X):
        return 0.5 + 0.3 * np.sign(X[:, :1] * X[:, 1:2]) * [-1, 1]

    rng, X, arm = draw(2, 3000)
    learner = ELearner().fit(X, rng.random(3000) < received(truth(X), arm), treatment=arm)
    assert learner.effect_scale_.kind != "relative"
    assert np.mean(learner.predict(NEW) == truth(NEW).argmax(axis=1)) > 0.9


@pytest.mark.parametrize("measure", ["restricted_mean", "survival_probability"])
@pytest.mark.parametrize("in_whole_units", [False, True])
def test_one_hazard_ratio(measure, in_whole_units):
    def rates(X):
        return 0.2 * np.exp(X[:, :1] + np.array([0.0, -0.8]))

    rng, X, arm = draw(3, 2500)
    time, followed = rng.exponential(1 / received(rates(X), arm)), rng.uniform(1, 12, 2500)
    rate = rates(NEW)
    truth = np.exp(-5 * rate) if measure == "survival_probability" else -np.expm1(-5 * rate) / rate
    if in_whole_units:
        time, followed = np.ceil(time), np.ceil(followed)
        if measure == "restricted_mean":
            truth = sum(np.exp(-at * rate) for at in range(5))
    learner = ELearner(horizon=5, measure=measure)
    learner.fit(X, np.minimum(time, followed), treatment=arm, event=time <= followed)
    assert "hazard ratios" in learner.effect_scale_.reason
    assert error(learner, truth) < 0.6 * error_of_a_constant(truth)


def test_hazards_that_cross_are_not_taken_for_no_effect():
    """Both arms end at the same survival, but one loses its patients early."""
    rng, X, arm = draw(4, 2000)
    time = 5 * rng.exponential(size=2000) ** np.where(arm, 1 / 2.0, 1 / 0.6)
    grid = np.linspace(0, 1, 2001)
    truth = 5 * np.mean(np.exp(-(grid**2.0)) - np.exp(-(grid**0.6)))
    learner = ELearner(horizon=5, effect_scale="relative")
    learner.fit(X, time, treatment=arm, event=np.ones(2000, bool))
    assert gains(learner).mean() == pytest.approx(truth, abs=0.2)


def test_counts_are_per_unit_of_an_exposure_that_follows_the_arm():
    def rates(X):
        return np.exp(0.7 * X[:, :1] + np.array([0.0, -0.6]))

    rng, X, arm = draw(5, 2500)
    exposure = rng.uniform(0.2, 2, 2500) * (1 + arm)
    y = rng.poisson(received(rates(X), arm) * exposure * rng.gamma(2, 0.5, 2500))
    learner = ELearner().fit(X, y, treatment=arm, exposure=exposure)
    assert learner.effect_scale_.kind == "relative"
    assert error(learner, rates(NEW)) < 0.3 * error_of_a_constant(rates(NEW))


def test_skewed_costs_take_a_ratio_in_any_currency():
    def means(X):
        return np.exp(7 + 0.7 * X[:, :1] + np.array([0.0, -0.5]))

    rng, X, arm = draw(6, 2500)
    y = received(means(X), arm) * rng.gamma(1.5, 1 / 1.5, 2500)
    learner, in_thousands = (ELearner().fit(X, y / unit, treatment=arm) for unit in (1, 1000))
    assert error(learner, means(NEW)) < 0.4 * error_of_a_constant(means(NEW))
    np.testing.assert_allclose(1000 * gains(in_thousands), gains(learner), rtol=1e-5)


def test_a_positive_number_with_additive_effects_keeps_its_differences():
    rng, X, arm = draw(7, 1500)
    X = np.abs(X)
    y = 3 * X[:, 0] + arm * X[:, 1] + rng.uniform(0, 2, 1500)
    auto, absolute = (
        ELearner(effect_scale=scale).fit(X, y, treatment=arm) for scale in ("auto", "absolute")
    )
    np.testing.assert_array_equal(auto.effects(X), absolute.effects(X))


def test_a_known_propensity_makes_up_for_a_baseline_that_the_model_cannot_follow():
    rng, X, _ = draw(8, 6000)
    hidden = np.sign(X[:, 0] * X[:, 1] * X[:, 2])
    treated = expit(1.2 * hidden)
    arm, y = (rng.random(6000) < chance for chance in (treated, expit(-1 + hidden)))
    learner = ELearner(effect_scale="relative")
    learner.fit(X, y, treatment=arm, propensities=np.column_stack([1 - treated, treated]))
    assert y[arm].mean() - y[~arm].mean() > 0.15
    assert np.abs(gains(learner)).mean() < 0.025


def test_a_right_baseline_makes_up_for_a_propensity_that_ignores_confounding():
    rng, X, _ = draw(9, 5000)
    arm = (rng.random(5000) < expit(X[:, 0])).astype(int)
    y = rng.random(5000) < received(risks(X), arm)
    learner = ELearner(propensity="randomized").fit(X, y, treatment=arm)
    assert error(learner, risks(NEW)) < 0.6 * error_of_a_constant(risks(NEW))


@pytest.mark.parametrize("how", ["modifiers", "adjust_for"])
def test_effects_are_plain_averages_over_what_the_rule_may_not_use(how):
    """The treatment only helps a group that seldom gets it, and which is at high risk."""

    def truth(x, group):
        return expit((-2 + x + 2.5 * group)[:, None] + np.outer(group, [0, -2.0]))

    rng, X, _ = draw(10, 8000)
    X = np.column_stack([X[:, 0], X[:, 1] > 0])
    arm = (rng.random(8000) < np.where(X[:, 1], 0.12, 0.5)).astype(int)
    y = rng.random(8000) < received(truth(*X.T), arm)
    options, known = ({how: ["x0"]}, {}) if how == "modifiers" else ({}, {how: ["x1"]})
    learner = ELearner(**options).fit(table(X), y, treatment=arm, **known)
    x = np.linspace(-1.5, 1.5, 7)
    average = np.diff(truth(x, np.zeros(7)) + truth(x, np.ones(7))) / 2
    for group in (0, 1):
        found = gains(learner, table(np.column_stack([x, np.full(7, group)])))
        np.testing.assert_allclose(found, average, atol=0.045)


def test_sampling_weights_undo_a_selection_on_the_outcome():
    rng, X, arm = draw(11, 12_000)
    y = rng.random(12_000) < received(risks(X), arm)
    chance = np.where(y & (arm == 1), 0.9, 0.3)
    kept = rng.random(12_000) < chance
    learner = ELearner().fit(X[kept], y[kept], treatment=arm[kept], sample_weight=1 / chance[kept])
    assert error(learner, risks(NEW)) < 0.6 * error_of_a_constant(risks(NEW))


def test_copies_of_a_patient_do_not_narrow_the_intervals():
    rng, X, arm = draw(12, 1000)
    y = rng.random(1000) < received(risks(X), arm)

    def width(copies):
        rows = np.arange(1000).repeat(copies)
        learner = ELearner(effect_scale="relative", propensity="randomized")
        learner.fit(X[rows], y[rows], treatment=arm[rows], patient_id=rows)
        return np.subtract(*learner.effect_intervals(NEW)).mean()

    assert width(4) == pytest.approx(width(1), rel=0.15)


def test_missing_outcomes_are_not_read_as_no_event():
    rng, X, arm = draw(13, 6000)
    y = (rng.random(6000) < received(risks(X), arm)).astype(float)
    y[rng.random(6000) < expit(X[:, 0] - 2 * arm)] = np.nan
    learner = ELearner(missing_outcomes="adjust").fit(X, y, treatment=arm)
    assert learner.effect_scale_.kind == "relative"
    assert error(learner, risks(NEW)) < 0.6 * error_of_a_constant(risks(NEW))


def test_costs_that_are_often_zero_take_a_ratio():
    def means(X):
        return np.exp(0.7 * X[:, :1] + np.array([0.0, -0.5]))

    rng, X, arm = draw(14, 3000)
    y = received(means(X), arm) * rng.lognormal(-0.5, 1, 3000) * 2 * (rng.random(3000) < 0.5)
    learner = ELearner().fit(X, y, treatment=arm)
    assert learner.effect_scale_.kind == "relative"
    assert error(learner, means(NEW)) < error_of_a_constant(means(NEW))
