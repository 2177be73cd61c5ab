"""Figures that must agree with each other, and with a known truth."""

import numpy as np
import polars as pl
import pytest
from scipy.special import expit
from scipy.stats import ttest_ind

from elearn import ELearner, compare, evaluate, make_learner
from elearn.evaluation.averages import ArmMeans
from elearn.evaluation.scores import Scores
from elearn.nuisance.fits import Nuisances, OutcomeFit, PropensityFit
from elearn.simulation import PaperDesign
from tests.core.fits import plain_sample
from tests.core.questions.studies import draw


def four_arms(seed, means=(0, 0.1, 0.1, 0.1)):
    rng = np.random.default_rng(seed)
    X, arm = rng.normal(size=(800, 4)), rng.integers(4, size=800)
    return (
        X,
        X[:, 0] + np.take(means, arm) + 0.15 * X[:, 1] * (arm == 2) + rng.normal(size=800),
        arm,
    )


def assert_one_story(found, sign=1):
    values = [sign * arm.value.estimate for arm in found.arms]
    named = found.arms[int(np.argmax(values))]
    assert (found.best_fixed_treatment, found.best_fixed) == (named.treatment, named.value)
    gain = sign * found.value.estimate - max(values)
    assert found.gain_over_best_fixed.estimate == pytest.approx(gain, abs=1e-9)
    assert f"giving everyone {named.treatment!r}" in found.verdict


@pytest.mark.parametrize("sign", [1, -1], ids=["maximize", "minimize"])
def test_the_gain_is_over_the_arm_that_is_named_and_equals_the_difference_shown(sign):
    options = {"direction": "maximize" if sign > 0 else "minimize", "basis": "linear"}
    (X, y, arm), (X_new, new_y, new_arm) = four_arms(0, (0, 0.4, 0.1, 0.1)), four_arms(1)
    rule = ELearner(**options, costs={1: 0.3}).fit(X, sign * y, treatment=arm)
    rivals = {"own": rule, "q": make_learner("q_learning", **options)}

    assert_one_story(rule.evaluation_, sign)
    assert_one_story(evaluate(rule, X_new, sign * new_y, treatment=new_arm), sign)
    for each in compare(rivals, X, sign * y, treatment=arm).methods:
        assert_one_story(each.evaluation, sign)


def test_the_figures_agree_where_noisy_rows_are_damped_and_the_textbook_value_stands_beside():
    design = PaperDesign(heteroscedastic=True, misspecified_treatment_free=True)
    study = design.draw(400)

    found = ELearner(basis="linear").fit(study.X, study.y, treatment=study.treatment).evaluation_

    assert_one_story(found)
    assert found.n_damped > 0
    assert found.aipw_value.estimate != found.value.estimate


def test_a_gain_must_hold_against_an_arm_that_is_poorly_known():
    rng = np.random.default_rng(0)
    X, arm = rng.normal(size=(3000, 2)), rng.choice(3, 3000, p=[0.49, 0.49, 0.02])
    y = 0.5 * X[:, 0] * (arm == 1) + rng.normal(size=3000)
    rule = ELearner(basis="linear").fit(X, y - 5 * (arm == 2), treatment=arm)
    y[arm == 2] = 3 * (y[arm == 2] - y[arm == 2].mean()) - 0.2

    found = evaluate(rule, X, y, treatment=arm, propensity="randomized")

    assert (rule.evaluation_.conclusion, found.conclusion) == ("gain", "no_clear_gain")
    assert found.best_fixed_treatment != "2"
    assert found.gain_over_best_fixed.estimate > 0.15


@pytest.mark.parametrize("method", ["e_learning", "q_learning"])
def test_a_rule_that_gives_everyone_one_arm_has_that_arms_value(method):
    """The arms tie, so rules fitted to parts of the data disagree."""
    X, y, arm = four_arms(2, (0, 0.01, 0.02, 0.01))
    rule = make_learner(method, modifiers=[], basis="linear").fit(X, y, treatment=arm)

    found = rule.evaluation_
    [given] = [each for each in found.arms if each.share_recommended]

    assert found.value == given.value
    is_best = given.treatment == found.best_fixed_treatment
    assert ("the rule does just that" in found.verdict) == is_best
    assert (found.gain_over_best_fixed.estimate == 0) == is_best


def test_the_verdict_leads_with_the_best_treatment_in_the_average_effects_own_figures():
    study = draw()

    rule = study.fit(known={"outcome_unit": "kg"})

    [effect], parts = rule.average_effects_, rule.evaluation_.verdict_parts
    assert rule.evaluation_.verdict.startswith("'new' is the best treatment on average")
    assert f"better by {effect.estimate:.3g} kg (95% interval {effect.ci_low:.3g} to" in str(parts)
    assert parts.who_gains_most == "Some patients gain more than others, chiefly by 'age'."
    assert parts.personalizing.startswith("Personalizing beats giving everyone 'new'")


def test_risk_groups_follow_a_constant_odds_ratio():
    rng = np.random.default_rng(0)
    X, arm = rng.normal(size=(12_000, 3)), rng.integers(2, size=12_000)
    risks = expit(1.2 * X[:, :1] - 2 - np.array([0, 0.7]))
    died = pl.Series("died", rng.random(12_000) < risks[np.arange(12_000), arm])

    rule = ELearner(direction="minimize", propensity="randomized").fit(X, died, treatment=arm)

    truth = risks[np.argsort(X[:, 0])].reshape(4, -1, 2).mean(axis=1)
    for group, (control, treated) in zip(rule.risk_groups_, truth, strict=True):
        assert group.n_rows == pytest.approx(3000, abs=6)
        assert [each.predicted for each in group.arms] == pytest.approx(
            [control, treated], abs=0.03
        )
        assert group.effects[0].estimate == pytest.approx(treated - control, abs=0.03)
    assert "the risk of 'died' is" in rule.evaluation_.verdict
    assert "Patients with the highest risk gain most" in rule.evaluation_.verdict


def with_hidden_twin(correlation, n_twins=1, n_rows=3000, seed=0):
    """No true effect. What is hidden is as strong as `weight`, which the twins only follow."""
    rng = np.random.default_rng(seed)
    weight, hidden, age = rng.normal(size=(3, n_rows))
    twins = correlation * weight + np.sqrt(1 - correlation**2) * rng.normal(size=(n_twins, n_rows))
    arm = rng.random(n_rows) < expit(0.6 * (weight + 0.9 * hidden))
    X = pl.DataFrame({"weight": weight, "age": age} | dict(zip(["bmi", "waist"], twins)))  # noqa: B905
    return X, weight + 0.9 * hidden + rng.normal(size=n_rows), arm


@pytest.mark.parametrize(("correlation", "n_twins"), [(0.9, 1), (0.8, 2)])
def test_correlated_covariates_are_benchmarked_together(correlation, n_twins):
    X, y, arm = with_hidden_twin(correlation, n_twins)

    [found] = ELearner(basis="linear").fit(X, y, treatment=arm).sensitivity_

    strongest = found.benchmarks[0]
    assert {strongest.covariate, *strongest.together_with} == set(X.columns) - {"age"}
    assert found.verdict.endswith("could erase it.")


@pytest.mark.parametrize("factors", [(4, 10), (30,)])
def test_a_few_far_cells_do_not_decide_a_benchmark(factors):
    X, y, arm = with_hidden_twin(0.0, n_rows=5700)
    rng = np.random.default_rng(1)
    lab = np.exp(0.25 * rng.normal(size=5700))
    arm = np.where(rng.random(5700) < 0.3, rng.random(5700) < expit(3 * (lab - 1)), arm)
    spoiled = lab.copy()
    spoiled[: len(factors)] = factors

    clean, found = (
        ELearner(basis="linear").fit(X.with_columns(lab=each), y + lab, treatment=arm).sensitivity_
        for each in (lab, spoiled)
    )

    assert found[0].benchmarks[0].covariate == "weight"
    assert found[0].benchmarks[0].strength == pytest.approx(
        clean[0].benchmarks[0].strength, rel=0.2
    )


@pytest.mark.parametrize(("sign", "zeros", "n_treated"), [(1, 0.6, 100), (-1, 0.0, 60)])
def test_a_small_arm_of_a_skewed_outcome_is_not_found_to_differ(sign, zeros, n_treated):
    rng, arm = np.random.default_rng(0), 1 * (np.arange(1000) < n_treated)
    chance = np.tile(np.bincount(arm) / 1000, (1000, 1))
    missed, by_t_test, warned = [], [], []
    for _ in range(150):
        cost = sign * (rng.random(1000) > zeros) * rng.lognormal(0, 1.5, 1000)
        sample = plain_sample(np.arange(1000.0)[:, None] % 7, cost, arm)
        flat = OutcomeFit(np.full((1000, 2), sample.outcome.mean()), None)
        means = ArmMeans.of(Scores(sample, Nuisances(PropensityFit(chance, None), flat)))
        [effect] = means.effects(0)
        missed.append(not effect.ci_low <= 0 <= effect.ci_high)
        by_t_test.append(ttest_ind(cost[arm == 1], cost[arm == 0], equal_var=False).pvalue < 0.05)
        warned.append(any(means.skew_warnings()))

    assert sum(missed) <= 9 < 14 <= sum(by_t_test)
    assert all(warned)
