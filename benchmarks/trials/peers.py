"""The textbook regressions. Each gives new patients' mean outcomes (n, K) under each arm."""

from functools import partial

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor
from sklearn.model_selection import StratifiedKFold

from benchmarks.trials.datasets import Trial
from elearn.numerics.arrays import Floats, Indices, Mask

_UNPENALIZED = 30.0  # a column this much larger all but escapes a penalty
_SPARED = 10.0  # for main effects; under the interactions' penalty, the lasso does worse
_FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)


def _columns(X: Floats, arm: Indices, n_arms: int, *, interacts: bool) -> Floats:
    """The arms, the covariates, then any products of the two."""
    codes = np.eye(n_arms)[arm][:, 1:] - 1 / n_arms
    products = [X * code[:, None] for code in codes.T] if interacts else []
    return np.hstack([_UNPENALIZED * codes, _SPARED * X, *products])


def _tables(trial: Trial, X: Floats, *, interacts: bool) -> tuple[Floats, list[Floats]]:
    """The trial's columns, and the new patients' under each arm."""
    n_arms = trial.treatment.max() + 1
    columns = partial(_columns, n_arms=n_arms, interacts=interacts)
    under = [columns(X, np.full(len(X), arm)) for arm in range(n_arms)]
    return columns(trial.X, trial.treatment), under


def logistic(trial: Trial, X: Floats) -> Floats:
    """One odds ratio for each arm."""
    seen, new = _tables(trial, X, interacts=False)
    model = LogisticRegression(C=1e4, solver="newton-cholesky").fit(seen, trial.y)
    return np.column_stack([model.predict_proba(each)[:, 1] for each in new])


def lasso(trial: Trial, X: Floats) -> Floats:
    """Logistic with every interaction, at the penalty with the best cross-validated deviance."""
    seen, new = _tables(trial, X, interacts=True)
    penalties = trial.y.std() / np.sqrt(len(seen)) * np.geomspace(3, 0.1, 9)
    deviance = np.zeros(len(penalties))
    for at, out in _FOLDS.split(seen, trial.y):
        logits = _lasso_path(seen[at], trial.y[at], penalties, seen[out])
        deviance += np.logaddexp(0, logits * (1 - 2 * trial.y[out])).sum(axis=1)
    logits = _lasso_path(seen, trial.y, penalties[: deviance.argmin() + 1], np.vstack(new))[-1]
    return expit(logits).reshape(len(new), -1).T


def _lasso_path(columns: Floats, y: Floats, penalties: Floats, new: Floats) -> Floats:
    """(penalties, new rows): logits, by reweighted least squares as in glmnet."""
    model, fitted = Lasso(precompute=True, warm_start=True), np.full(len(y), logit(y.mean()))
    path = []
    for penalty in penalties:
        for _ in range(1 if path else 5):
            weight = (expit(fitted) * expit(-fitted)).clip(0.01)  # the floor only damps the step
            model.alpha = penalty / weight.mean()
            model.fit(columns, fitted + (y - expit(fitted)) / weight, sample_weight=weight)
            fitted = columns @ model.coef_ + model.intercept_
        path.append(new @ model.coef_ + model.intercept_)
    return np.array(path)


def poisson(trial: Trial, X: Floats) -> Floats:
    """One ratio of means for each arm."""
    seen, new = _tables(trial, X, interacts=False)
    exposure = trial.known.get("exposure", np.ones(len(seen)))
    model = PoissonRegressor(alpha=1e-6, solver="newton-cholesky")
    model.fit(seen, trial.y / exposure, sample_weight=exposure)
    return np.column_stack([model.predict(each) for each in new])


def cox(trial: Trial, X: Floats) -> Floats:
    """One hazard ratio for each arm."""
    return _restricted_means(trial, X, interacts=False)


def ridge_cox(trial: Trial, X: Floats) -> Floats:
    """With every interaction, under the ridge with the best cross-validated likelihood."""
    return _restricted_means(trial, X, interacts=True)


def _restricted_means(trial: Trial, X: Floats, *, interacts: bool) -> Floats:
    seen, new = _tables(trial, X, interacts=interacts)
    order = np.argsort(-trial.y)
    seen, time, event = seen[order], trial.y[order], trial.known["event"][order]
    is_product = np.arange(seen.shape[1]) >= len(new) - 1 + X.shape[1]

    def held_out_loss(ridge: float) -> float:  # Verweij and van Houwelingen's
        fits = [
            (at, _cox_slopes(seen[at], event[at], ridge * is_product))
            for at, _ in _FOLDS.split(seen, event)
        ]
        return sum(_loss(seen @ b, event) - _loss(seen[at] @ b, event[at]) for at, b in fits)

    ridge = min(np.geomspace(1, 1e4, 9), key=held_out_loss) if interacts else 0.0
    slopes = _cox_slopes(seen, event, ridge * is_product)
    hazard = np.cumsum((event / np.cumsum(np.exp(seen @ slopes)))[::-1])
    widths = np.diff(np.minimum([0.0, *time[::-1], np.inf], trial.options["horizon"]))
    curves = (np.exp(-np.outer(np.exp(each @ slopes), [0.0, *hazard])) for each in new)
    return np.column_stack([curve @ widths for curve in curves])


def _loss(scores: Floats, event: Mask) -> float:
    """Minus the log partial likelihood, of rows in falling order of time."""
    return float(np.sum(np.log(np.cumsum(np.exp(scores)))[event] - scores[event]))


def _cox_slopes(columns: Floats, event: Mask, ridge: Floats) -> Floats:
    slopes, ridge = np.zeros(columns.shape[1]), ridge + 1e-2
    for _ in range(30):
        risk = np.exp(columns @ slopes)
        at_risk = np.cumsum(risk)
        means = (np.cumsum(columns * risk[:, None], axis=0) / at_risk[:, None])[event]
        expected = risk * np.cumsum((event / at_risk)[::-1])[::-1]
        hessian = (columns.T * expected) @ columns - means.T @ means + np.diag(ridge)
        step = np.linalg.solve(hessian, columns.T @ (event - expected) - ridge * slopes)
        slopes += step / max(np.abs(step).max(), 1.0)
        if np.abs(step).max() < 1e-5:
            break
    return slopes
