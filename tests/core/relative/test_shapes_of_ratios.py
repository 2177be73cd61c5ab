"""Thresholds and products that modify a ratio, against known truths."""

import numpy as np
import pytest

from elearn import ELearner
from elearn.features.curves import CurveBasis, step_basis
from tests.core.relative.test_scales import NEW, draw, error, received, risks

SHAPES = {
    "threshold": lambda X: 2.0 * (X[:, 2:3] > 0.4) - 1.2,
    "product": lambda X: 0.8 * X[:, 2:3] * X[:, 3:],
}


def fit(log_ratio, n_rows=5000):
    rng, X, arm = draw(0, n_rows)
    y = rng.random(n_rows) < received(risks(X, log_ratio(X) * [0, 1]), arm)
    return ELearner(effect_scale="relative").fit(X, y, treatment=arm)


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_is_followed_better_than_any_line_could(name):
    learner, true = fit(SHAPES[name]), SHAPES[name](NEW)

    truth, terms = risks(NEW, true * [0, 1]), np.column_stack([np.ones(len(NEW)), NEW])
    by_line = risks(NEW, terms @ np.linalg.lstsq(terms, true)[0] * [0, 1])
    assert error(learner, truth) < 0.6 * np.sqrt(np.mean(np.diff(by_line - truth) ** 2))
    assert learner.shape_.kind == "spline"
    low, high = learner.effect_intervals(NEW)
    effects = truth - truth.mean(axis=1, keepdims=True)
    assert np.mean((low < effects) & (effects < high)) > 0.9


def test_a_straight_modifier_is_called_straight():
    assert fit(lambda X: 0.7 * X[:, 2:3]).shape_.weights == {"linear": 1.0}


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-2, 2, 400),
        np.repeat([-0.4, 1.0, 3.0], [320, 60, 20]),
        np.geomspace(1e-3, 9, 400),
    ],
    ids=["even", "three levels", "skewed"],
)
def test_steps_are_standardized_rise_and_level_off(values):
    basis, far = step_basis(values, np.linspace(0.1, 0.9, 9)), np.array([-100.0, -20, 20, 100])

    columns = basis(values)
    np.testing.assert_allclose(columns.mean(axis=0), 0, atol=1e-6)
    np.testing.assert_allclose(columns.std(axis=0), 1, atol=1e-6)
    assert np.diff(columns, axis=0).min() > -1e-6
    np.testing.assert_allclose(basis(far)[[0, 2]], basis(far)[[1, 3]], atol=1e-3)
    np.testing.assert_allclose(CurveBasis.of(basis.only(0))(values), columns[:, :1], atol=1e-6)
