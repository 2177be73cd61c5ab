import numpy as np
import pytest
from scipy import stats

from elearn import ELearner, InvalidInputError
from elearn.simulation import PaperDesign
from tests.core.plain import codes_of, fit, literal_effects


@pytest.mark.parametrize("rows_per_patient", [1, 3, 15])
def test_intervals_are_those_of_refitting_without_each_patient(rows_per_patient):
    study = PaperDesign(n_covariates=5, heteroscedastic=True).draw(45 * rows_per_patient)
    X, patient = study.X[:, :2], np.arange(len(study.y)) // rows_per_patient
    known = {"propensities": study.propensity, "variances": study.variance}
    rule = ELearner(penalty=None, treatment_free="zero")
    rule.fit(X, study.y, treatment=study.treatment, patient_id=patient, **known)

    def effects_without(left_out):
        rows = patient != left_out
        given = (X, study.y, study.treatment, *known.values())
        effects = literal_effects(*(each[rows] for each in given))
        return np.linalg.lstsq(np.c_[np.ones(rows.sum()), X[rows]], effects)[0].T @ [1, 0.5, -1]

    shifts = [effects_without(each) - effects_without(None) for each in range(45)]
    reach = stats.t.ppf(0.95, 45 - 6) * np.sqrt(np.square(shifts).sum(axis=0))
    low, high = rule.effect_intervals([[0.5, -1]], level=0.9)
    np.testing.assert_allclose((high - low)[0] / 2, reach, rtol=1e-5)


def test_intervals_cover_the_truth_at_about_their_level():
    covered = []
    for seed in range(25):
        design = PaperDesign(heteroscedastic=True, misspecified_treatment_free=True, seed=seed)
        study = design.draw(400)
        low, high = fit(ELearner(), study).effect_intervals(study.X)
        covered.append(np.mean((low <= study.effects) & (study.effects <= high)))

    assert 0.92 < np.mean(covered) < 0.99


def test_copies_of_a_patient_add_no_certainty():
    study = PaperDesign().draw(300)
    twice = np.tile(np.arange(300), 2)

    def width(rows, **known):
        simple = {"propensity": "logistic", "variance": "constant", "treatment_free": "linear"}
        rule = ELearner(basis="linear", **simple)
        rule.fit(study.X[rows], study.y[rows], treatment=study.treatment[rows], **known)
        return np.ptp(rule.effect_intervals(study.X), axis=0).mean()

    once = width(np.arange(300))
    assert width(twice, patient_id=twice) == pytest.approx(once, rel=0.05)
    assert width(twice) < 0.8 * once


def test_too_few_rows_give_a_reason_and_no_interval():
    study = PaperDesign(n_covariates=30).draw(60)

    rule = fit(ELearner(), study)

    assert "no_intervals" in codes_of(rule)
    with pytest.raises(InvalidInputError, match="too few patients for 62 coefficients"):
        rule.effect_intervals(study.X)


def test_coefficients_are_in_original_and_standardized_units():
    design = PaperDesign(n_covariates=5)
    study = design.draw(4000)
    X = 50 + 10 * study.X

    rule = ELearner().fit(X, study.y, treatment=study.treatment)

    def table(name):
        return np.reshape([getattr(each, name) for each in rule.model_.coefficients()], (6, 3))

    estimate = table("estimate")
    np.testing.assert_allclose(estimate[0] + X @ estimate[1:], rule.effects(X), atol=1e-8)
    np.testing.assert_allclose(table("standardized"), design.coefficients, atol=0.1)
    np.testing.assert_allclose(
        table("standard_error")[1:] * X.std(axis=0)[:, None],
        table("standardized_standard_error")[1:],
    )


def test_a_wild_covariate_leaves_the_covariance_positive():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X, y = rng.standard_cauchy((40, 2)) ** 3, rng.normal(size=40)
        learner = ELearner(penalty=None, treatment_free="zero", propensity="randomized")

        inference = learner.fit(X, y, treatment=np.arange(40) % 5).model_.document.rule.inference

        if inference is not None:
            least, *_, most = np.linalg.eigvalsh(inference.covariance_matrix())
            assert least > -1e-12 * most
