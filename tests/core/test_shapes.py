"""Boosted, kernel and automatic shapes, on studies whose truth is known."""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.accuracy import surfaces
from benchmarks.accuracy.curved import CURVED, TEMPTING
from elearn import ELearner, InvalidInputError, make_learner
from elearn.effects.flexible import cross_fit
from elearn.simulation import PaperDesign


@cache
def fitted(name, basis=None):
    study = (CURVED | TEMPTING)[name].draw(0)
    return ELearner(basis=basis).fit(study.X, study.y, treatment=study.treatment)


def error(rule, X, effects):
    return np.sqrt(np.mean((rule.effects(X) - effects) ** 2))


def coverage(rule, X, effects):
    low, high = rule.effect_intervals(X)
    return np.mean((low <= effects) & (effects <= high))


def width(rule, X):
    return np.ptp(rule.effect_intervals(X), axis=0).mean()


def two_arms(contrast):
    return np.outer(contrast, [-0.5, 0.5])


def trial(n_rows):
    """Covariates, a fair coin and noise."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(n_rows, 4)), rng.integers(2, size=n_rows), rng.normal(size=n_rows)


@pytest.mark.parametrize(
    ("name", "basis"),
    [
        ("steps, 3 arms", None),
        ("products, 4 arms", "boosted"),
        ("waves, small", "kernel"),
        ("yes/no, 3 arms", None),
    ],
)
def test_curved_effects_are_found_and_covered(name, basis):
    new, rule = CURVED[name].draw(0, 1000), fitted(name, basis)
    terms = np.column_stack([np.ones(1000), new.X])
    best_line = terms @ np.linalg.lstsq(terms, new.effects)[0]

    assert error(rule, new.X, new.effects) < 0.6 * np.sqrt(np.mean((best_line - new.effects) ** 2))
    assert coverage(rule, new.X, new.effects) > 0.9
    assert width(rule, new.X) < 3 * new.effects.std()
    curved = ["spline"] if rule.effect_scale_.kind == "relative" else ["boosted", "kernel"]
    assert rule.shape_.kind in ([basis] if basis else curved)
    assert rule.evaluation_.conclusion == "gain"


def test_the_public_benchmark_is_well_within_bcfs_error(shared_data):
    split = surfaces.ihdp(shared_data / "ihdp")[1]

    rule = ELearner().fit(split.X, split.y, treatment=split.treatment)

    assert 2 * error(rule, split.X_new, two_arms(split.contrast)) < 1.0  # BCF's is 1.32


def test_linear_effects_stay_linear():
    study = PaperDesign(heteroscedastic=True).draw(600)

    auto, linear = (
        ELearner(basis=basis).fit(study.X, study.y, treatment=study.treatment)
        for basis in (None, "linear")
    )

    assert auto.model_.document.options["basis"] == "auto"
    assert (auto.shape_.kind, auto.shape_.coefficients) == ("linear", "exact")
    np.testing.assert_array_equal(auto.effect_intervals(study.X), linear.effect_intervals(study.X))


@pytest.mark.parametrize("options", [{"penalty": 0.1}, {"penalty": None}, {"preset": "paper"}])
def test_a_fixed_penalty_and_the_papers_preset_keep_the_linear_basis(options):
    X, arm, noise = trial(200)

    rule = ELearner(variance="constant", **options).fit(
        X, 3 * arm * abs(X[:, 0]) + noise, treatment=arm
    )

    assert rule.model_.document.options["basis"] == rule.shape_.kind == "linear"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "q_learning", "basis": "kernel"}, "Only e_learning"),
        ({"basis": "boosted", "penalty": 0.1}, "takes no penalty"),
        ({"basis": "kernel", "criterion": "value"}, "takes no criterion"),
    ],
)
def test_an_option_that_a_shape_would_ignore_is_refused(options, cause):
    X, arm, noise = trial(100)

    with pytest.raises(InvalidInputError, match=cause):
        make_learner(**options).check(X, noise, treatment=arm)


@pytest.mark.parametrize(
    "name", ["a noisy subgroup is harmed", "counts, reversed gradually", "sickness is a gap"]
)
def test_few_patients_are_told_the_worse_arm_with_no_doubt(name):
    new = TEMPTING[name].draw(0, 1000)

    answers = fitted(name).model_.recommend_many(
        [{f"x{at}": value for at, value in enumerate(row)} for row in new.X]
    )

    clear = [
        (each, best)
        for each, best in zip(answers, new.best_arm, strict=True)
        if each["confidence"] == "clear"
    ]
    assert sum(each["recommended"] != str(best) for each, best in clear) <= 20


@pytest.mark.parametrize("basis", ["auto", "linear"])
def test_trees_on_a_pairs_difference_remove_sharp_confounding(basis):
    study = TEMPTING["sickness is a gap"].draw(0)
    crude = study.y[study.treatment == 1].mean() - study.y[study.treatment == 0].mean()

    rule = ELearner(basis=basis, propensity="randomized")
    rule.fit(study.X, study.y, treatment=study.treatment)

    assert crude < -0.9  # far on the wrong side of the true 0.25
    assert 2 * rule.effects(study.X)[:, 1].mean() == pytest.approx(0.25, abs=0.12)


def test_the_right_propensity_corrects_an_outcome_model_that_misses_a_confounder():
    X, _, noise = trial(3000)
    ripple = np.sign(np.sin(9 * X.sum(axis=1)))
    chance = 0.5 + 0.25 * ripple
    arm = 1 * (np.random.default_rng(1).random(3000) < chance)
    y, truth = ripple + arm * abs(X[:, 0]) + noise, two_arms(abs(X[:, 0]))

    def bias(chance):
        known = np.column_stack([1 - chance, chance])
        rule = ELearner(basis="boosted").fit(X, y, treatment=arm, propensities=known)
        return 2 * abs(np.mean((rule.effects(X) - truth)[:, 1]))

    assert bias(chance) < 0.15
    assert bias(np.full(3000, 0.5)) > 0.7


@pytest.mark.parametrize("basis", ["boosted", "kernel"])
def test_intervals_widen_where_an_arm_was_never_given(basis):
    X, arm, noise = trial(1200)
    barred = (X[:, 0] > 0.4) & (X[:, 1] > 0.4)
    arm[barred] = 0

    rule = ELearner(basis=basis, propensity="logistic").fit(X, arm + noise, treatment=arm)

    assert width(rule, X[barred]) > 3 * width(rule, X[~barred])


def test_copies_of_a_patient_add_no_certainty():
    X, arm, noise = trial(300)
    y, rows = 2 * arm * abs(X[:, 0]) + noise, np.tile(np.arange(300), 4)

    def fit(rows, **known):
        return ELearner(basis="boosted").fit(X[rows], y[rows], treatment=arm[rows], **known)

    assert width(fit(rows, patient_id=rows), X) == pytest.approx(width(fit(rows[:300]), X), rel=0.2)


def test_effects_average_over_non_modifiers_by_the_sampling_weights():
    X, _, noise = trial(4000)
    frail = X[:, 3] = X[:, 3] > 0
    arm = 1 * (np.random.default_rng(1).random(4000) < expit(1.5 * frail))
    y = arm * (abs(X[:, 0]) + np.where(frail, -3, 1)) + np.where(frail, 2, 0.3) * noise

    rule = ELearner(basis="boosted", modifiers=[0, 1])
    rule.fit(X, y, treatment=arm, sample_weight=np.where(frail, 3, 1))

    truth = two_arms(abs(X[:, 0]) - 2)  # the unweighted average is higher by 1
    assert 2 * abs(np.mean((rule.effects(X) - truth)[:, 1])) < 0.25
    assert coverage(rule, X, truth) > 0.9
    np.testing.assert_array_equal(rule.effects(X * [1, 1, -1, 0]), rule.effects(X))
    assert [each.covariate for each in rule.warnings_ if each.code == "effect_model_misfit"] == [
        "x3"
    ]


def test_a_flexible_fit_to_noise_claims_no_gain():
    X, arm, noise = trial(500)

    rule = ELearner(basis="kernel").fit(X, noise, treatment=arm)

    gain = rule.evaluation_.gain_over_best_fixed
    assert gain.ci_low < 0 < gain.ci_high


def test_too_few_patients_give_a_reason_and_no_interval():
    X, _, noise = trial(16)

    rule = ELearner(basis="boosted").fit(X, noise, treatment=np.arange(16) % 2)

    with pytest.raises(InvalidInputError, match="need 10 patients in each arm"):
        rule.effect_intervals(X)


@pytest.mark.parametrize("is_lopsided", [False, True])
def test_a_large_study_shares_two_searches_that_never_see_the_folds_they_serve(
    monkeypatch, is_lopsided
):
    """Unless a caller's folds leave one half short of an arm."""
    design, searches, search = CURVED["a line and a step"], [], cross_fit.search
    study, new = design.draw(0, 8000), design.draw(1, 1000)
    folds = np.arange(8000) % 6
    if is_lopsided:
        folds[6:] -= (folds % 2 * study.treatment)[6:]

    def fit():
        learner = ELearner(basis="boosted", n_jobs=1)
        return learner.fit(study.X, study.y, treatment=study.treatment, folds=folds)

    monkeypatch.setattr(cross_fit, "_SEARCH_ROWS", 1000)
    monkeypatch.setattr(cross_fit, "search", lambda rows: searches.append(rows) or search(rows))
    rule = fit()

    seen = [set(folds[each.patient].tolist()) for each in searches]
    each_without_one = [set(range(6)) - {fold} for fold in range(6)]
    assert seen == (each_without_one if is_lopsided else [{1, 3, 5}, {0, 2, 4}])
    assert coverage(rule, new.X, new.effects) > 0.93
    if not is_lopsided:
        monkeypatch.setattr(cross_fit, "_SHARED_SEARCH_ROWS", 1000)
        assert width(rule, new.X) < 0.7 * width(fit(), new.X)
