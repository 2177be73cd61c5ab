import numpy as np
import pytest

from elearn import ELearner
from elearn.nuisance.regressors.cosso import cosso
from elearn.nuisance.regressors.forest import grow_forest
from elearn.numerics.mars import Mars
from elearn.simulation import PaperDesign
from tests.core.fits import plain_sample
from tests.core.plain import error_of

X, NEW = np.random.default_rng(0).uniform(-2, 2, (2, 2000, 6))
NOISE = np.random.default_rng(1).normal(size=2000)
ARM = np.arange(2000) % 3


def sample_of(X):
    return plain_sample(X, NOISE, ARM)


def test_mars_recovers_hinges_and_their_product_and_drops_the_rest():
    def truth(X):
        return np.abs(X[:, 0] - 0.4) + np.maximum(X[:, 1], 0) * np.maximum(1 - X[:, 2], 0)

    model = Mars.fit(X, truth(X) + 0.3 * NOISE)

    assert np.std(model(NEW) - truth(NEW)) < 0.1 * truth(NEW).std()
    assert {hinge.column for term in model.terms for hinge in term} == {0, 1, 2}


def test_mars_finds_next_to_nothing_in_noise():
    assert Mars.fit(X, NOISE)(NEW).std() < 0.12


def test_cosso_recovers_smooth_main_effects_and_interactions():
    sample = sample_of(X)
    x = X[sample.source_rows]
    truth = np.sin(1.5 * x[:, :1]) + np.array([1, 0, -1]) * x[:, 1:2] ** 2 + [0, 1, 0]

    fitted = cosso(sample, sample.received(truth) + 0.3 * NOISE)

    assert np.std(fitted - truth) < 0.1 * truth.std()


def test_cosso_drops_components_that_do_not_matter():
    sample = sample_of(X)
    response = 2 * X[sample.source_rows, 0] + NOISE

    rows = sample.folds.rows(0)
    difference = np.ptp(cosso(sample, response)[rows], axis=1)

    assert difference.max() < 0.1


def test_a_forest_never_sees_the_row_that_it_predicts():
    sample = sample_of(X)
    rows = sample.folds.rows(0)
    changed = NOISE.copy()
    changed[rows] += 100

    def predictions(response):
        forest = grow_forest(sample, sample.design.__getitem__, response, sample.rng(), n_trees=10)
        return [forest.predict(fold, sample.design[rows]) for fold in (0, 1)]

    before, after = predictions(NOISE), predictions(changed)
    np.testing.assert_array_equal(before[0], after[0])
    assert (after[1] - before[1]).mean() > 1


@pytest.mark.parametrize("variance", ["forest", "mars", "cosso", "given"])
def test_each_variance_model_sharpens_the_effects(variance):
    study = PaperDesign(n_covariates=5).draw(2000)
    spread = 0.3 + 3 * np.maximum(study.X[:, 4], 0)
    y = (
        study.treatment_free_effect
        + study.effects[np.arange(2000), study.treatment]
        + spread * NOISE
    )
    known = {"variances": np.tile(spread[:, None] ** 2, 3)} if variance == "given" else {}

    rule = ELearner(variance=None if known else variance, treatment_free="linear")
    rule.fit(study.X, y, treatment=study.treatment, **known)

    assert rule.diagnostics_.precision_gain > 2
    assert error_of(rule, study) < 0.2
