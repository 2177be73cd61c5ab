"""The sampler against an enumeration of every combination of scales."""

from itertools import product

import numpy as np
import pytest
from scipy.special import gammaln, softmax
from scipy.stats import multivariate_normal

from elearn.effects.relative.sampler import Prior, posterior


def enumerated(X, y, prior):
    """The posterior's moments under unit noise, from each combination's marginal likelihood."""
    counts = prior.firmness * np.array(prior.chances)
    logs, means, seconds = [], [], []
    for state in product(range(len(prior.scales)), repeat=X.shape[1]):
        variance = np.diag(np.take(prior.scales, state) ** 2)
        marginal = X @ variance @ X.T + np.eye(len(y))
        of_state = gammaln(counts + np.bincount(state, minlength=len(counts))).sum()
        logs.append(multivariate_normal(cov=marginal).logpdf(y) + of_state)
        gain = variance @ X.T @ np.linalg.inv(marginal)
        means.append(gain @ y)
        seconds.append(variance - gain @ X @ variance + np.outer(means[-1], means[-1]))
    mean = softmax(logs) @ means
    return mean, np.tensordot(softmax(logs), seconds, 1) - np.outer(mean, mean)


@pytest.mark.parametrize("firmness", [2.0, 1e6])
def test_the_moments_are_those_of_the_exact_mixture(firmness):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 4)) + rng.normal(size=(30, 1))
    y = X @ [0.6, 0.0, -0.3, 0.0] + rng.normal(size=30)
    prior = Prior((0.0, 0.2, 1.0), (0.6, 0.3, 0.1), firmness)
    found = posterior(X.T @ X, X.T @ y, [prior] * 4, 40_000, np.eye(4))
    mean, covariance = enumerated(X, y, prior)
    np.testing.assert_allclose(found.mean, mean, atol=3e-3)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-3)


def test_parts_with_one_scale_give_the_ridge_solution():
    rng = np.random.default_rng(1)
    X, y, parts = rng.normal(size=(20, 2)), rng.normal(size=20), rng.normal(size=(2, 3))
    found = posterior(X.T @ X, X.T @ y, [Prior((0.5,), (1.0,))] * 3, 10, parts)
    covariance = np.linalg.inv(X.T @ X + np.linalg.inv(0.25 * parts @ parts.T))
    np.testing.assert_allclose(found.covariance, covariance)
    np.testing.assert_allclose(found.mean, covariance @ X.T @ y)


def test_a_million_rows_of_information_lose_no_precision():
    truth = np.array([2.0, 0.0, 0.01, 0.0, -0.5])
    information = 1e6 * (0.1 * np.eye(5) + 0.9)
    prior = Prior((0.0, 0.1, 1.0), (0.8, 0.1, 0.1))
    found = posterior(information, information @ truth, [prior] * 5, 2000, np.eye(5))
    np.testing.assert_allclose(found.mean, truth, atol=8e-3)
    assert np.linalg.eigvalsh(found.covariance).min() > 0
