"""The curved fit's weights against a plain second implementation, on the same folds and paths.

The search that finds the paths is tested against known truths, in `test_shapes.py`.
"""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.accuracy.curved import CURVED
from elearn import ELearner
from elearn.effects.flexible import cross_fit
from elearn.effects.flexible.fold_fit import empirical_bayes_precision, fit_fold
from tests.core.plain import piece_values

STUDY = CURVED["steps, 3 arms"].draw(0, 500)


def plain_fold(rows, expansion, power, dispersion):
    """The effects (n, K) on a fold's training rows, and their sandwich variances, by patient."""
    n_arms, loadings = rows.n_arms, np.array(expansion.loadings)
    values = np.column_stack([piece_values(each, rows.inputs.T) for each in expansion.pieces])
    # What one unit of each coefficient adds to each patient's outcome under each arm.
    by_arm = values[:, None] * (np.column_stack([np.ones(n_arms), rows.coding]) @ loadings.T)
    received, own = np.eye(n_arms)[rows.arm], loadings[:, 1:].any(axis=1)
    precision = rows.variance**-power
    weight = (received * precision).sum(axis=1)
    weight /= np.exp(np.log(weight).mean()) * dispersion

    design = np.einsum("ik,ikj->ij", received, by_arm)
    gram, cross = design.T * weight @ design, design.T * weight @ rows.outcome
    prior = empirical_bayes_precision(gram, cross, np.array(expansion.groups), expansion.penalty)
    ridge = np.linalg.solve(gram + prior, cross)

    tilt = rows.propensity * precision / (rows.propensity * precision).sum(axis=1, keepdims=True)
    missed = (tilt * (rows.expected - by_arm @ ridge)).sum(axis=1)
    instrument = np.column_stack([np.einsum("ik,ikj->ij", received - tilt, by_arm)[:, own], missed])
    penalty = np.eye(own.sum() + 1)
    penalty[:-1, :-1] = prior[np.ix_(own, own)]
    bread = np.linalg.inv(instrument.T * weight @ instrument + penalty)
    residual = rows.outcome - design @ ridge
    step = bread @ (instrument.T * weight @ residual)

    meat = penalty.copy()
    for z, w, left in zip(instrument, weight, residual - instrument @ step, strict=True):
        leverage = min(w * z @ bread @ z, 0.7)
        meat += np.outer(z, z) * (w * left / (1 - leverage)) ** 2
    effects = (by_arm - by_arm.mean(axis=1, keepdims=True))[:, :, own]
    covariance = (bread @ meat @ bread)[:-1, :-1]
    variances = np.einsum("ikj,jl,ikl->ik", effects, covariance, effects)
    return effects @ (ridge[own] + step[:-1]), variances


@pytest.mark.parametrize("basis", ["boosted", "kernel"])
def test_each_folds_effects_and_variances_are_the_plain_ones(basis):
    learner = ELearner(basis=basis, n_folds=3, n_jobs=1)
    with patch.object(cross_fit, "fit_fold", wraps=fit_fold) as fitting:
        learner.fit(STUDY.X, STUDY.y, treatment=STUDY.treatment)

    assert fitting.call_count >= 3
    for (rows, expansion, index, power, dispersion), _ in fitting.call_args_list:
        found = fit_fold(rows, expansion, index, power, dispersion)
        effects, variances = plain_fold(rows, expansion, power, dispersion)
        values = np.column_stack([piece_values(each, rows.inputs.T) for each in found.pieces])
        errors = np.einsum("ip,pec,kc->ike", values, found.errors, rows.coding)
        np.testing.assert_allclose(
            values @ found.weights[:, 1:] @ rows.coding.T, effects, atol=1e-6
        )
        np.testing.assert_allclose((errors**2).sum(axis=2), variances, rtol=1e-4)


def test_the_priors_strengths_maximize_the_marginal_likelihood():
    rng = np.random.default_rng(0)
    design, groups = rng.normal(size=(200, 21)), np.repeat([0, 1, 2], [1, 10, 10])
    y = design @ (rng.normal(size=21) * np.array([1, 1, 0.2])[groups]) + rng.normal(size=200)

    found = empirical_bayes_precision(design.T @ design, design.T @ y, groups, np.eye(21))

    def deviance(logs):
        spread = design / np.array([1e-6, *np.exp(logs)])[groups] @ design.T + np.eye(200)
        return np.linalg.slogdet(spread)[1] + y @ np.linalg.solve(spread, y)

    best = minimize(deviance, [0.0, 0.0], method="Nelder-Mead")
    assert found.diagonal()[[1, 11]] == pytest.approx(np.exp(best.x), rel=0.01)
