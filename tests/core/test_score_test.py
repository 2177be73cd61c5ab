"""The one score test, against its literal formula and its nominal size."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chi2, kstest

from elearn.numerics.moments import Rows
from elearn.numerics.score_test import ScoreTest, screen, screen_products, strongest

UNIT = np.arange(150).repeat(2)


def drawn(rng):
    """An instrumented equation that holds, with noise that is uneven and shared within units."""
    instruments = np.column_stack([np.ones(300), rng.normal(size=(300, 2))])
    regressors = instruments + 0.3 * rng.normal(size=(300, 3))
    noise = (rng.normal(size=150)[UNIT] + rng.normal(size=300)) * (1 + abs(instruments[:, 1]))
    return Rows(regressors, regressors.sum(axis=1) + noise, rng.uniform(1, 2, 300), instruments)


def test_p_values_follow_the_literal_formula_with_and_without_a_fold():
    rng = np.random.default_rng(0)
    X, y, weight, instruments = null = drawn(rng)
    probe, instrument = rng.normal(size=(300, 1)), 1 + rng.normal(size=(300, 2))
    left, added = instruments * weight[:, None], probe * instrument
    residual = y - X @ np.linalg.solve(left.T @ X, left.T @ y)
    adjustment = added.T @ X @ np.linalg.inv(left.T @ X)
    scores = np.zeros((150, 2))
    for row, unit in enumerate(UNIT):
        scores[unit] += (added[row] - adjustment @ left[row]) * residual[row]
    expected = [
        chi2.sf(each.sum(axis=0) @ np.linalg.inv(each.T @ each) @ each.sum(axis=0), 2)
        for each in (scores, scores[50:], scores[:50])
    ]

    test = ScoreTest(null, UNIT)

    assert test.p_values(probe, instrument) == pytest.approx(expected[:1])
    assert test.p_values_by_fold(probe, instrument, np.array([0, 100]))[:, 0] == pytest.approx(
        expected
    )


def test_p_values_are_uniform_under_the_null_and_one_for_a_probe_in_the_model():
    rng, found = np.random.default_rng(1), []
    for _ in range(300):
        null = drawn(rng)
        column = null.instruments[:, 1]
        probes = np.column_stack([np.tanh(column), 3 * column - 1])
        found.append(ScoreTest(null, UNIT).p_values(probes, null.weight[:, None]))
    new, spanned = np.transpose(found)

    assert kstest(new, "uniform").pvalue > 0.01
    assert (spanned == 1).all()


def test_products_are_screened_as_if_they_had_been_made():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(400, 4))
    score_contribution = rng.normal(size=(400, 2)) + values[:, [1]] * values[:, [3]]
    made = np.column_stack([first * second for first, second in combinations(values.T, 2)])

    by_pair = screen_products(values, score_contribution)

    np.testing.assert_allclose(by_pair[np.triu_indices(4, 1)], screen(made, score_contribution))
    assert strongest(by_pair, 5, least=20).tolist() == [[1, 3]]
